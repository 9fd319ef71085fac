"""The capped bound on lists of pairs, by a primal-dual method.

Each zone has a cap: the multiplier t under `nearest`, and y under logit and capture. With h_ij for
what the capping lemma credits site j in zone i, the bound is the least over the caps of the most
over relaxed plans x of

    offset + Σ_i P_i k_i + Σ_j x_j (Σ_i P_i h_ij - a_j).

`steps` moves x up and the caps down in turn, on the few sites that are in play. `certificate` then
evaluates the caps over every pair. Any caps give a bound, so the steps bear only on speed.
"""
