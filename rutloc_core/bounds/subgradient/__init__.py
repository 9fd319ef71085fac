"""The capped bound by subgradient steps: for `nearest`, and for logit with sharp choice.

Both have a multiplier t_i for each zone, in utility. With u_ij the utility of a site, and l_i
what the zone gets from the open sites and the outside option, T_i = max(t_i, l_i) and

    G(plan) <= offset + Σ_i P_i k_i - Σ_O a_j + Σ_{free j in plan} (Σ_i P_i h_ij - a_j).

For `nearest` (Erlenkotter's dual), k_i = T_i and h_ij = max(0, u_ij - T_i).
For logit ("smooth" in the kernels), write β_i = exp(l_i - T_i) and z = log(e^l_i + e^u_ij) - T_i.
Then k_i = T_i - 1 + β_i, and h_ij is exp(z) - β_i for z <= 0 and 1 + z - β_i above.

Any t gives a bound. So `descent` searches in float32 and skips what is negligible, and
`certificate` then evaluates its answer in full, in float64.
"""
