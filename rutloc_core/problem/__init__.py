"""A problem as plain arrays."""
