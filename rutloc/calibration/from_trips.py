"""α, and perhaps attractiveness, by maximum likelihood from trips between zones and sites.

Each zone's number of trips is taken as given. Logit's ratios between sites do not depend on the
other alternatives, so an outside option plays no part.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import log_softmax

from rutloc.calibration import doubts
from rutloc.calibration.estimate import Estimate, Figure, levelled
from rutloc.calibration.likelihood import Choices, Curvature, maximise
from rutloc.calibration.setting import Setting, groups_of
from rutloc.errors import InputError
from rutloc.wording import listed
from rutloc_core.arrays import Floats, Mask

_ZONES_FOR_ROBUST = 5
_NO_ALPHA = "the trips cannot determine α"


class _Fitted(NamedTuple):
    figures: list[Figure]
    """α, and γ if there are sizes."""
    sites: Mask
    effects: Floats
    """Of those sites."""
    trips: Floats
    log_likelihood: float


def fit_trips(setting: Setting) -> Estimate:
    trips = setting.trips()
    reach = setting.reach & (trips.sum(axis=1) > 0)[:, None]
    warnings = [
        *doubts.of_diagonal(setting, trips, reach),
        *doubts.of_missing_pairs(setting, trips, reach),
    ]
    attractiveness, fitted_sites = setting.attractiveness.copy(), np.zeros_like(setting.network)
    sizes = None if setting.observed.size_column is None else _sizes(setting)
    if setting.observed.fit_attractiveness:
        # Choices between groups are certain at the optimum, where their effects part without end.
        zone_groups, groups = groups_of(reach, trips > 0)
        fit = _fit(setting, trips, reach & (zone_groups[:, None] == groups))
        effects = levelled(fit.effects, groups[fit.sites], attractiveness[fit.sites])
        fitted_sites = reach.sum(axis=0) > 0
        attractiveness[fitted_sites] = 0
        attractiveness[fit.sites] = np.exp(effects)
        warnings += doubts.of_effects(setting, fit.sites, groups)
    elif sizes is not None and _varies(sizes, reach & (sizes > 0)):
        fit = _fit(setting, trips, reach & _possible(setting, trips, sizes), sizes)
        fitted_sites = np.isfinite(sizes)
        attractiveness = _by_size(sizes, fit.figures[1].value or 0.0, fit.sites)
        warnings += doubts.of_size(setting, fit.figures[1], ~fitted_sites)
    else:
        fit = _fit(setting, trips, reach & _possible(setting, trips, attractiveness))
        if sizes is not None:
            warnings.append(doubts.SIZES_ALIKE)
    return Estimate(
        alpha=fit.figures[0],
        size_exponent=next(iter(fit.figures[1:]), Figure()),
        attractiveness=attractiveness,
        fitted_sites=fitted_sites,
        fitted=fit.trips,
        trips=trips,
        loads=np.where(setting.network, trips.sum(axis=0), np.nan),
        log_likelihood=fit.log_likelihood,
        warnings=[*warnings, *doubts.of_alpha(fit.figures[0])],
    )


def _fit(setting: Setting, trips: Floats, reach: Mask, sizes: Floats | None = None) -> _Fitted:
    """Fit the choices among these pairs."""
    free, sites = setting.observed.fit_attractiveness, reach.sum(axis=0) > 0
    used = np.ix_(reach.sum(axis=1) > 0, sites)
    seen = trips[used]
    excess, unit = _excess(setting.deterrence[used], reach[used], seen)
    features, units, start, offsets = [-excess / unit], [unit], [1.0], np.zeros(sites.sum())
    if sizes is not None:
        features.append(np.log(sizes[sites]) * np.ones_like(excess))
        units, start = [unit, 1.0], [1.0, 0.0]
    elif not free:
        offsets = np.log(setting.attractiveness[sites])
    choices = Choices(
        people=seen.sum(axis=1),
        offsets=np.where(reach[used], offsets, -np.inf),
        features=np.array(features),
        outside=np.full(len(seen), -np.inf),
    )
    sums, loads = np.tensordot(choices.features, seen), seen.sum(axis=0) if free else None
    fit = maximise(choices, sums, loads, np.array(start), np.zeros_like(offsets))
    if not fit.converged:
        raise InputError(_why_undetermined(free, sizes is not None))
    errors = Curvature(choices, fit.shares, with_effects=free).errors(seen)
    figures = [
        Figure(value, error, robust if len(seen) >= _ZONES_FOR_ROBUST else None)
        for value, error, robust in (np.array([fit.weights, *errors]) / units).T.tolist()
    ]
    fitted = np.zeros_like(trips)
    fitted[used] = choices.people[:, None] * fit.shares
    logs = log_softmax(choices.utilities(fit.weights, fit.effects), axis=1)
    return _Fitted(figures, sites, fit.effects, fitted, float(seen[seen > 0] @ logs[seen > 0]))


def _excess(deterrence: Floats, reach: Mask, trips: Floats) -> tuple[Floats, float]:
    """How much further each site is than the zone's nearest, and its mean over longer trips."""
    if not _varies(deterrence, reach):
        raise InputError(
            f"{_NO_ALPHA}: no zone with trips has a choice between sites at different costs. The"
            " cost table must also hold the pairs that nobody chose."
        )
    nearest = np.where(reach, deterrence, np.inf).min(axis=1)
    excess = np.where(reach, deterrence - nearest[:, None], 0.0)
    if not (further := trips[excess > 0].sum()):
        raise InputError(
            f"{_NO_ALPHA}: every one goes to its zone's nearest site, so any larger α fits them"
            " better. Solve with --model nearest, or observe more trips."
        )
    return excess, float(np.vdot(excess, trips) / further)


def _varies(values: Floats, reach: Mask) -> bool:
    low = np.where(reach, values, np.inf).min(axis=1, initial=np.inf)
    return bool((np.where(reach, values, -np.inf).max(axis=1, initial=-np.inf) > low).any())


def _sizes(setting: Setting) -> Floats:
    sizes = setting.tables.site_figures
    assert sizes is not None
    if blank := setting.sites(np.isnan(sizes) & setting.network):
        raise InputError(f"--size-column: there is no size for {listed(blank)}. Fill it in.")
    return sizes


def _by_size(sizes: Floats, exponent: float, sites: Mask) -> Floats:
    """A candidate with no size gets the geometric mean of the open sites'."""
    sizes = np.where(np.isnan(sizes), np.exp(np.log(sizes[sites]).mean()), sizes)
    return np.power(sizes, exponent, where=sizes > 0, out=np.zeros_like(sizes))


def _possible(setting: Setting, trips: Floats, pulls: Floats) -> Mask:
    if impossible := setting.sites((pulls == 0) & trips.any(axis=0)):
        raise InputError(
            f"there are trips to {listed(impossible)}, whose size or attractiveness is 0, so that"
            " nobody would go there. Correct it, or use --fit-attractiveness."
        )
    return pulls > 0


def _why_undetermined(free: bool, sized: bool) -> str:
    if free:
        return (
            f"{_NO_ALPHA} beside each site's attractiveness: other values explain them as well or"
            " better, without end. Observe trips from more zones, or drop --fit-attractiveness."
        )
    if sized:
        return (
            f"{_NO_ALPHA} beside the exponent of size: other values explain them as well or better,"
            " without end. Observe trips from more zones, or drop --size-column."
        )
    return f"{_NO_ALPHA}: they all go to their zone's farthest site. Check the cost column."
