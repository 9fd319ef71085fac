"""HiGHS on the classic problem, in its strong formulation.

Minimise Σ a_j x_j + Σ P_i c_ij y_ij, where Σ_j y_ij = 1, y_ij ≤ x_j and x is binary.
"""

import math
import time

import highspy
import numpy as np
from scipy import sparse

import rutloc
from benchmarks.records import Outcome, Trial
from benchmarks.solvers.plain import Plain

_STATUSES = {
    highspy.HighsModelStatus.kOptimal: "optimal",
    highspy.HighsModelStatus.kTimeLimit: "time_limit",
}


def solve(problem: rutloc.Problem, trial: Trial) -> Outcome:
    plain = Plain.of(problem)
    if plain is None or plain.model != "nearest":
        return Outcome("unsupported")
    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    solver.setOptionValue("threads", 1)
    solver.setOptionValue("mip_rel_gap", 0.0)
    solver.setOptionValue("time_limit", float(trial.limit))
    solver.passModel(_program(plain))
    began = time.perf_counter()
    solver.run()
    seconds = time.perf_counter() - began
    status, info = solver.getModelStatus(), solver.getInfo()
    if status not in _STATUSES:
        return Outcome("failed", message=solver.modelStatusToString(status))
    bound = info.mip_dual_bound if math.isfinite(info.mip_dual_bound) else None
    if not math.isfinite(info.objective_function_value):
        return Outcome(_STATUSES[status], seconds, None, bound, info.mip_node_count)
    plan = np.array(solver.getSolution().col_value[: len(plain.fixed_costs)]) > 0.5
    cost = plain.fixed_costs[plan].sum() + plain.demand @ plain.costs[:, plan].min(axis=1)
    return Outcome(
        _STATUSES[status], seconds, float(cost), bound, info.mip_node_count, int(plan.sum())
    )


def _program(plain: Plain) -> highspy.HighsLp:
    """The columns are x, then y by zone. The rows are assignments, links, and the count."""
    zones, sites = plain.costs.shape
    pairs = zones * sites
    blocks = [
        [None, sparse.kron(sparse.eye(zones), np.ones((1, sites)), "csr")],
        [-sparse.kron(np.ones((zones, 1)), sparse.eye(sites), "csr"), sparse.eye(pairs)],
        [np.ones((1, sites)), None],
    ]
    matrix = sparse.bmat(blocks, "csc")
    program = highspy.HighsLp()
    program.num_row_, program.num_col_ = matrix.shape
    travel = plain.demand[:, None] * plain.costs
    program.col_cost_ = np.r_[plain.fixed_costs, travel.ravel()]
    program.col_lower_, program.col_upper_ = np.zeros(sites + pairs), np.ones(sites + pairs)
    program.row_lower_ = np.r_[np.ones(zones), np.full(pairs, -np.inf), plain.min_count]
    program.row_upper_ = np.r_[np.ones(zones), np.zeros(pairs), plain.max_count]
    program.a_matrix_.start_ = matrix.indptr
    program.a_matrix_.index_ = matrix.indices
    program.a_matrix_.value_ = matrix.data
    kinds = highspy.HighsVarType
    program.integrality_ = [kinds.kInteger] * sites + [kinds.kContinuous] * pairs
    return program
