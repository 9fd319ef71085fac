"""The α that gives a mean trip, and the attractiveness that gives each site's load."""

from collections.abc import Callable
from functools import cache

import numpy as np
from scipy.optimize import brentq

from rutloc.calibration.estimate import Estimate, Figure, levelled
from rutloc.calibration.likelihood import Choices, maximise, shares_of
from rutloc.calibration.setting import Setting, groups_of
from rutloc.errors import InputError
from rutloc.wording import counted, listed
from rutloc_core.arrays import Floats

_DOUBLINGS = 40
_SAME = 1e-9


class _UnmetLoadsError(InputError):
    pass


def fit_totals(setting: Setting) -> Estimate:
    model = _Model(setting)
    mean_trip = setting.observed.mean_trip
    alpha = setting.options.get("alpha", setting.tables.alpha)
    if mean_trip is not None:
        guess = 1.0 if setting.decay == "power" else 1 / max(mean_trip, model.least_trip)
        alpha = _alpha_for(mean_trip, lambda at: setting.mean_trip(model.at(at)[0]), guess)
    elif alpha is None:
        raise InputError("--load-column needs α too. Give --alpha, or --mean-trip to find it.")
    fitted, attractiveness = model.at(alpha)
    return Estimate(
        alpha=Figure(float(alpha) if np.ndim(alpha) == 0 else None),
        attractiveness=attractiveness,
        fitted_sites=np.isfinite(model.loads),
        fitted=fitted,
        loads=None if setting.observed.load_column is None else model.loads,
        notes=model.notes,
        warnings=model.warnings,
    )


class _Model:
    """Today's trips at any α. A site of unknown load keeps the attractiveness it was given."""

    def __init__(self, setting: Setting) -> None:
        self.setting, figures = setting, setting.tables.site_figures
        self.notes: list[str] = []
        self.warnings: list[str] = []
        self.loads = np.where(setting.network, np.nan if figures is None else figures, np.nan)
        self._known = self.loads > 0
        self._given = np.isnan(self.loads) & (setting.attractiveness > 0)
        reach, demand = setting.reach & (self._known | self._given), setting.tables.demand
        if figures is not None and not self._known.any():
            raise InputError("--load-column: no site that is open today has any users. Check it.")
        self._zones = (demand > 0) & reach.any(axis=1)
        if not self._zones.any():
            raise InputError("no zone with demand can reach a site that is open today. Check both.")
        if lost := int(((demand > 0) & ~self._zones).sum()):
            self.warnings.append(f"Left out {counted(lost, 'zone')} with no open site in reach.")
        self._reach, self._people = reach[self._zones], demand[self._zones]
        self._deterrence = setting.deterrence[self._zones]
        self._outside = setting.outside_deterrence[self._zones]
        self._effects = np.zeros(self._known.sum())
        nearest = np.where(self._reach, setting.costs[self._zones], np.inf).min(axis=1)
        self.least_trip = float(np.average(nearest, weights=self._people))
        if figures is not None:
            self._scale_loads()

    def at(self, alpha: float | Floats) -> tuple[Floats, Floats]:
        """The trips of zones by sites, and every site's attractiveness."""
        alphas = np.broadcast_to(alpha, len(self._zones))[self._zones]
        attractiveness = np.where(self.loads == 0, 0.0, self.setting.attractiveness)
        logs = np.log(attractiveness, where=self._given, out=np.zeros_like(attractiveness))
        utilities = np.where(self._reach, logs - alphas[:, None] * self._deterrence, -np.inf)
        outside = -alphas * self._outside
        if self._known.any():
            effects = self._effects_for(utilities, outside)
            utilities[:, self._known] += effects
            attractiveness[self._known] = np.exp(np.clip(effects, -700, 700))
        trips = np.zeros(self.setting.reach.shape)
        trips[self._zones] = self._people[:, None] * shares_of(utilities, outside)[0]
        return trips, attractiveness

    def _scale_loads(self) -> None:
        """Where people have nowhere else to go, the loads can only be shares of the demand."""
        known = self._known
        if idle := self.setting.sites(known & ~self._reach.any(axis=0)):
            raise InputError(
                f"{listed(idle)} has users, but no zone with demand can reach it. Add its costs."
            )
        zone_groups, groups = groups_of(self._reach[:, known], self._reach[:, known])
        count = max(zone_groups.max(), groups.max()) + 1
        elsewhere = np.isfinite(self._outside) | self._reach[:, self._given].any(axis=1)
        self._groups, self._closed = groups, np.bincount(zone_groups, elsewhere, count)[groups] == 0
        demand = np.bincount(zone_groups, self._people, count)[groups]
        users = np.bincount(groups, self.loads[known], count)[groups]
        if (crowded := ~self._closed & (users >= demand)).any():
            raise InputError(
                f"the loads add up to {users[crowded][0]:,.10g}, which leaves none of a demand of"
                f" {demand[crowded][0]:,.10g} for the outside option or the sites with no load."
                " Give loads and demand in one unit."
            )
        before = self.loads[known].sum()
        self.loads[known] *= np.where(self._closed, demand / users, 1.0)
        if (abs(demand / users - 1)[self._closed] > 1e-6).any():
            self.notes.append(
                f"The loads add up to {before:,.10g}. They are taken as shares of the demand, and"
                f" scaled to {self.loads[known].sum():,.10g}."
            )
        if blank := self.setting.sites(self._given & self.setting.network):
            self.notes.append(f"With no load, {listed(blank)} keeps its attractiveness.")
        if self._closed.any() and len(set(groups.tolist())) > 1:
            self.warnings.append(
                "The loads cannot compare attractiveness between groups of sites that share no"
                " zone. Each group keeps the level that it was given."
            )

    def _effects_for(self, utilities: Floats, outside: Floats) -> Floats:
        known, loads = self._known, self.loads[self._known]
        others = np.logaddexp(outside, np.logaddexp.reduce(utilities[:, ~known], axis=1))
        offsets, none = utilities[:, known], np.zeros(0)
        choices = Choices(self._people, offsets, np.zeros((0, *offsets.shape)), others)
        fit = maximise(choices, none, loads, none, self._effects)
        if not fit.converged:
            short = np.zeros_like(known)
            short[known] = self._people @ fit.shares < loads * (1 - _SAME)
            raise _UnmetLoadsError(
                f"no attractiveness gives these loads: too few people can reach"
                f" {listed(self.setting.sites(short))}. Check the loads, the demand and α, or give"
                " --unreachable-cost."
            )
        level = levelled(fit.effects, self._groups, self.setting.attractiveness[known])
        self._effects = np.where(self._closed, level, fit.effects)
        return self._effects


def _alpha_for(target: float, mean_at: Callable[[float], float], guess: float) -> float:
    """The mean trip falls as α rises. So α doubles until it is too large, and is then narrowed."""
    mean_at = cache(mean_at)
    low, high = _SAME**2 * guess, guess
    longest = shortest = mean_at(low)
    for _ in range(_DOUBLINGS):
        try:
            mean = mean_at(high)
        except _UnmetLoadsError:  # choice is too sharp to compute, and the mean is near its least
            break
        if mean < target * (1 - _SAME) and target < longest * (1 - _SAME):
            return float(brentq(lambda at: mean_at(at) - target, low, high, xtol=_SAME * high))
        settled = shortest - mean <= _SAME * mean
        shortest = min(shortest, mean)
        if settled:
            break
        low, high = high if mean > target else low, 2 * high
    if longest - shortest <= _SAME * longest:
        raise InputError(
            f"the mean trip cannot determine α: it is {longest:.6g} at any α, as no zone has a"
            " choice that changes it. Observe trips instead."
        )
    raise InputError(
        f"no α gives a mean trip of {target:g}. It must lie between {shortest:.6g}, when people go"
        f" no further than they must, and {longest:.6g}, when cost does not matter to them. Check"
        " that it is one way, and in the unit of the travel costs."
    )
