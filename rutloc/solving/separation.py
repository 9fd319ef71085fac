"""Solve apart the groups of sites that share no zone, where no constraint links them.

One tree over all of them would be as large as the product of their own trees.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from rutloc.problem.holding import tabled
from rutloc.solving.steps import Steps
from rutloc_core.arrays import Indices, Mask
from rutloc_core.models import build_model
from rutloc_core.problem.costs import SparseCosts
from rutloc_core.problem.instance import Instance
from rutloc_core.solve.certify import certify, measure
from rutloc_core.solve.report import Report
from rutloc_core.status import Status
from rutloc_core.tree.incumbent import Plan

_FEWEST_SITES = 30
"""Smaller groups are solved together, so many sites at a time, for a solve is slow to start."""


@dataclass
class Group:
    zones: Indices
    sites: Indices
    bound: float = math.inf
    value: float = -math.inf
    solved: bool = False


def separate_groups(instance: Instance) -> list[Group]:
    """Every zone and every site is in one. There are none if the problem must be solved whole."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import connected_components

    rules, pairs = instance.constraints, instance.costs
    if not isinstance(pairs, SparseCosts) or instance.capacitated or len(rules.rows) > 1:
        return []
    if rules.min_count > rules.required.sum() or rules.max_count < (~rules.forbidden).sum():
        return []
    firsts = pairs.by_zone(np.minimum, pairs.sites)  # site 0 takes the zones that reach none
    links = (np.ones(pairs.size, bool), (firsts.repeat(pairs.counts), pairs.sites))
    part = connected_components(csr_array(links, (pairs.width,) * 2), directed=False)[1]
    sizes = np.bincount(part, np.bincount(pairs.sites, minlength=pairs.width) > 0)
    large = sizes >= _FEWEST_SITES
    batch = np.where(large, 0, sizes).cumsum() // _FEWEST_SITES
    labels = np.where(large, -1 - np.arange(len(sizes)), batch)[part]
    busy = np.unique(labels[firsts[instance.demand > 0]])
    if (count := len(busy)) < 2:
        return []
    by_site = busy.searchsorted(labels) * np.isin(labels, busy)  # idle sites join the first
    return list(map(Group, _members(by_site[firsts], count), _members(by_site, count)))


def solved_apart(
    steps: Steps, instance: Instance, groups: list[Group], starts: Sequence[Mask]
) -> Report:
    """Each group's root comes first, so that a solve that is stopped has a plan and a bound."""
    rules = instance.constraints
    model = build_model(instance.without_idle_zones())
    asked = steps.settings.gap
    steps.settings = replace(steps.settings, gap=0.0)  # the groups' totals may cancel
    plan, near = ~rules.forbidden, False

    def standing(status: Status = Status.RUNNING) -> Report:
        value, bounds = math.fsum(each.value for each in groups), [each.bound for each in groups]
        if status.finished:
            value = model.value(plan)
        bound = -math.inf if -math.inf in bounds else math.fsum(bounds)
        return Report(status, Plan.of(value, plan) if value > -math.inf else None, bound)

    def near_enough(group: Group, report: Report) -> bool:
        """Take in a group's report. Say whether the whole is within the gap that was asked for."""
        nonlocal near
        before = group.bound, group.value
        group.bound = min(group.bound, report.bound)
        if report.plan and report.plan.value > group.value:
            group.value, plan[group.sites] = report.plan.value, report.plan.mask(len(group.sites))
        if asked > 0 and before != (group.bound, group.value):
            near = steps.standing().gap <= asked
        return near

    steps.standing = lambda: measure(standing(), model.scale)
    done = False
    for quick in (True, False):
        for group in groups:
            if done or group.solved or steps.stopped:
                continue
            part = tabled(instance.with_zones(group.zones).with_sites(group.sites))
            sites = np.isin(np.arange(len(plan)), group.sites)
            known = [each[sites] for each in (starts if quick else [plan])]
            report = steps.solve(
                part, known, quick=quick, meanwhile=partial(near_enough, group), sites=sites
            )
            done = near_enough(group, report) or report.status == Status.INFEASIBLE
            group.solved = report.status in (Status.OPTIMAL, Status.WITHIN_GAP)
    if done or all(each.solved for each in groups):
        return steps.final(certify(standing(Status.OPTIMAL), model.scale))
    return steps.final(measure(standing(steps.stopped or Status.FAILED), model.scale))


def _members(labels: Indices, count: int) -> list[Indices]:
    return np.split(
        labels.argsort(kind="stable"), np.bincount(labels, minlength=count).cumsum()[:-1]
    )
