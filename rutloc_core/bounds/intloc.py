"""INTLOC (section 5 of the paper): Frank-Wolfe on relaxation (48), and branching on single sites.

Ω of (46) is concave for logit, so its tangent plane at any x lies above every plan. The best
vertex under that plane gives the bound, the direction of the next step, and an integer by-product.
"""

import numpy as np

from rutloc_core.arrays import Floats, Floats2D, Indices, Mask, States
from rutloc_core.bounds.charging import charged_bound, set_count
from rutloc_core.bounds.node_rows import ALL_BUT_MET
from rutloc_core.bounds.protocol import Bound, Multipliers, Relaxation
from rutloc_core.bounds.subgradient import rows
from rutloc_core.bounds.subgradient.selection import Room, select
from rutloc_core.kernels.compiled import inner, kernel
from rutloc_core.models.logit import Logit
from rutloc_core.models.protocol import Stop
from rutloc_core.problem.constraints import Constraints
from rutloc_core.problem.scale import ROUNDING
from rutloc_core.tree.node import CLOSED, FREE, OPEN, Branch, Node

_FIRST_STAGE_STEPS, _NODE_STEPS = 1000, 100
_ENTRIES_BETWEEN_STOPS = 20_000_000
_BOUND, _VALUE = range(2)
_LEAST_SUM = 1e-150
"""A tangent may touch anywhere. From here up, an f that underflowed changes it by nothing."""
_LENGTH_ERROR, _FIRST_LENGTH = 0.01, 0.9999
"""The share by which a step may be off. The first from outside the node keeps x above 0."""


class Intloc(Bound):
    rule = "relaxation_48"

    def __init__(self, model: Logit, constraints: Constraints) -> None:
        if not isinstance(model, Logit):
            raise ValueError("INTLOC solves the logit model only")
        self.model, (self.table, limits) = model, constraints.inequalities
        self.limits = limits.copy()
        self.f, self.outside = np.exp(model.utility), np.exp(model.outside)
        self.underflows = bool(((model.utility < -200) & (model.utility > -np.inf)).any())
        self.reach = np.isfinite(model.utility[:, np.isinf(model.outside)])
        self.reach = self.reach[:, ~self.reach.all(axis=0)]
        """Sites by the zones that closing sites can leave unserved."""

    def relax(self, node: Node, target: float, stop: Stop) -> Relaxation:
        """At the root this is the first stage, which runs on whatever the target."""
        model, first_stage = self.model, len(node.warm) != self.model.sites
        x = np.full(model.sites, 0.5) if first_stage else node.warm.astype(np.float64)
        if self.reach.size and not self.reach[node.state != CLOSED].any(axis=0).all():
            return Relaxation(-np.inf, np.zeros(model.sites), x, node.warm)
        f, outside, offset = self._scaled(node.state)
        zones = (f, outside, model.weights, offset, model.fixed_costs)
        self.limits[:2] = node.max_count, -node.min_count
        rules = (node.state, self.table, self.limits)
        plan, found = np.zeros(model.sites, bool), np.array([np.inf, -np.inf])
        steps = _FIRST_STAGE_STEPS if first_stage else _NODE_STEPS
        batch = 1 + _ENTRIES_BETWEEN_STOPS // (f.size + 1000 * model.sites)
        aim = np.nan if first_stage else target
        for done in range(0, steps, batch):
            if _frank_wolfe(*zones, *rules, aim, min(batch, steps - done), x, plan, found):
                break
            if stop():
                break
        by_product = plan if found[_VALUE] > target else None
        return Relaxation(found[_BOUND], np.zeros(model.sites), x, x.astype(np.float32), by_product)

    def multipliers(self) -> Multipliers:
        raise NotImplementedError("INTLOC writes no proof")

    def branch(self, node: Node, relaxation: Relaxation, target: float, regions: bool) -> Branch:
        """Opening a site moves the bound less than closing it, so aim below x = 1/2."""
        doubt = np.where(node.state >= FREE, -np.abs(relaxation.x - 1 / 3), -1.0)
        return np.array([doubt.argmax()])

    def _scaled(self, state: States) -> tuple[Floats, Floats, float]:
        """f, the outside option and the offset, from the best alternative left if need be."""
        model = self.model
        if not self.underflows:
            return self.f, self.outside, model.offset
        utility = np.where((state == CLOSED)[:, None], -np.inf, model.utility)
        top = np.nan_to_num(np.maximum(utility.max(axis=0), model.outside), neginf=0.0)
        shift = float(model.weights @ top)
        offset = model.offset + shift + 1e-14 * (abs(shift) + model.scale.magnitude)
        return np.exp(utility - top), np.exp(model.outside - top), offset


@inner
def _room(
    state: States, table: Floats, limits: Floats, multipliers: Floats, indices: Indices
) -> Room:
    """List the node's free sites for `select`, and say what the open ones leave of each row."""
    free, left = 0, limits.copy()
    for j in range(len(state)):
        indices[rows.SITE, free] = j
        free += state[j] >= FREE
        for q in range(len(left)):
            left[q] -= table[q, j] if state[j] == OPEN else 0.0
    return Room(free, 0, int(-left[1]), int(left[0]), table[2:], left[2:], multipliers[2:])


@inner
def _best_vertex(
    r: Floats, sites: Floats, indices: Indices, room: Room, v: Floats, whole: Floats
) -> float:
    """Maximise r·v over the free sites under the rows, and return the count's multiplier.

    A row makes v a mix of two plans. `whole` is then the one that keeps within it.
    """
    for place in range(room.free):
        sites[rows.WORTH, place] = r[indices[rows.SITE, place]]
    count_multiplier = select(sites, indices, room)[1]
    for place in range(room.free):
        j, chosen = indices[rows.SITE, place], sites[rows.CHOSEN, place]
        v[j], whole[j] = chosen, sites[rows.UNDER, place] if 0 < chosen < 1 else chosen
    return count_multiplier


@inner
def _keeps_rows(table: Floats, limits: Floats, plan: Floats) -> bool:
    for q in range(len(limits)):
        used = 0.0
        for j in range(len(plan)):
            used += table[q, j] * plan[j]
        if used > limits[q]:
            return False
    return True


@inner
def _start(x: Floats, state: States, counts: tuple[int, int], row: Floats, limit: float) -> bool:
    """Stretch or shrink the parent's x into the node. Say whether it meets count and row."""
    free, mass, spent, least, most = 0, 0.0, 0.0, float(counts[0]), float(counts[1])
    for j in range(len(x)):
        if state[j] >= FREE:
            x[j] = min(max(x[j], 1e-6), 1.0)
            free, mass, spent = free + 1, mass + x[j], spent + x[j] * row[j]
        else:
            x[j] = state[j] == OPEN
            least, most, limit = least - x[j], most - x[j], limit - x[j] * row[j]
    lift = (least - mass) / (free - mass) if mass < least else 0.0
    shrink = min(most / mass, limit / spent if spent > max(limit, 0.0) else 1.0, 1.0)
    for j in range(len(x)):
        if state[j] >= FREE:
            x[j] = x[j] + lift * (1 - x[j]) if lift > 0 else x[j] * max(shrink, 0.0)
    mass, spent = 0.0, 0.0
    for j in range(len(x)):
        if state[j] >= FREE:
            mass, spent = mass + x[j], spent + x[j] * row[j]
    return mass >= least - ALL_BUT_MET and spent <= limit + ALL_BUT_MET * abs(limit)


@inner
def _sums(f: Floats, outside: Floats, x: Floats, sums: Floats) -> None:
    for i in range(len(sums)):
        sums[i] = outside[i]
    for j in range(len(x)):
        if x[j] > 0:
            for i in range(len(sums)):
                sums[i] += x[j] * f[j, i]


@inner
def _step_length(weights: Floats, here: Floats, there: Floats, cost: float) -> float:
    """How far Ω rises along the segment between two sets of sums: Newton within a bracket."""
    low, high, length = 0.0, 1.0, 0.0
    for _ in range(12):
        slope, bend = -cost, 0.0
        for i in range(len(weights)):
            ratio = (there[i] - here[i]) / max(here[i] + length * (there[i] - here[i]), _LEAST_SUM)
            slope += weights[i] * ratio
            bend += weights[i] * ratio * ratio
        low, high = (length, high) if slope > 0 else (low, length)
        move = slope / bend
        if not low < length + move < high or (length == 0 and move < 1e-9):
            move = (low + high) / 2 - length
        length += move
        if abs(move) < _LENGTH_ERROR * length:
            break
    return length


@kernel
def _frank_wolfe(
    f: Floats2D,
    outside: Floats,
    weights: Floats,
    offset: float,
    fixed: Floats,
    state: States,
    table: Floats2D,
    limits: Floats,
    target: float,
    steps: int,
    x: Floats,
    plan: Mask,
    found: Floats,
) -> bool:
    """Step x in place, and say whether more steps would be of no use.

    `found` holds the least bound so far and the G of the best by-product, which is `plan`.
    """
    sites, zones = f.shape
    r, v, whole, reduced = np.empty(sites), np.empty(sites), np.empty(sites), np.empty(sites)
    here, there, pull = np.empty(zones), np.empty(zones), np.empty(zones)
    counts, multipliers = (int(-limits[1]), int(limits[0])), np.zeros(len(limits))
    by_place = np.zeros((rows.SITES_ROWS, sites + 1))
    indices = np.zeros((rows.INDEX_ROWS, sites + 1), np.int64)
    all_rows = (table, limits, multipliers)
    room = _room(state, *all_rows, indices)
    for j in range(sites):
        v[j] = whole[j] = state[j] == OPEN
    q = 2 if len(limits) > 2 else 0
    inside = _start(x, state, counts, table[q], limits[q])
    for step in range(steps):
        _sums(f, outside, x, here)
        constant, size = offset, abs(offset)
        for i in range(zones):
            touch = max(here[i], _LEAST_SUM)
            pull[i], height = weights[i] / touch, np.log(touch)
            constant += weights[i] * (height - 1) + pull[i] * outside[i]
            size += weights[i] * (abs(height) + 2)
        relaxed = 0.0
        for j in range(sites):
            gain = 0.0
            if state[j] != CLOSED:
                for i in range(zones):
                    gain += pull[i] * f[j, i]
                size += gain
            r[j] = gain - fixed[j]
            constant += r[j] if state[j] == OPEN else 0.0
            size += abs(fixed[j]) if state[j] == OPEN else 0.0
            relaxed += x[j] * r[j] if state[j] >= FREE else 0.0
        relaxed += constant
        set_count(multipliers, _best_vertex(r, by_place, indices, room, v, whole))
        upper = charged_bound(constant, size, ROUNDING, r, state, *all_rows, reduced)
        found[_BOUND] = min(upper, found[_BOUND])
        if found[_BOUND] <= target:
            return True

        _sums(f, outside, whole, there)
        value, cost = offset, 0.0
        for i in range(zones):
            value += weights[i] * np.log(there[i])
        for j in range(sites):
            value -= fixed[j] * whole[j]
            cost += fixed[j] * (v[j] - x[j])
        if value > found[_VALUE] and _keeps_rows(table, limits, whole):
            found[_VALUE] = value
            for j in range(sites):
                plan[j] = whole[j] > 0
        if (step > 1 and relaxed > target) or 0 <= upper - relaxed <= 1e-12 * size < np.inf:
            return True

        _sums(f, outside, v, there)
        length = _step_length(weights, here, there, cost) if inside or step else _FIRST_LENGTH
        for j in range(sites):
            x[j] += length * (v[j] - x[j])
    return False
