"""Small problems on which districts have work to do."""

import numpy as np

from rutloc_core.problem.instance import Instance
from tests.instances import _constraints


def ring(seed, model="logit", constrained=False, sites=9):
    """Zones and sites around a lake, where about every third site pays. Ties come by rounding."""
    random = np.random.default_rng(seed)
    homes, places = (np.arange(n) / n + random.normal(0, 0.2 / n, n) for n in (3 * sites, sites))
    costs = 8 * sites * np.abs((homes[:, None] - places + 0.5) % 1 - 0.5)
    demand = random.uniform(8, 12, len(homes))
    fixed = {"logit": 520, "nearest": 380, "capture": 16}[model] * random.uniform(0.6, 1.2)
    if model == "nearest":  # on a plain ring, its relaxation is nearly always whole
        costs = (
            np.where(costs < 20, random.choice([0, 30], costs.shape, p=[0.45, 0.55]), 40)
            + costs / 8
        )
    if random.random() < 0.3:
        costs, demand = np.round(costs / 4) * 4, np.full(len(homes), 10.0)
    if random.random() < 0.2:
        costs[costs > (35 if model == "nearest" else 22)] = np.inf
    return Instance.of(
        model,
        demand,
        costs,
        np.round(fixed),
        alpha=random.choice([0.2, 0.4]),
        outside_costs=12 if model == "capture" else np.inf,
        constraints=_constraints(random, sites, rows=True) if constrained else None,
    )
