"""HiGHS on the classic problem, with or without capacities, and on maximal covering.

Each minimises, and its first columns are the binary x of the sites.
"""

import math
import time
from typing import Any

import highspy
import numpy as np
from scipy import sparse

import rutloc
from benchmarks.records import Outcome, Trial
from benchmarks.solvers.plain import Plain
from rutloc_core.arrays import Floats, Mask

_STATUSES = {
    highspy.HighsModelStatus.kOptimal: "optimal",
    highspy.HighsModelStatus.kTimeLimit: "time_limit",
}
Rows = tuple[Any, Any, Any, Any]
"""The coefficients of x, those of the other columns, and the least and the most of their sums."""


def solve(problem: rutloc.Problem, trial: Trial) -> Outcome:
    plain = Plain.of(problem)
    if plain is None or plain.outside_costs is not None:
        return Outcome("unsupported")
    if plain.objective == "coverage":
        program = _covering(plain)
    elif (plain.objective, plain.model) == ("cost", "nearest"):
        program = _classic(plain)
    else:
        return Outcome("unsupported")
    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    solver.setOptionValue("threads", 1)
    solver.setOptionValue("mip_rel_gap", 0.0)
    solver.setOptionValue("time_limit", float(trial.limit))
    solver.passModel(program)
    began = time.perf_counter()
    solver.run()
    status, info, solution = solver.getModelStatus(), solver.getInfo(), solver.getSolution()
    sites = np.arange(len(plain.fixed_costs), dtype=np.int32)
    for _ in range(plain.alternatives - 1):  # each solve excludes the plans before it
        if status == highspy.HighsModelStatus.kOptimal:
            last = np.array(solver.getSolution().col_value[: len(sites)]) > 0.5
            solver.addRow(-np.inf, last.sum() - 1, len(sites), sites, 2.0 * last - 1)
            solver.run()
            status = solver.getModelStatus()
    seconds = time.perf_counter() - began
    if status not in _STATUSES:
        return Outcome("failed", message=solver.modelStatusToString(status))
    bound = info.mip_dual_bound if math.isfinite(info.mip_dual_bound) else None
    if not math.isfinite(info.objective_function_value):
        return Outcome(_STATUSES[status], seconds, None, bound, info.mip_node_count)
    plan = np.array(solution.col_value[: len(sites)]) > 0.5
    cost = info.objective_function_value if plain.capacities is not None else _cost(plain, plan)
    return Outcome(_STATUSES[status], seconds, cost, bound, info.mip_node_count, int(plan.sum()))


def _classic(plain: Plain) -> highspy.HighsLp:
    """The strong formulation: Σ a_j x_j + Σ P_i c_ij y_ij, where Σ_j y_ij = 1 and y_ij ≤ x_j.

    Capacities add Σ_i d_i y_ij ≤ K_j x_j, and their sum over the sites, from which HiGHS cuts.
    """
    zones, sites = plain.costs.shape
    each_site = sparse.eye(sites)
    rows: list[Rows] = [
        (None, sparse.kron(sparse.eye(zones), np.ones((1, sites)), "csr"), 1, 1),
        (
            -sparse.kron(np.ones((zones, 1)), each_site, "csr"),
            sparse.eye(zones * sites),
            -np.inf,
            0,
        ),
    ]
    if plain.capacities is not None:
        room = np.minimum(plain.capacities, plain.heads.sum())
        loads = sparse.kron(plain.heads[None], each_site, "csr")
        rows += [
            (-sparse.diags(room), loads, -np.inf, 0),
            (room[None], None, plain.heads.sum(), np.inf),
        ]
    return _program(plain, (plain.demand[:, None] * plain.costs).ravel(), rows)


def _covering(plain: Plain) -> highspy.HighsLp:
    """Σ a_j x_j − Σ P_i y_i, where y_i is at most 1, and at most the open sites within reach."""
    covers = sparse.csr_array(np.less_equal(plain.costs, plain.within or 0), dtype=float)
    return _program(plain, -plain.demand, [(-covers, sparse.eye(len(plain.demand)), -np.inf, 0)])


def _program(plain: Plain, costs: Floats, rows: list[Rows]) -> highspy.HighsLp:
    """Add the count and any other rows, and put the columns, all between 0 and 1, after x."""
    sites = len(plain.fixed_costs)
    rows = [*rows, (np.ones((1, sites)), None, plain.min_count, plain.max_count)]
    rows += [(terms[None], None, low, high) for terms, low, high in plain.rows]
    heights = [(left if right is None else right).shape[0] for left, right, _, _ in rows]
    matrix = sparse.bmat([each[:2] for each in rows], "csc")
    program = highspy.HighsLp()
    program.num_row_, program.num_col_ = matrix.shape
    program.offset_ = plain.constant
    program.col_cost_ = np.r_[plain.fixed_costs, costs]
    program.col_lower_, program.col_upper_ = np.zeros(matrix.shape[1]), np.ones(matrix.shape[1])
    program.row_lower_ = np.repeat([float(each[2]) for each in rows], heights)
    program.row_upper_ = np.repeat([float(each[3]) for each in rows], heights)
    program.a_matrix_.start_ = matrix.indptr
    program.a_matrix_.index_ = matrix.indices
    program.a_matrix_.value_ = matrix.data
    kinds = highspy.HighsVarType
    program.integrality_ = [kinds.kInteger] * sites + [kinds.kContinuous] * len(costs)
    return program


def _cost(plain: Plain, plan: Mask) -> float:
    nearest = plain.costs[:, plan].min(axis=1, initial=np.inf)
    each = -1.0 * (nearest <= (plain.within or 0)) if plain.objective == "coverage" else nearest
    return plain.constant + float(plain.fixed_costs[plan].sum() + plain.demand @ each)
