"""The capped bound with site prices, by averaged subgradients: for `nearest`, and sharp logit.

It works in the unit of costs, measured from each zone's best. Zone i is assumed to pay λ_i, and
site j charges π_j. With z = λ_i - c_ij - π_j,

    G(plan) <= offset - Σ_i P_i (λ_i + s_i) + Σ_{j in plan} (Σ_i P_i h_ij + K π_j⁺ - M π_j⁻ - a_j).

For `nearest`, s = 0 and h = max(z, 0), and the best π_j solves a continuous knapsack. For logit,
s = 1 / α, and h is exp(α z) / α for z <= 0 and z + 1 / α above. The outside option is one more
site, which is always open. This is never below what a checker finds from t = -α λ.
"""
