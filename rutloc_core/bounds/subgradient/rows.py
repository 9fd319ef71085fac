"""The rows of the tables that the kernels share. A few tables pass faster than many arrays."""

# `exact`: float64, by zone.
DEMAND = 0
OUTSIDE = 1
UNIT = 2
"""A utility times this is a float32 value: the demand for `nearest`, and 1 for logit."""
OPENED = 3
"""l: the utility of the open sites and the outside option together."""
MULTIPLIER = 4
"""t, as certified."""
CAP = 5
"""T = max(t, l)."""
EXACT_ROWS = 6

# `singles`: float32, by zone.
LEVEL = 0
"""T at the current step."""
BEST = 1
"""T at the step with the lowest bound."""
BASE = 2
"""l."""
FLOOR = 3
"""The listed tiles are all that matter while T stays above this."""
DIRECTION = 4
COVER = 5
"""How many times the chosen sites serve the zone."""
BETA = 6
WEIGHT = 7
"""The demand over the unit."""
PACE = 8
"""How far T moves in a step, relative to the other zones."""
OUTSIDE_OPTION = 9
SINGLE_ROWS = 10

# `sites`: float64. The first row is by site, and the others by place among the free sites.
FIXED = 0
WORTH = 1
"""r, before the constraints are charged."""
CHOSEN = 2
"""The best x for that r."""
MEAN = 3
"""A running mean of the chosen x: the relaxed plan."""
CHARGED = 4
"""r less the charges of every row except the one that is being charged."""
NET = 5
"""That, less this row's charge too."""
OVER = 6
"""A choice that breaks the row."""
UNDER = 7
"""A choice that keeps it."""
SCRATCH = 8
OTHER_SCRATCH = 9
SITES_ROWS = 10

# `indices`: int64, by place among the free sites.
SITE = 0
REGION = 1
START = 2
"""Where the site's tiles begin in `columns`. The next entry says where they end."""
LEADER = 3
"""By region: the place of its best site."""
INDEX_ROWS = 4

LOWEST = -1e30
"""Stands for -inf in float32."""
