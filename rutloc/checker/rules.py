"""What a step may conclude of a node. O is its open sites, and S is O with every free site.

Each rule returns a bound on the node, and a bound on the plans that the step's fixings discard.
A plan that another feasible plan strictly beats is not optimal, and needs no bound.
"""

import math
from typing import cast

import numpy as np

from rutloc.checker.cuts import with_cuts
from rutloc.checker.models import Model, without_loads
from rutloc.checker.nodes import CLOSED, FREE, OPEN, Node
from rutloc.checker.problem import Rules
from rutloc.checker.reading import Step, require, require_finite
from rutloc.checker.travel import MARGIN, Travel
from rutloc_core.arrays import Floats

Bounds = tuple[float, float]


def capped(model: Model, rules: Rules, node: Node, step: Step) -> Bounds:
    return with_fixings(*relaxed(model, rules, node, step), node, step)


def relaxed(model: Model, rules: Rules, node: Node, step: Step) -> tuple[float, Floats]:
    """The capped bound on the node, and the free sites' reduced values."""
    state, numbers = node.state, step.multipliers
    opened, free = state == OPEN, (state >= FREE).nonzero()[0]
    if step.rule == "capped_y":
        require(model.smooth, "y is for logit")
        constant, gains = model.capped_y(opened, free, numbers)
    elif step.rule == "capped_cuts":
        require(isinstance(model, Travel) and not model.smooth, "cuts are for nearest")
        constant, gains = with_cuts(cast(Travel, model), opened, free, numbers)
    else:
        constant, gains = model.capped_t(opened, free, numbers)
    fixed = model.fixed[free]
    return charged(constant, gains - fixed + MARGIN * np.abs(fixed), rules, node, step)


def charged(
    constant: float, r: Floats, rules: Rules, node: Node, step: Step
) -> tuple[float, Floats]:
    """The same from G <= constant + Σ r, with multipliers for the count, rows and quotas."""
    state = node.state
    opened, free = state == OPEN, (state >= FREE).nonzero()[0]

    # Adding a multiplier times the room under a limit lowers the value of no plan that meets it.
    if multiplier := step.of_count:
        room = (node.most if multiplier > 0 else node.least) - np.count_nonzero(opened)
        constant += multiplier * room + MARGIN * abs(multiplier * room)
        r += MARGIN * abs(multiplier) - multiplier
    require(rules.sides or not step.of_first_row, "it charges a row that the problem lacks")
    multipliers = np.concatenate([[step.of_first_row], step.of_others])
    for q in multipliers[: len(rules.sides)].nonzero()[0]:
        multiplier, (_, row, limit) = multipliers[q], rules.sides[q]
        require(multiplier >= 0, "it charges a row below 0")
        constant += multiplier * (limit - row[opened].sum())
        constant += multiplier * MARGIN * (abs(limit) + np.abs(row[opened]).sum())
        r -= multiplier * (row[free] - MARGIN * np.abs(row[free]))
    if len(multipliers := multipliers[max(len(rules.sides), 1) :]):
        require(
            len(multipliers) == len(node.quotas) and multipliers.min() >= 0,
            "a quota's multiplier is wrong",
        )
        signs, counts, bits = zip(*node.quotas, strict=True)
        packed = np.frombuffer(b"".join(bits), np.uint8).reshape(len(bits), -1)
        members = np.unpackbits(packed, axis=1, count=len(state))
        charges = (multipliers * (np.array(signs) - MARGIN)) @ members
        constant += (multipliers * (np.array(signs) + MARGIN)) @ counts - charges[opened].sum()
        r -= charges[free]

    require_finite(constant, r)

    # A region whose r are all negative pays the best of them; the others then cost the difference.
    if np.count_nonzero(labels := state[free].astype(np.intp)):
        forced = np.zeros(len(state) + 1)
        forced[labels] = -np.inf
        np.maximum.at(forced, labels, np.minimum(r, 0))
        forced[FREE] = 0
        r -= forced[labels]
        constant += (1 - MARGIN) * forced.sum()
    bound = constant + (1 + MARGIN) * np.maximum(r, 0).sum()
    require_finite(bound, r)
    return bound, r


def with_fixings(bound: float, r: Floats, node: Node, step: Step) -> Bounds:
    if not len(step.opened) + len(step.closed):
        return bound, -math.inf
    place = (node.state >= FREE).nonzero()[0].searchsorted
    # Closing a site forgoes a positive r, and opening one pays a negative r.
    forgone = r[place(step.opened)].min() if len(step.opened) else math.inf
    paid = -r[place(step.closed)].max() if len(step.closed) else math.inf
    return bound, np.subtract(bound, max(min(forgone, paid), 0))


def from_below(model: Model, rules: Rules, node: Node, step: Step) -> Bounds:
    """(40), which covers Proposition 8, and Proposition 11."""
    model = without_loads(model)
    opened, free = node.state == OPEN, (node.state >= FREE).nonzero()[0]
    value, margin = model.value(opened)
    require(value > -math.inf, "the open sites leave a zone unserved, so the rule says nothing")
    fixed = model.fixed[free]
    rho = model.gains(opened, free) - fixed + MARGIN * np.abs(fixed)
    require_finite(rho)
    require(len(step.opened) == 0, "this rule opens no site")
    if len(step.closed):
        _require_room(rules, node, -1, "dropping")
        best = rho[free.searchsorted(step.closed)].max()
        require(best < -model.noise(opened), "a closed site might pay")
    return value + margin + (1 + MARGIN) * np.maximum(rho, 0).sum(), -math.inf


def from_above(model: Model, rules: Rules, node: Node, step: Step) -> Bounds:
    """(41), which covers Proposition 9, and Proposition 10."""
    model = without_loads(model)
    most = node.state != CLOSED
    value = model.value(most)[0]
    if value == -math.inf:  # not even S serves every zone
        return value, value
    losses, fixed = model.losses(most), model.fixed
    require(len(step.closed) == 0, "this rule closes no site")
    if len(step.opened):
        _require_room(rules, node, 1, "adding")
        least = (losses - fixed - MARGIN * np.abs(fixed))[step.opened].min()
        require(least > model.noise(most), "an opened site might not pay")
    # G(S) + Σ max(0, a - loss), arranged so that a huge fixed cost does not cancel itself.
    paid = np.where(node.state >= FREE, np.minimum(fixed, losses), fixed)[most]
    return sum(model.total(model.levels(most), paid)), -math.inf


def leaf(model: Model, rules: Rules, node: Node, step: Step) -> Bounds:
    """A node with no free site holds one plan."""
    require((node.state < FREE).all(), "the node still has a free site")
    value, margin = without_loads(model).value(node.state == OPEN)
    return value + margin if value > -math.inf else value, -math.inf


def inherited(model: Model, rules: Rules, node: Node, step: Step) -> Bounds:
    """Nothing new: the node has its ancestors' bound, or -inf if propagation emptied it."""
    return node.bound, node.bound if len(step.opened) + len(step.closed) else -math.inf


def _require_room(rules: Rules, node: Node, sign: int, move: str) -> None:
    """Each row that the move can strain must hold however the free sites are chosen."""
    opened, free = node.state == OPEN, node.state >= FREE
    for name, terms, limit in rules.with_count:
        highest = terms[opened | (free & (terms > 0))].sum()
        holds = highest <= limit or (sign * terms <= 0).all()
        require(holds, f"{move} a site might break the {name}")


RULES = {
    **dict.fromkeys(["inherited", "empty"], inherited),
    **dict.fromkeys(["capped_y", "capped_t", "capped_cuts"], capped),
    **dict.fromkeys(["bound_40", "proposition_8", "proposition_11"], from_below),
    **dict.fromkeys(["bound_41", "proposition_9", "proposition_10", "constraints"], from_above),
    "leaf": leaf,
}
