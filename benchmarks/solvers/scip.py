"""SCIP on logit, on logit with capacities, and on maximum capture, each as a convex MINLP.

Scaling, finite bounds and being told of the convexity all speed SCIP up. Its own objective holds
only to its tolerance, so its plan is evaluated again.
"""

import time
from collections.abc import Callable
from typing import Any

import numpy as np
import pyscipopt
from pyscipopt import quicksum

import rutloc
from benchmarks.records import Outcome, Trial
from benchmarks.solvers.plain import Plain
from rutloc_core.arrays import Floats, Mask

_STATUSES = {"optimal": "optimal", "timelimit": "time_limit"}
_SURE_ODDS, _NO_ODDS = 1e6, 1e-9
_TANGENTS = (1.0, 0.6, 0.3, 0.1, 0.02, 0.002)
_BALANCINGS = 100_000

PlanCost = Callable[[Mask], float]
"""A plan's cost, less its fixed costs."""


def solve(problem: rutloc.Problem, trial: Trial) -> Outcome:
    plain = Plain.of(problem)
    if plain is None or (state := _formulation(plain)) is None:
        return Outcome("unsupported")
    unit = plain.demand.mean() / (plain.alpha if plain.objective == "cost" else 1)
    model = pyscipopt.Model()
    model.hideOutput()
    model.setParam("constraints/nonlinear/assumeconvex", True)
    model.setParam("limits/time", trial.limit)
    opens = [model.addVar(vtype="B", obj=cost / unit) for cost in plain.fixed_costs]
    model.addCons(quicksum(opens) >= max(plain.min_count, plain.objective == "cost"))
    if plain.max_count < len(opens):
        model.addCons(quicksum(opens) <= plain.max_count)
    cost_of = state(model, opens, plain, plain.demand / plain.demand.mean())
    began = time.perf_counter()
    model.optimize()
    seconds = time.perf_counter() - began
    if model.getStatus() not in _STATUSES:
        return Outcome("failed", message=model.getStatus())
    status, nodes, dual = _STATUSES[model.getStatus()], model.getNTotalNodes(), model.getDualbound()
    bound = None if model.isInfinity(-dual) else dual * unit
    if not model.getNSols():
        return Outcome(status, seconds, None, bound, nodes)
    plan = np.array([model.getVal(x) > 0.5 for x in opens])
    cost = float(plain.fixed_costs[plan].sum() + cost_of(plan))
    return Outcome(status, seconds, cost, bound, nodes, int(plan.sum()))


def _formulation(plain: Plain) -> Callable[[Any, list[Any], Plain, Floats], PlanCost] | None:
    if plain.model != "logit":
        return None
    kind = plain.objective, plain.outside_costs is not None, plain.capacities is not None
    return {
        ("cost", False, False): _logit,
        ("cost", False, True): _capacitated,
        ("capture", True, False): _capture,
    }.get(kind)


def _logit(model: Any, opens: list[Any], plain: Plain, weights: Floats) -> PlanCost:
    """Minimise Σ a_j x_j − Σ (P_i / α) t_i."""
    _logsums(model, opens, plain, weights)
    utility = -plain.alpha * plain.costs
    return lambda plan: -plain.demand @ np.logaddexp.reduce(utility[:, plan], 1) / plain.alpha


def _logsums(model: Any, opens: list[Any], plain: Plain, weights: Floats) -> list[Any]:
    """t_i ≤ log Σ_j f_ij x_j, with each zone's f scaled by its largest. exp(t) ≤ Σ is slower."""
    nearest, logsums = plain.costs.min(axis=1), []
    for weight, row in zip(weights, plain.alpha * (nearest[:, None] - plain.costs), strict=True):
        pull = np.exp(row)
        access = model.addVar(lb=pull.min(), ub=pull.sum())
        logsums.append(model.addVar(lb=row.min(), ub=np.log(pull.sum()), obj=-weight))
        model.addCons(access == _dot(pull, opens))
        model.addCons(logsums[-1] <= pyscipopt.log(access))
    model.addObjoffset(plain.alpha * weights @ nearest)
    return logsums


def _capacitated(model: Any, opens: list[Any], plain: Plain, weights: Floats) -> PlanCost:
    """Shares y_ij ≤ x_j that respect the capacities, and t_i ≤ −Σ_j y_ij (α c_ij + log y_ij).

    Where x is fractional, logit's own bound on t and tangents to the perspective −y log(y / x)
    are far tighter.
    """
    assert plain.capacities is not None
    model.setParam("nlp/disable", True)  # its heuristics take far longer than the search
    excess = plain.alpha * (plain.costs - plain.costs.min(axis=1)[:, None])
    shares = [[model.addVar(ub=1) for _ in opens] for _ in weights]
    for logsum, row, costs in zip(
        _logsums(model, opens, plain, weights), shares, excess, strict=True
    ):
        entropies = [model.addVar(ub=1 / np.e) for _ in opens]
        for share, entropy, x in zip(row, entropies, opens, strict=True):
            model.addCons(share <= x)
            for point in _TANGENTS:
                model.addCons(entropy <= point * x - (1 + np.log(point)) * share)
            model.addCons(entropy + share * pyscipopt.log(share) <= 0)
        model.addCons(quicksum(row) == 1)
        model.addCons(logsum <= quicksum(entropies) - _dot(costs, row))
    room = np.minimum(plain.capacities, plain.heads.sum()) / plain.heads.mean()
    for column, most, x in zip(zip(*shares, strict=True), room, opens, strict=True):
        model.addCons(_dot(weights, column) <= most * x)
    model.addCons(_dot(room, opens) >= weights.sum())
    return lambda plan: _balanced_cost(plain, plan)


def _balanced_cost(plain: Plain, plan: Mask) -> float:
    """Scale down the pull of each overfull site, until every load fits."""
    assert plain.capacities is not None
    nearest = plain.costs[:, plan].min(axis=1)
    pulls = np.exp(plain.alpha * (nearest[:, None] - plain.costs[:, plan]))
    room, scales = np.minimum(plain.capacities[plan], plain.heads.sum()), np.ones(plan.sum())
    for _ in range(_BALANCINGS):
        before, scales = scales, np.minimum(room / ((plain.heads / (pulls @ scales)) @ pulls), 1)
        if np.allclose(scales, before, rtol=1e-13, atol=0):
            break
    logs = room @ np.log(scales) * plain.demand.sum() / plain.heads.sum()
    return plain.demand @ nearest + (logs - plain.demand @ np.log(pulls @ scales)) / plain.alpha


def _capture(model: Any, opens: list[Any], plain: Plain, weights: Floats) -> PlanCost:
    """Maximise Σ P_i t_i, where t_i ≤ 1 − 1 / (1 + Σ_j r_ij x_j) and r is the odds against outside.

    The submodular cut t_i ≤ Σ_j x_j r_ij / (1 + r_ij) tightens the root. Odds span too many orders
    of magnitude for SCIP, so a site that is all but sure to win a zone wins it whole.
    """
    assert plain.outside_costs is not None
    logs = plain.alpha * (plain.outside_costs[:, None] - plain.costs)
    odds = np.exp(np.minimum(logs, 2 * np.log(_SURE_ODDS)))
    for weight, row in zip(weights, np.where(odds < _NO_ODDS, 0, odds), strict=True):
        sure = row > _SURE_ODDS
        rest = np.where(sure, 0, row)
        most = np.sort(rest)[::-1][: plain.max_count].sum()
        won, access = model.addVar(ub=1, obj=-weight), model.addVar(lb=1, ub=1 + most)
        model.addCons(access <= 1 + _dot(rest, opens))
        model.addCons(won + access**-1 <= 1 + _dot(1.0 * sure, opens))
        model.addCons(won <= _dot(np.where(sure, 1, row / (1 + row)), opens))

    def cost_of(plan: Mask) -> float:
        return plain.demand @ np.expm1(-np.logaddexp.reduce(logs[:, plan], 1, initial=0))

    return cost_of


def _dot(coefficients: Floats, variables: Any) -> Any:
    return quicksum(c * x for c, x in zip(coefficients, variables, strict=True) if c)
