"""The proof checker: plain NumPy, and none of the solver's code.

Read it in this order:

    check      the claim, and why the steps prove it
    nodes      sets of plans: how they split, and what the constraints imply
    rules      what a step may conclude
    objective  G, and the inequalities that bound it
    reading    the file
    digest     a courtesy that tells a wrong problem from a wrong proof
"""
