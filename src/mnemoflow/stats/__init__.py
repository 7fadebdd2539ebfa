"""Statistics that methods share."""
