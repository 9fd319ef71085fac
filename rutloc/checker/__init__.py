"""The proof checker: plain NumPy, and none of the solver's code.

Read it in this order:

    check      the claim
    replay     why a search's steps prove a bound
    tree       how a step changes the open nodes
    nodes      sets of plans: how they split, and what the constraints imply
    rules      what a step may conclude
    travel     G, and the inequalities that bound it
    capture    the same for maximum capture
    lists      both again, on lists of pairs
    nested     the same for nested logit
    capacities the same where sites fill up; `models` picks among them all
    districts  the district bound, from a tree for each district
    batches    the same steps, on several cores
    sequences  proofs in parts: the longest trip, and a target
    covering   a part that rules out every cover of some zones
    shrinking  a sparse problem, without the zones and pairs that no plan changes
    stated     the plan's total, from the user's own arrays
    problem    the constraints and the bounds on loads, from the bare arrays
    reading    the file, and how a proof fails
    digest     a courtesy that tells a wrong problem from a wrong proof
"""
