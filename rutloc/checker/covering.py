"""A part that shows that no feasible plan has an open site within reach of each of some zones."""

from dataclasses import replace

import numpy as np

from rutloc.checker.problem import any_count, sides_of
from rutloc.checker.reading import Part, require
from rutloc.checker.replay import Replay
from rutloc_core.arrays import Floats
from rutloc_core.problem.constraints import Constraints
from rutloc_core.problem.costs import SparseCosts
from rutloc_core.problem.instance import Instance


def require_no_cover(replay: Replay, part: Part, reach: SparseCosts, given: Constraints) -> None:
    """`reach` has the pairs of the part's zones.

    A part with no rows bounds the number of zones that a plan can reach. Otherwise only the upper
    limits of its rows are kept. The last row is the cost of a cover, which must pass its limit.
    """
    reach = reach.where(~given.forbidden[reach.sites])
    if not part.rows:
        require(not part.stand_ins, "a part with no rows has stand-ins")
        most = replay.bound(_instance(reach, -1.0, 0.0, 0.0, given))
        require(most < reach.shape[0], "a part does not rule out a plan that reaches all its zones")
        return
    require(max(part.rows) < len(given.rows), "a part names a row that the problem lacks")
    *kept, last = rows = [replace(given.rows[k], low=-np.inf) for k in part.rows]
    terms = np.array([row.coefficients for row in rows])
    require(terms.min() >= 0 and last.high < np.inf, "a part's rows are no upper limits on a cost")
    # A site that counts in none of these rows can join any cover.
    required = given.required | (~terms.any(axis=0) & ~given.forbidden)
    forbidden = given.forbidden.copy()
    order = reach.sites.argsort(kind="stable")
    zones = np.split(reach.zones[order], reach.sites[order].searchsorted(range(1, reach.width)))
    for site, other in part.stand_ins:
        # A cover that has the site stays one, and meets the rows, with the other in its place.
        require(
            not (required[site] or forbidden[other])
            and set(zones[site].tolist()) <= set(zones[other].tolist())
            and (terms[:, other] <= terms[:, site]).all(),
            "a site's stand-in is not as good as the site",
        )
        forbidden[site] = True
    left = ~forbidden | required  # the search is of these sites alone, numbered anew
    left[0] |= not left.any()
    kept = [replace(row, coefficients=row.coefficients[left]) for row in kept]
    rules = any_count(required[left], forbidden[left], *kept)
    cheapest = -replay.bound(_instance(reach.part(sites=left), 0.0, np.inf, terms[-1, left], rules))
    limit = sides_of(last)[0].limit
    require(cheapest > limit, f"a part does not rule out a cover within the {last.name}")


def _instance(
    reach: SparseCosts, cost: float, outside: float, fixed: Floats | float, rules: Constraints
) -> Instance:
    """Every zone has a demand of 1. One more, which needs nothing, keeps it from being empty."""
    return Instance.of(
        "nearest",
        1.0,
        replace(reach, starts=np.append(reach.starts, reach.size), costs=np.full(reach.size, cost)),
        fixed,
        outside_costs=np.append(np.full(reach.shape[0], outside), 0.0),
        constraints=rules,
    )
