"""Upper bounds on G over a node, stronger than the paper's (40) and (41)."""
