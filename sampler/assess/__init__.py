"""Judges designs and maps: metrics, predictions, validation and comparisons."""
