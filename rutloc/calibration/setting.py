"""The zones, the sites that are open today, and the costs between them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from rutloc.calibration.options import CalibrationOptions
from rutloc.errors import InputError
from rutloc.options import ProblemOptions, TableOptions, among
from rutloc.problem.building import travel_costs
from rutloc.problem.file import StatedOptions
from rutloc.readers import Columns, Tables, read_tables
from rutloc.wording import quoted
from rutloc_core.arrays import Floats, Indices, Mask


@dataclass(frozen=True, eq=False)
class Setting:
    """Arrays cover every site of the tables. One that is not open today is out of reach."""

    options: dict[str, Any]
    """Those of the problem, as far as they are given."""
    observed: CalibrationOptions
    tables: Tables

    @classmethod
    def of(cls, source: StatedOptions, observed: CalibrationOptions) -> Self:
        options = {name: value for name, value in source.options.items() if value is not None}
        if source.library_file is not None:
            raise InputError(
                f"{source.library_file} is no problem file (.toml) and no folder of tables. Put"
                " --costs before a table of travel costs, and --trips before one of trips."
            )
        if options.get("model", "logit") != "logit" or "sampler" in options:
            raise InputError("calibrate fits the logit model only. Give --model logit.")
        given = TableOptions(**among(options, TableOptions))
        figure = observed.size_column if observed.has_trips else observed.load_column
        # Where trips within a zone were not counted, a guessed cost for them would bias α.
        guess = not observed.has_trips
        columns = replace(Columns.of(given), site_figure=figure, guess_diagonal=guess)
        tables = read_tables(
            given.costs, given.zones, given.sites, columns, needs_demand=not observed.has_trips
        )
        return cls(options, observed, tables)

    @property
    def decay(self) -> str:
        return self._stated.decay

    @cached_property
    def network(self) -> Mask:
        """The existing sites and the competitors, or all sites if none is marked."""
        marked = np.zeros(len(self.tables.site_ids), np.bool_)
        for marks in (self.tables.existing, self.tables.competitor):
            marked |= False if marks is None else marks
        return marked if marked.any() else ~marked

    @cached_property
    def attractiveness(self) -> Floats:
        given = self.tables.attractiveness
        return np.ones(len(self.tables.site_ids)) if given is None else given

    @cached_property
    def reach(self) -> Mask:
        return np.isfinite(self._all_costs) & self.network

    @cached_property
    def costs(self) -> Floats:
        """0 for a pair that is out of reach."""
        return np.where(self.reach, self._all_costs, 0.0)

    @cached_property
    def deterrence(self) -> Floats:
        """What α multiplies: the cost, or under power decay its logarithm."""
        if self.decay != "power":
            return self.costs
        return np.log(self.costs, where=self.reach, out=np.zeros_like(self.costs))

    @cached_property
    def outside_deterrence(self) -> Floats:
        """Infinite for a zone with no outside option."""
        own = np.inf if self.tables.outside_costs is None else self.tables.outside_costs
        costs = np.full(len(self.tables.zone_ids), self.options.get("outside_cost", own))
        if self.decay == "power" and costs.min() <= 0:
            raise InputError(f"an outside cost is {costs.min():g}. --decay power needs it above 0.")
        return np.log(costs) if self.decay == "power" else costs

    @cached_property
    def _all_costs(self) -> Floats:
        return travel_costs(self._stated, self.tables)

    @property
    def _stated(self) -> ProblemOptions:
        return ProblemOptions(**among(self.options, ProblemOptions))

    def pair(self, zone: int, site: int) -> str:
        return f"from {quoted(self.tables.zone_ids[zone])} to {quoted(self.tables.site_ids[site])}"

    def sites(self, marked: Mask) -> list[str]:
        return [self.tables.site_ids[site] for site in np.flatnonzero(marked)]

    def mean_trip(self, trips: Floats) -> float:
        return float(np.vdot(trips, self.costs) / trips.sum())


def groups_of(reach: Mask, chosen: Mask) -> tuple[Indices, Indices]:
    """Number the groups of zones and of sites within which attractiveness can be compared.

    One site is compared with another where a zone chose the one and could reach the other. A group
    holds the sites that such comparisons link in both directions.
    """
    links = sparse.block_array(
        [[None, sparse.csr_array(reach)], [sparse.csr_array(chosen.T), None]]
    )
    _, labels = connected_components(links, connection="strong")
    return labels[: len(reach)].astype(np.int64), labels[len(reach) :].astype(np.int64)
