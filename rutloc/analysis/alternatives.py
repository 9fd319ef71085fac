"""What the best few plans share, and which sites stand in for each other."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple


@dataclass(frozen=True)
class Alternative:
    """One of the best plans."""

    open_sites: tuple[str, ...]
    total_cost: float


class Difference(NamedTuple):
    """From the best plan."""

    rank: int
    total_cost: float
    excess: float
    opens: list[str]
    lacks: list[str]


def differences(plans: Sequence[Alternative]) -> list[Difference]:
    best = plans[0]
    return [
        Difference(
            rank,
            plan.total_cost,
            0.0 if _tie(plan, best) else plan.total_cost - best.total_cost,
            _only_in(plan, best),
            _only_in(best, plan),
        )
        for rank, plan in enumerate(plans, 1)
    ]


def in_all(plans: Sequence[Alternative], sites: Sequence[str]) -> list[str]:
    """Those of these sites that every plan opens."""
    common = set(sites).intersection(*(plan.open_sites for plan in plans))
    return [site for site in sites if site in common]


def stand_ins(plans: Sequence[Alternative]) -> list[list[str]]:
    """Sets of sites, any of which completes the same other sites to one of the plans."""
    found: dict[frozenset[str], dict[str, None]] = {}
    for one, other in combinations(plans, 2):
        if len(own := _only_in(one, other)) == len(theirs := _only_in(other, one)) == 1:
            rest = frozenset(one.open_sites) - set(own)
            found.setdefault(rest, {}).update(dict.fromkeys(own + theirs))
    sets = {frozenset(each): list(each) for each in reversed(found.values())}
    return [sites for key, sites in reversed(sets.items()) if not any(key < each for each in sets)]


def _only_in(plan: Alternative, other: Alternative) -> list[str]:
    theirs = set(other.open_sites)
    return [site for site in plan.open_sites if site not in theirs]


def _tie(plan: Alternative, other: Alternative) -> bool:
    return abs(plan.total_cost - other.total_cost) <= 1e-12 * abs(other.total_cost)
