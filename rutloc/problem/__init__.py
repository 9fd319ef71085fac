"""A problem as its user states it, and the arrays that the core makes of it."""
