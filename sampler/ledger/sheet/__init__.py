"""Writes and reads the lab sheet, which carries each site's sampling design with its results."""
