"""Problems for the rig, and one whose tree shows the loss or the repeat of a single node."""

import numpy as np

from rutloc_core.problem.instance import Instance
from rutloc_core.search.settings import PAPER_RULES, Settings

UNPRUNED = Settings("submodular", without=PAPER_RULES)
"""With no rule and no bound, the search visits every node of the full binary tree."""


def full_tree(sites: int) -> int:
    return 2 ** (sites + 1) - 1


def town(seed: int, sites: int, fixed_cost: float | None = None) -> Instance:
    """Uniform points in a square, each a zone and a site. By default about a third open."""
    random = np.random.default_rng(seed)
    points = 40 * random.random((sites, 2))
    costs = np.linalg.norm(points[:, None] - points, axis=2)
    demand = random.integers(500, 2501, sites)
    return Instance.of("logit", demand, costs, fixed_cost or 30_000, alpha=0.194)
