"""Backgrounds for the field maps: the user's imagery, web tiles and vector overlays."""
