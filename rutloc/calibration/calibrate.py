"""`rutloc.calibrate`."""

import logging
import os
from dataclasses import replace
from typing import Unpack

from rutloc.calibration.from_totals import fit_totals
from rutloc.calibration.from_trips import fit_trips
from rutloc.calibration.result import Calibration
from rutloc.calibration.setting import Setting
from rutloc.options import PROBLEM_GROUPS, CalibrationOptions, among, declared
from rutloc.options.arguments import CalibrationArguments
from rutloc.options.validation import validated
from rutloc.problem.advice import refuse_warnings
from rutloc.problem.file import StatedOptions, stated_options
from rutloc.problem.problem import Problem

_log = logging.getLogger("rutloc")


def calibrate(
    problem: Problem | str | os.PathLike[str] | None = None, **options: Unpack[CalibrationArguments]
) -> Calibration:
    """Find α, and perhaps the sites' attractiveness, from observed trips, loads or a mean trip.

    `problem` is a `Problem`, a problem file or a folder. The arguments of `Problem` override it or
    take its place, and need not include α. The others are `trips`, `trips_column`, `size_column`,
    `fit_attractiveness`, `load_column` and `mean_trip`, as for `rutloc calibrate`. Bad input, and
    data that cannot determine α, raise `InputError`.
    """
    observed = among(dict(options), CalibrationOptions)
    rest = {name: value for name, value in options.items() if name not in observed}
    given = validated(rest, *PROBLEM_GROUPS)
    if isinstance(problem, Problem):
        source = StatedOptions(
            {name: getattr(problem, name) for name in declared(*PROBLEM_GROUPS)} | given
        )
    else:
        source = stated_options(problem, None, given)
    calibration = calibration_of(Setting.of(source, observed))
    for warning in calibration.warnings:
        _log.warning(warning)
    return calibration


def calibration_of(setting: Setting) -> Calibration:
    observed, tables = setting.observed, setting.tables
    estimate = fit_trips(setting) if observed.has_trips else fit_totals(setting)
    notes = list(estimate.notes)
    finds_alpha = observed.has_trips or observed.mean_trip is not None
    if finds_alpha and ("alpha" in setting.options or tables.alpha is not None):
        notes.append("The α that was given is replaced by the fitted one.")
    by_site = estimate.fitted_sites.any() and estimate.size_exponent.value is None
    if by_site and not setting.network.all():
        notes.append("The candidates keep the attractiveness that they were given, or else 1.")
    warnings = list(estimate.warnings)
    if tables.competitor is not None and not (setting.network & ~tables.competitor).any():
        warnings.append(
            "Only competitors are marked as open today, so people are taken to choose among them"
            " alone. Mark your own sites as existing, or give them with --existing."
        )
    unused = () if estimate.fitted_sites.any() else ("attractiveness",)
    warnings += [each.text for each in tables.doubts if each.role in unused and not each.weak]
    has_outside = "outside_cost" in setting.options or tables.outside_costs is not None
    if has_outside and observed.has_trips and estimate.fitted_sites.any():
        warnings.append(
            "Trips to sites cannot determine how attractive they are beside the outside option."
            " Check the share that stays outside, or fit the sites' users with --load-column."
        )
    if setting.options.get("strict"):
        refuse_warnings([*tables.warnings, *warnings])
    return Calibration.of(setting, replace(estimate, notes=notes, warnings=warnings))
