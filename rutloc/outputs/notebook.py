"""What `--out` writes, for a notebook: the tables as data frames, and the report inline."""

from dataclasses import dataclass, field
from html import escape
from importlib.util import find_spec
from typing import Any

import numpy as np

from rutloc.api.sweep import Sweep
from rutloc.outputs.formats import Table
from rutloc.outputs.geopackage import shapes_at
from rutloc.outputs.problem_data import ProblemData
from rutloc.outputs.saving import Outcome, check_outcome, figures_of, page_of
from rutloc.outputs.tables import flows_table, plan_tables, sweep_tables
from rutloc.problem.context import Places
from rutloc.problem.problem import Problem


@dataclass(frozen=True, eq=False)
class Frames:
    """pandas data frames with the columns of the CSV files. A missing table is None."""

    sites: Any = None
    zones: Any = None
    flows: Any = None
    groups: Any = None
    points: Any = None
    """A sweep's."""


@dataclass(frozen=True)
class Page:
    """A notebook shows it in a frame of its own, which keeps the styles of the two apart."""

    html: str = field(repr=False)

    def _repr_html_(self) -> str:
        style = "width: 100%; height: 900px; border: 0"
        page = escape(self.html)
        return f'<iframe sandbox="allow-scripts" style="{style}" srcdoc="{page}"></iframe>'


def report(problem: Problem, outcome: Outcome) -> Page:
    """The report of this problem's result, evaluation or sweep, without writing a file."""
    check_outcome(problem, outcome)
    return Page(page_of(ProblemData.of(problem), outcome))


def frames(problem: Problem, outcome: Outcome) -> Frames:
    """The tables of this problem's result, evaluation or sweep.

    Where geopandas is installed, a table whose rows have coordinates is a GeoDataFrame.
    """
    check_outcome(problem, outcome)
    if find_spec("pandas") is None:
        raise ImportError("data frames need pandas. Install it: pip install pandas")
    if isinstance(outcome, Sweep):
        tables = sweep_tables(outcome, problem.site_ids)
    else:
        plan, best = figures_of(ProblemData.of(problem), outcome)
        tables = plan_tables(plan, best) | {"flows": flows_table(plan)} if plan else {}
    found = {name: _frame(table) for name, table in tables.items()}
    if find_spec("geopandas") and problem.context.places:
        found = _placed(found, problem.site_ids, problem.context.places)
    return Frames(**found)


def _frame(table: Table) -> Any:
    import pandas

    frame = pandas.DataFrame(
        {
            name: each if isinstance(each, np.ndarray) and each.dtype != object else list(each)
            for name, each in table.items()
        }
    )
    return frame.replace([np.inf, -np.inf], np.nan)


def _placed(found: dict[str, Any], site_ids: tuple[str, ...], places: Places) -> dict[str, Any]:
    """Sites and zones become points, and flows become lines."""
    import geopandas

    known = {"zone": (places.zone_ids, places.zone_points), "site": (site_ids, places.site_points)}
    at = {
        kind: dict(zip(ids, xy, strict=True)) for kind, (ids, xy) in known.items() if xy is not None
    }
    placed = dict(found)
    for name, ends in {"sites": ["site"], "zones": ["zone"], "flows": ["zone", "site"]}.items():
        if name not in found or not set(ends) <= set(at):
            continue
        rows = found[name][ends].itertuples(index=False)
        spots = np.array([[at[k][key] for k, key in zip(ends, row, strict=True)] for row in rows])
        shapes = shapes_at(spots.reshape((-1, 2, 2) if ends[1:] else (-1, 2)))
        placed[name] = geopandas.GeoDataFrame(found[name], geometry=shapes, crs=places.crs)
    return placed
