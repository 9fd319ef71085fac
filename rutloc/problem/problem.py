"""A problem as its user states it."""

import copy
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self, Unpack

from rutloc.options import PROBLEM_GROUPS, ProblemOptions, TableOptions, among, declared
from rutloc.options.arguments import ProblemArguments
from rutloc.options.validation import validated
from rutloc.problem import advice, building
from rutloc.problem.aversion import with_aversion
from rutloc.problem.context import Context
from rutloc.problem.file import EXAMPLES, StatedOptions, stated_options
from rutloc.problem.question import question_of
from rutloc.problem.quotas import columns_named
from rutloc.problem.restating import restated
from rutloc.problem.travel_costs import reach_of
from rutloc.readers import Tables, read_library_file, read_tables
from rutloc.readers.data.tables import Needs
from rutloc.readers.maps.timing import timed
from rutloc_core.problem.instance import Instance


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Problem(ProblemOptions):
    """Zones, candidate sites, how people choose among them, and the planner's constraints.

    `costs`, `zones` and `sites` are each a file, a data frame or a mapping of columns, and `costs`
    may be an array of zones by sites. The other arguments are the options of `rutloc solve`.
    Tables are read and checked at once: bad input raises `InputError`.
    """

    tables: Tables = field(init=False)
    arrays: Instance = field(init=False)
    """Arrays that follow the tables' zones and sites. For a sampled model they lack the noise."""
    context: Context = field(init=False)

    def __post_init__(self) -> None:
        self._fill(among(vars(self), *PROBLEM_GROUPS))

    @classmethod
    def read(cls, path: str | os.PathLike[str], **options: Unpack[ProblemArguments]) -> Self:
        """Load a problem file, a folder, or an OR-Library or UflLib file. Options override it."""
        return cls.stated(stated_options(path, None, validated(options, *PROBLEM_GROUPS)))

    @classmethod
    def example(cls, name: str, **options: Unpack[ProblemArguments]) -> Self:
        """Load a built-in example: "turin" is the paper's. Options override it."""
        return cls.stated(stated_options(None, name, validated(options, *PROBLEM_GROUPS)))

    @classmethod
    def stated(cls, stated: StatedOptions, tables: Tables | None = None) -> Self:
        """`tables` are those of these options, if they have been read."""
        options = among(stated.options, *PROBLEM_GROUPS)
        if stated.library_file is not None:
            tables = read_library_file(stated.library_file)
        problem = object.__new__(cls)
        defaults = dict.fromkeys(declared(*PROBLEM_GROUPS))
        problem._fill(defaults | options, tables)
        return problem

    def replace(self, **changes: Unpack[ProblemArguments]) -> Self:
        """Return a copy with these options changed; None resets one. Unchanged tables are kept."""
        problem = copy.copy(self)
        for cached in ("instance", "warnings"):
            vars(problem).pop(cached, None)
        problem._fill(changes, None if among(changes, TableOptions) else self.tables)
        return problem

    @property
    def labels(self) -> Context:
        """The name that `context` had in 0.2.0."""
        return self.context

    @property
    def zone_ids(self) -> Sequence[str]:
        return self.tables.zone_ids

    @property
    def site_ids(self) -> tuple[str, ...]:
        return self.tables.site_ids

    @property
    def notes(self) -> tuple[str, ...]:
        """How each table was read, and what was ignored."""
        read = (note.removeprefix(f"{EXAMPLES}{os.sep}") for note in self.tables.notes)
        return (*read, *advice.notes(self, self.tables, self.arrays, self.context))

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """What is allowed but likely a mistake, such as an α meant for another unit of cost."""
        return (
            *self.tables.warnings,
            *advice.warnings(self, self.tables, self.arrays, self.context.question),
        )

    @cached_property
    def instance(self) -> Instance:
        """What the core solves. A sampled model has a zone for each draw here."""
        sample = self.context.sample
        return restated(self.arrays if sample is None else sample.expand(), self.context.question)

    def __repr__(self) -> str:
        zones, sites = self.arrays.costs.shape
        return f"<Problem: {zones} zones, {sites} sites, {self.context.model}>"

    def _fill(self, options: Mapping[str, Any], tables: Tables | None = None) -> None:
        """Fill in an instance that nobody else holds yet."""
        vars(self).update(validated(options, *PROBLEM_GROUPS))
        given, reach = TableOptions(**among(vars(self), TableOptions)), reach_of(vars(self))
        tables = tables or read_tables(given, needs=needs_of(vars(self)))
        vars(self)["tables"] = timed(tables, reach, self.cost_factor)
        question = question_of(self, self.tables)
        vars(self)["arrays"] = building.instance_of(self, self.tables, question)
        question = with_aversion(question, self.arrays)
        vars(self)["context"] = building.context_of(self, self.tables, question, self.arrays)
        advice.check_reach(self.tables, self.arrays, question)
        if self.strict:
            advice.refuse_warnings(self.warnings)


def needs_of(options: Mapping[str, Any]) -> Needs:
    quotas = columns_named(options.get("quota") or (), options.get("quotas"))
    needs = Needs(reach_of(options), zone_groups=options.get("group_by"), site_groups=quotas)
    return needs._replace(cut_off=options.get("max_cost") is not None)
