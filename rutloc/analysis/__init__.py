"""The figures of a given plan."""
