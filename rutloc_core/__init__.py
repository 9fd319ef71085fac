"""Mathematics only: models, bounds, heuristics and the tree search.

Everything here maximises G = -total_cost, as Leonardi (1981) does; numbers in brackets are that
paper's equations.
"""
