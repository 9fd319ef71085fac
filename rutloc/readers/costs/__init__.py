"""From the sheet of travel costs to a matrix, whether it is long or wide."""
