"""Under `nearest` with many sites open: the exact linear relaxation, tightened by rounding cuts.

Its gap lies in thousands of small places, where a few sites are each half open. A tree would
multiply those gaps. Cuts close them all at once.

A *radius* is a zone with a utility θ. Put z = 1 if no site above θ is open, so that z + Σ x >= 1
over those sites. Add up n such rows and the rows -x_j >= -1 for a set U of sites, halve the sum and
round up. If m_j of the radii hold site j, every plan has

    Σ z + Σ_j ⌈(m_j - [j in U]) / 2⌉ x_j >= ⌈(n - |U|) / 2⌉.

A cut may be a row of a further cut. Charging one at μ >= 0 raises by μ / P_i each utility of a zone
beyond its radius, and lowers the fixed costs. The result is another `nearest` problem, whose usual
bound holds for the first. HiGHS only proposes the multipliers: the bound is worked out from them.
"""
