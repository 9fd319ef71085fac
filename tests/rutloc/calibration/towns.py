"""Made-up towns whose trips come from a known model."""

from dataclasses import dataclass

import numpy as np
from scipy.special import softmax


@dataclass
class Town:
    costs: np.ndarray
    demand: np.ndarray
    sizes: np.ndarray

    @classmethod
    def of(cls, seed, zones=12, sites=5):
        random = np.random.default_rng(seed)
        homes, places = 20 * random.random((zones, 1, 2)), 20 * random.random((sites, 2))
        costs = 1 + np.linalg.norm(homes - places, axis=2)
        return cls(costs, random.integers(40, 90, zones), random.uniform(1, 6, sites))

    def shares(self, alpha, attractiveness=1.0, outside=np.inf):
        utilities = np.log(attractiveness) - alpha * self.costs
        staying = np.full((len(utilities), 1), -alpha * outside)
        return softmax(np.hstack([utilities, staying]), axis=1)[:, :-1]

    def expected(self, *model, **more):
        return self.demand[:, None] * self.shares(*model, **more)

    def drawn(self, random, *model):
        return random.multinomial(self.demand, self.shares(*model))

    def tables(self, **columns):
        sites = {"site": [str(k + 1) for k in range(len(self.sizes))], "area": self.sizes}
        return {"costs": self.costs, "zones": self.demand, "sites": sites | columns}
