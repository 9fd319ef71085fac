"""A problem's travel costs as a long table, with nothing solved."""

import os
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Self, Unpack

import numpy as np

from rutloc.options import PROBLEM_GROUPS, TableOptions, among
from rutloc.options.arguments import ProblemArguments
from rutloc.options.validation import validated
from rutloc.problem.advice import refuse_warnings
from rutloc.problem.file import StatedOptions, stated_options
from rutloc.problem.travel_costs import reach_of
from rutloc.readers import Tables, read_library_file, read_tables
from rutloc.readers.data.limits import check_pairs
from rutloc.readers.data.tables import Needs
from rutloc_core.problem.costs import Costs

if TYPE_CHECKING:
    import pyarrow


def cost_table(
    path: str | os.PathLike[str] | None = None, **options: Unpack[ProblemArguments]
) -> "pyarrow.Table":
    """Return what `rutloc costs` writes: `from_id`, `to_id` and `travel_time`, as an Arrow table.

    It takes a problem file or a folder, or the arguments of `Problem`. The zones need no demand.
    Pairs past `max_cost`, or else `within`, are left out. Doubts are raised as Python's warnings.
    """
    import pyarrow

    table = CostTable.of(stated_options(path, None, validated(options, *PROBLEM_GROUPS)))
    for warning in table.tables.warnings:
        warnings.warn(warning, stacklevel=2)
    return pyarrow.concat_tables(table.parts())


@dataclass(frozen=True)
class CostTable:
    tables: Tables
    costs: Costs

    @classmethod
    def of(cls, stated: StatedOptions) -> Self:
        reach, options = reach_of(stated.options), among(stated.options, TableOptions)
        if stated.library_file is None:
            needs = Needs(reach, demand=options.get("candidates_every") is not None)
            tables = read_tables(TableOptions(**options), needs=needs)
        else:
            tables = read_library_file(stated.library_file)
        if stated.options.get("strict"):
            refuse_warnings(tables.warnings)
        costs = tables.costs.within(reach) if reach < np.inf else tables.costs
        check_pairs(costs.size, 0, "Give a lower --max-cost.")
        return cls(tables, costs)

    def parts(self) -> Iterator["pyarrow.Table"]:
        """Zone after zone. Costs that are not from roads are called `cost`."""
        import pyarrow

        sites = pyarrow.array(self.tables.site_ids)
        name = "cost" if self.tables.routes is None else "travel_time"
        for run, chunk in self.costs.chunks():
            pairs, zones = chunk.pairs(), pyarrow.array(self.tables.zone_ids[run])
            ids = {"from_id": zones.take(pairs.zones), "to_id": sites.take(pairs.sites)}
            yield pyarrow.table(ids | {name: pairs.costs})
