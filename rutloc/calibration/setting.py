"""The zones, the sites that are open today, and the costs between them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from rutloc.errors import InputError
from rutloc.options import CalibrationOptions, ProblemOptions, TableOptions, among, flag
from rutloc.options.validation import validated
from rutloc.problem.building import outside_costs_of
from rutloc.problem.file import StatedOptions
from rutloc.problem.objectives import Question
from rutloc.problem.travel_costs import travel_costs
from rutloc.readers import Tables, read_tables
from rutloc.readers.data.limits import check_table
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
    def of(cls, source: StatedOptions, observations: dict[str, Any]) -> Self:
        observed = CalibrationOptions(**validated(observations, CalibrationOptions))
        _check(observed)
        options = {name: value for name, value in source.options.items() if value is not None}
        if source.library_file is not None:
            raise InputError(
                f"{source.library_file} is no problem file (.toml) and no folder of tables. Put"
                " --costs before a table of travel costs, and --trips before one of trips."
            )
        if options.get("model", "logit") != "logit" or "sampler" in options:
            raise InputError("calibrate fits the logit model only. Give --model logit.")
        return cls(
            options, observed, read_tables(TableOptions(**among(options, TableOptions)), observed)
        )

    def __post_init__(self) -> None:
        check_table(self.tables.costs.shape, "calibrate", "Fit on one region, or on today's sites.")

    @property
    def decay(self) -> str:
        return self._stated.decay

    @cached_property
    def network(self) -> Mask:
        """The existing sites and the competitors, or all sites if none is marked.

        ArcGIS has no code for existing, so beside competitors alone the required sites are ours.
        """
        marked = np.zeros(len(self.tables.site_ids), np.bool_)
        for marks in (self.tables.existing, self.tables.competitor):
            marked |= False if marks is None else marks
        if marked.any() and self.tables.required is not None and not np.any(self.tables.existing):
            marked |= self.tables.required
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
        costs = np.full(len(self.tables.zone_ids), outside_costs_of(self._stated, self.tables))
        return np.log(costs) if self.decay == "power" else costs

    @cached_property
    def _all_costs(self) -> Floats:
        return travel_costs(self._stated, self.tables, Question()).block()

    @property
    def _stated(self) -> ProblemOptions:
        return ProblemOptions(**among(self.options, ProblemOptions))

    def trips(self) -> Floats:
        """The observed trips, of zones by sites."""
        assert self.tables.trips is not None
        zones, sites, counts, error = self.tables.trips
        if len(lost := np.flatnonzero(~self.reach[zones, sites])):
            raise error(self._unreachable(zones[lost[0]], sites[lost[0]]), lost[0])
        return sparse.coo_array((counts, (zones, sites)), self.reach.shape).toarray()

    def _unreachable(self, zone: int, site: int) -> str:
        if not self.network[site]:
            return (
                f"there are trips to {quoted(self.tables.site_ids[site])}, which is only a"
                " candidate. Mark it as existing or as a competitor, or remove its trips."
            )
        within = self.tables.zone_ids[zone] == self.tables.site_ids[site]
        option = "--diagonal-cost" if within else "--unreachable-cost"
        return (
            f"there are trips {self.pair(zone, site)}, but that pair has no cost, so it is"
            f" unreachable. Add its cost, give {option}, or remove the trips."
        )

    def pair(self, zone: int, site: int) -> str:
        return f"from {quoted(self.tables.zone_ids[zone])} to {quoted(self.tables.site_ids[site])}"

    def sites(self, marked: Mask) -> list[str]:
        return [self.tables.site_ids[site] for site in np.flatnonzero(marked)]

    def mean_trip(self, trips: Floats) -> float:
        return float(np.vdot(trips, self.costs) / trips.sum())


def _check(observed: CalibrationOptions) -> None:
    totals = [name for name in ("load_column", "mean_trip") if getattr(observed, name) is not None]
    if observed.has_trips:
        if totals:
            raise InputError(f"the trips already give what {flag(totals[0])} says. Leave one out.")
    elif not totals:
        raise InputError(
            "there is nothing to fit. Give observed trips with --trips, each site's users with"
            " --load-column, or the mean trip with --mean-trip."
        )
    elif observed.size_column is not None:
        raise InputError("--size-column needs observed trips. Give them with --trips.")
    elif observed.fit_attractiveness and observed.load_column is None:
        raise InputError("--fit-attractiveness needs --trips, or else --load-column.")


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
