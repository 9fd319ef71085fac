"""INTLOC (section 5 of the paper): Frank-Wolfe on relaxation (48), and branching on single sites.

Ω of (46) is concave for logit, so its tangent plane at any x lies above every plan. The best
vertex under that plane gives the bound, the direction of the next step, and an integer by-product.
"""

import numpy as np

from rutloc_core.arrays import Floats, Mask, States
from rutloc_core.bounds.charging import best_plan_bound, charge, set_count
from rutloc_core.bounds.protocol import Bound, Multipliers, Relaxation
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
def _pick(
    r: Floats, state: States, counts: tuple[int, int], row: Floats, nu: float, v: Floats
) -> tuple[float, float]:
    """Fill v with the best plan for r - ν·row whose count is in range. Return λ and row·v."""
    count, spent, count_multiplier = 0, 0.0, 0.0
    for j in range(len(r)):
        v[j] = state[j] == OPEN or (state[j] >= FREE and r[j] > nu * row[j])
        count += v[j] > 0
    while not counts[0] <= count <= counts[1]:
        drop = count > counts[1]
        best, chosen = -np.inf, -1
        for j in range(len(r)):
            gain = (r[j] - nu * row[j]) * (-1.0 if drop else 1.0)
            if state[j] >= FREE and (v[j] > 0) == drop and gain > best:
                best, chosen = gain, j
        if chosen < 0:
            break
        v[chosen] = 1 - v[chosen]
        count += -1 if drop else 1
        count_multiplier = -best if drop else best
    for j in range(len(r)):
        spent += v[j] * row[j]
    return count_multiplier, spent


@inner
def _best_vertex(
    r: Floats,
    state: States,
    counts: tuple[int, int],
    row: Floats,
    limit: float,
    v: Floats,
    whole: Floats,
) -> tuple[float, float]:
    """Maximise r·v under the count and one more row, and return the multipliers of both.

    The row makes v a mix of two plans. `whole` is then the one that keeps within it.
    """
    count_multiplier, over = _pick(r, state, counts, row, 0.0, v)
    low, high = 0.0, 0.0
    if over > limit:
        for j in range(len(r)):
            if state[j] >= FREE and row[j] != 0:
                high = max(high, (abs(r[j]) + abs(count_multiplier)) / abs(row[j]))
        for _ in range(20):
            if _pick(r, state, counts, row, high, whole)[1] <= limit:
                break
            high *= 4
        for _ in range(30):
            middle = (low + high) / 2
            if _pick(r, state, counts, row, middle, whole)[1] <= limit:
                high = middle
            else:
                low = middle
        over = _pick(r, state, counts, row, low, v)[1]
    count_multiplier, under = _pick(r, state, counts, row, high, whole)
    if under <= limit < over:
        for j in range(len(r)):
            v[j] = whole[j] + (v[j] - whole[j]) * (limit - under) / (over - under)
    return count_multiplier, high


@inner
def _most_broken(table: Floats, limits: Floats, v: Floats) -> int:
    """The row beside the count that v passes by the greatest share, or 0 if it keeps them all."""
    most, broken = 0.0, 0
    for q in range(2, len(limits)):
        excess, size = -limits[q], abs(limits[q])
        for j in range(len(v)):
            excess, size = excess + table[q, j] * v[j], size + abs(table[q, j] * v[j])
        if excess > most * size:
            most, broken = excess / size, q
    return broken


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
    return mass >= least - 1e-3 and spent <= limit + 1e-3 * abs(limit)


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
        if abs(move) < 1e-2 * length:
            break
    return length


@kernel(
    "b1(f8[:, ::1], f8[::1], f8[::1], f8, f8[::1], i2[::1], f8[:, ::1], f8[::1],"
    " f8, i8, f8[::1], b1[::1], f8[::1])"
)
def _frank_wolfe(
    f: Floats,
    outside: Floats,
    weights: Floats,
    offset: float,
    fixed: Floats,
    state: States,
    table: Floats,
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
    here, there, pull, scratch = (
        np.empty(zones),
        np.empty(zones),
        np.empty(zones),
        np.empty(sites + 1),
    )
    counts, multipliers = (int(-limits[1]), int(limits[0])), np.zeros(len(limits))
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
        # Only one row beside the count is charged: the one that the best vertex breaks most.
        _pick(r, state, counts, table[0], 0.0, v)
        q = _most_broken(table, limits, v)
        count_multiplier, row_multiplier = _best_vertex(
            r, state, counts, table[q], limits[q], v, whole
        )
        for other in range(len(multipliers)):
            multipliers[other] = row_multiplier if other == q else 0.0
        set_count(multipliers, count_multiplier)
        charged, more = charge(table, limits, multipliers, state, r)
        upper = best_plan_bound(
            constant + charged, size + more, ROUNDING, r, state, reduced, scratch
        )
        found[_BOUND] = upper if upper < found[_BOUND] else found[_BOUND]
        if found[_BOUND] <= target:
            return True

        _sums(f, outside, whole, there)
        value, cost = offset, 0.0
        for i in range(zones):
            value += weights[i] * np.log(there[i])
        for j in range(sites):
            value -= fixed[j] * whole[j]
            cost += fixed[j] * (v[j] - x[j])
        if value > found[_VALUE] and _most_broken(table, limits, whole) == 0:
            found[_VALUE] = value
            for j in range(sites):
                plan[j] = whole[j] > 0
        if (step > 1 and relaxed > target) or 0 <= upper - relaxed <= 1e-12 * size < np.inf:
            return True

        _sums(f, outside, v, there)
        length = _step_length(weights, here, there, cost) if inside or step else 0.9999
        for j in range(sites):
            x[j] += length * (v[j] - x[j])
    return False
