"""The bound that the search calls: it sets a node up, descends, certifies and branches."""

import math
from typing import Protocol

import numpy as np

from rutloc_core.arrays import Floats
from rutloc_core.bounds.protocol import Multipliers, Relaxation
from rutloc_core.bounds.subgradient import descent, rows
from rutloc_core.bounds.subgradient.certificate import certify
from rutloc_core.bounds.subgradient.choice import choose
from rutloc_core.bounds.subgradient.tiles import enter, list_tiles, neighbourly_order
from rutloc_core.constraints import Constraints
from rutloc_core.models.protocol import Stop
from rutloc_core.node import Branch, Node
from rutloc_core.simd import WIDTH, aligned

_TILES_PER_CALL = 4_000_000
"""Some milliseconds of work, after which `stop` is asked."""

NAMES = "defl avg pat shrink win most need over stride leasty grow cap least trust lazy near".split()
K = dict(defl=.75, avg=.03, pat=8, shrink=.7, win=15, most=200, need=3, over=.1, stride=1.4, leasty=.05, grow=1., cap=2., least=0, trust=.3, margin=.5, lazy=1, near=0,
         rdefl=.7, ravg=.02, rpat=20, rshrink=.7, rwin=100, rmost=3000, rneed=6, rover=0., rstride=1., rgrow=1.03,
         e0=.6, e1=0.3, like=.5, mass=.6, cnt=1, e5=0., pace=0.)
STATS = [0, 0, 0]


class Utilities(Protocol):
    """What the bound reads of a model. Each zone's best alternative has a utility of 0."""

    weights: Floats
    outside: Floats
    fixed_costs: Floats
    offset: float

    @property
    def utility(self) -> Floats:
        """Sites by zones."""


class SubgradientBound:
    rule = "capped_bound"

    def __init__(self, model: Utilities, constraints: Constraints, soft: bool) -> None:
        """`soft` is true for logit, and false for `nearest`."""
        utility = model.utility
        sites, zones = utility.shape
        self._soft, self._offset, self._limit = soft, model.offset, constraints.spend_limit
        order = neighbourly_order(utility)
        self._places = np.argsort(order)
        width = max(zones, 1)
        self._utility = aligned(sites, width)
        self._utility[:, :zones] = utility[:, order]
        self._utility[:, zones:] = -np.inf
        self._exact = exact = aligned(rows.EXACT_ROWS, width)
        exact[rows.DEMAND, :zones] = model.weights[order]
        exact[rows.OUTSIDE, :zones] = model.outside[order]
        exact[rows.UNIT] = 1.0 if soft else np.where(exact[rows.DEMAND] > 0, exact[rows.DEMAND], 1)
        self._table = aligned(sites, width, np.float32)
        self._table[:] = np.maximum(self._utility * exact[rows.UNIT], rows.LOWEST)
        self._tiles = aligned(sites, width, np.float32) if soft else self._table
        self._lanes = lanes = aligned(rows.LANES_ROWS, width, np.float32)
        lanes[rows.WEIGHT] = exact[rows.DEMAND] / exact[rows.UNIT]
        lanes[rows.PACE] = exact[rows.UNIT]
        if K["pace"]:
            lanes[rows.PACE, :zones] *= (-np.sort(self._utility[:, :zones], 0)[-sites // 5]) ** K[
                "pace"
            ]
        self._sites = np.zeros((rows.SITES_ROWS, sites + 1))
        self._sites[rows.FIXED, :sites] = model.fixed_costs
        self._sites[rows.BUILD, :sites] = constraints.build_costs
        self._index = np.zeros((rows.INDEX_ROWS, sites + 1), np.int64)
        self._columns = np.zeros(self._table.size // WIDTH + 1, np.uint32)
        self._chosen = np.zeros(sites + 1, np.int64)
        self._dense = 0
        self._free, self._prices = 0, (0.0, 0.0)
        self.k = np.array([K[n] for n in NAMES], float)
        self.rk = np.array([K.get("r" + n, K[n]) for n in NAMES], float)
        self.bk = np.array([K[n] for n in "e0 e1 like mass cnt e5".split()], float)

    def relax(self, node: Node, target: float, stop: Stop) -> Relaxation:
        state, soft = node.state, self._soft
        utility, table, tiles, exact = self._utility, self._table, self._tiles, self._exact
        lanes, sites, index, columns = self._lanes, self._sites, self._index, self._columns
        free, regions, opened, fixed, spent = enter(
            utility, table, exact, lanes, sites, index, state, node.warm, soft
        )
        counts = node.min_count, node.max_count
        room = free, regions, counts[0] - opened, counts[1] - opened, self._limit - spent
        aim = target - self._offset + fixed
        knobs = self.k if len(node.warm) else self.rk
        progress = np.array([0, math.inf, knobs[8], 0, math.inf, 0, 0, 0])
        end, margin = descent.BELOW_FLOOR, 1e9 if self._dense else K["margin"]
        while end != descent.DONE:
            if end == descent.BELOW_FLOOR:
                listed = list_tiles(
                    utility, table, tiles, exact, lanes, index, columns, free, margin, soft
                )
                STATS[1] += 1
                margin *= 1.2 if len(node.warm) else 1
            steps = 1 + _TILES_PER_CALL // (listed + free + 100)
            end = descent.descend(
                tiles, lanes, sites, index, columns, progress, room, aim, steps, soft, knobs
            )
            if end != descent.DONE and stop():
                break
        STATS[0] += progress[0]; STATS[2] += progress[0] * listed
        if self._dense:
            self._dense -= 1
        elif listed * WIDTH > 0.55 * free * table.shape[1]:
            self._dense = 30
        reduced, x = np.empty(len(state)), np.empty(len(state))
        bound, *prices = certify(
            utility,
            exact,
            lanes,
            sites,
            index,
            state,
            room,
            counts,
            self._limit,
            self._offset,
            soft,
            reduced,
            x,
        )
        self._free, self._prices = free, prices
        return Relaxation(
            bound if bound < math.inf else math.inf, reduced, x, lanes[rows.BEST].copy()
        )

    def multipliers(self) -> Multipliers:
        zones = self._exact[rows.MULTIPLIER, self._places]
        return Multipliers("t" if self._soft else "nearest", zones, *self._prices)

    def branch(self, node: Node, relaxation: Relaxation, target: float, regions: bool) -> Branch:
        size, mass = choose(
            self._table,
            self._lanes,
            self._sites,
            self._index,
            self._columns,
            self._free,
            node.state,
            relaxation.x,
            relaxation.reduced,
            regions,
            self._chosen,
            self.bk,
        )
        count = int(mass)
        if (
            regions
            and node.min_count <= count < node.max_count
            and K["cnt"] < mass - count < 1 - K["cnt"]
        ):
            return count
        return self._chosen[:size].copy()
