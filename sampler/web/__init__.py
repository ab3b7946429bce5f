"""The field page for phones."""
