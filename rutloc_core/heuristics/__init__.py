"""Ways to find good plans. The paper's own two heuristics are in `paper`."""
