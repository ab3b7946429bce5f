"""What several design methods share."""
