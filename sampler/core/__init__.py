"""Numerics on plain arrays. No files, no spec, no printing."""
