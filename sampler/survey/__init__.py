"""Reads and aligns rasters, vectors and tables into one immutable `Survey`."""
