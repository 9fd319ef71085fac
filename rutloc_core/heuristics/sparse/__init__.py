"""Local search on lists of pairs, for problems too large for a full table."""
