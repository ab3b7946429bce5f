"""Substitutes, the field log and routes."""
