"""Bounds on the loads of open sites, for `logit` and `nearest`.

A full site turns people away, which acts as a price π_j > 0 on its trips. A site held up to its
least load has π_j < 0. With K and M for the bounds,

    G(L) = min_π [ G(L; c_ij + π_j) + Σ_L (K_j π_j⁺ - M_j π_j⁻) ]

`transport` finds those prices for `nearest`, and decides for both models whether a plan is
feasible. `balancing` finds them for logit, and `stages` where that fails. The first two have
a form for lists of pairs, and `routes` chooses between the forms.
"""

LARGE_PRICE = 1e3
"""Above this α π, the last digit of a price moves logit's loads by more than may be left."""
BALANCED = 1e-13
"""The share of all demand that may be left out of bounds: a tenth of the slack."""
ITERATIONS = 60
"""A site that must be emptied takes one for each factor of e, so 30. This is twice as many."""
FIRST_RADIUS, GROWTH, SHRINKAGE = 8, 2.0, 0.125
"""The trust radius, in α π, and its factors after a step that gains and one that does not."""
PAST_ZERO = 1 + 1e-12
"""A step that loses after some price stopped at 0 is tried again, cut off just past the first such
stop. Where hardly a place is spare, prices gain only by falling all together."""
