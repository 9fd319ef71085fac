"""Nodes, their splits, and the best plan so far."""
