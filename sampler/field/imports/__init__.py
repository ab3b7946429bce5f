"""Reads the visits that apps, GPS units and the field page bring back."""
