"""A whole solve in one process, and the one entry that all work goes through."""
