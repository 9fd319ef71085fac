"""The linear relaxation of `nearest`, solved exactly by a dual simplex method made for it.

Here costs are minimised. With c_ij the weighted cost above the zone's best alternative,

    cost(plan) >= Σ_i t_i + Σ_{j in plan} d_j,     d_j = a_j - Σ_i max(0, t_i - c_ij)

for any t. That is piecewise linear in t_i, with a breakpoint at each c_ij, and its slope is 1 less
the zone's cover: the sum of x_j over the sites with c_ij < t_i. A constraint or a quota is treated
like a zone whose sites all cost 0, so both are called lines.

The basis pairs tight lines, whose cover is just what they need, with sites whose d_j is 0. So its
size is near the number of open sites, and not the number of pairs of a zone and a site. Any t is a
valid start and any basis suits any node, since every x_j lies between bounds.
"""
