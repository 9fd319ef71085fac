"""SCIP on logit, as a convex MINLP.

Minimise Σ a_j x_j − Σ (P_i / α_i) t_i, where t_i ≤ log s_i, s_i = Σ_j f_ij x_j and x is binary.
Each zone's f is scaled by its largest, and the objective by the mean weight. Those, finite bounds
on s and t, and being told of the convexity all speed SCIP up; exp(t) ≤ s slows it down.
"""

import time
from typing import Any

import numpy as np
import pyscipopt

import rutloc
from benchmarks.records import Outcome, Trial
from benchmarks.solvers.plain import Plain
from rutloc_core.arrays import Floats

_STATUSES = {"optimal": "optimal", "timelimit": "time_limit"}


def solve(problem: rutloc.Problem, trial: Trial) -> Outcome:
    plain = Plain.of(problem)
    if plain is None or plain.model != "logit":
        return Outcome("unsupported")
    utility = -plain.alpha * plain.costs
    weights = plain.demand / plain.alpha
    model, opens = _program(plain, utility, weights)
    model.setParam("limits/time", trial.limit)
    began = time.perf_counter()
    model.optimize()
    seconds = time.perf_counter() - began
    if model.getStatus() not in _STATUSES:
        return Outcome("failed", message=model.getStatus())
    status, nodes, dual = _STATUSES[model.getStatus()], model.getNTotalNodes(), model.getDualbound()
    bound = None if model.isInfinity(-dual) else dual * weights.mean()
    if not model.getNSols():
        return Outcome(status, seconds, None, bound, nodes)
    # SCIP's own objective holds only to its tolerance, so its plan is priced afresh.
    plan = np.array([model.getVal(x) > 0.5 for x in opens])
    cost = plain.fixed_costs[plan].sum() - weights @ np.logaddexp.reduce(utility[:, plan], 1)
    return Outcome(status, seconds, float(cost), bound, nodes, int(plan.sum()))


def _program(plain: Plain, utility: Floats, weights: Floats) -> tuple[Any, list[Any]]:
    model, unit = pyscipopt.Model(), weights.mean()
    model.hideOutput()
    model.setParam("constraints/nonlinear/assumeconvex", True)
    opens = [model.addVar(vtype="B", obj=cost / unit) for cost in plain.fixed_costs]
    model.addCons(pyscipopt.quicksum(opens) >= max(plain.min_count, 1))
    if plain.max_count < len(opens):
        model.addCons(pyscipopt.quicksum(opens) <= plain.max_count)
    best = utility.max(axis=1)
    for weight, row in zip(weights, utility - best[:, None], strict=True):
        pull = np.exp(row)
        access = model.addVar(lb=pull.min(), ub=pull.sum())
        logsum = model.addVar(lb=row.min(), ub=np.log(pull.sum()), obj=-weight / unit)
        model.addCons(access == pyscipopt.quicksum(f * x for f, x in zip(pull, opens, strict=True)))
        model.addCons(logsum <= pyscipopt.log(access))
    model.addObjoffset(-(weights @ best) / unit)
    return model, opens
