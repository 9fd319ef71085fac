"""The problem's tables, and the room that the capped bound's kernels work in."""

from typing import NamedTuple

import numpy as np

from rutloc_core.arrays import Floats, Floats2D, Indices2D, Singles2D
from rutloc_core.bounds.logit import terms
from rutloc_core.bounds.newton.step import MOST_MOVING, Step, new_step
from rutloc_core.bounds.node_rows import NodeRows
from rutloc_core.kernels.simd import WIDTH, aligned
from rutloc_core.models.protocol import LogitTables

FIXED, X, R, REDUCED, BEST, ORIGIN, SCRATCH = range(7)
"""Rows by site: a; x; r; the reduced value; the same for the best bound; x before a step; spare."""
FREE_SITES, SUPPORT, RUNS = range(3)
"""Room for lists: the free sites; those with x > 0; runs of zones."""


class Workspace(NamedTuple):
    f: Floats2D
    zones: Floats2D
    sites: Floats2D
    lists: Indices2D
    factor: Singles2D
    """Of the Hessian. It only guides, so single precision will do."""
    best_multipliers: Floats
    node_rows: NodeRows
    step: Step
    offset: float
    rounding: float
    unit: float
    """Σ p, or the most that can be captured. Steps are found in this unit, so that one set of
    tolerances serves every problem."""
    capture: bool


def new_workspace(model: LogitTables, node_rows: NodeRows) -> Workspace:
    f, p, fixed = model.f, model.p, model.fixed_costs
    sites, zones = len(fixed), f.shape[1]
    space = Workspace(
        f=f,
        zones=aligned(terms.ROWS, zones),
        sites=np.zeros((SCRATCH + 1, sites + 1)),
        lists=np.zeros((RUNS + 1, max(sites, zones // WIDTH) + 1), np.int64),
        factor=aligned(min(sites, MOST_MOVING) + 3, zones, np.float32),
        best_multipliers=np.zeros_like(node_rows.multipliers),
        node_rows=node_rows,
        step=new_step(sites, len(node_rows.given)),
        offset=model.offset,
        rounding=model.scale.rounding,
        unit=(model.scale.magnitude if model.capture else float(p.sum())) or 1.0,
        capture=model.capture,
    )
    space.zones[terms.P], space.sites[FIXED, :sites] = p[0], fixed
    return space
