"""Kits for the apps that field teams have: QField and Mergin Maps; ODK Collect and KoboToolbox."""
