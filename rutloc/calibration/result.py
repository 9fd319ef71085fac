"""What a calibration found, as a user sees it."""

import json
import os
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any, Self

import numpy as np

from rutloc.calibration.estimate import Estimate
from rutloc.calibration.files import write_calibration
from rutloc.calibration.page import page
from rutloc.calibration.problem import calibrated_options
from rutloc.calibration.setting import Setting
from rutloc.options import PROBLEM_GROUPS, among
from rutloc.outputs.folder import REPORT
from rutloc.problem.problem import Problem

FORMAT_VERSION = 1


@dataclass(frozen=True, kw_only=True)
class Calibration:
    """A figure that does not apply, or that the data cannot determine, is None."""

    decay: str
    alpha: float | None
    alpha_error: float | None
    """The standard error, if every trip is an independent choice."""
    alpha_robust_error: float | None
    """The standard error from the spread between zones."""
    size_exponent: float | None
    size_exponent_error: float | None
    size_exponent_robust_error: float | None
    attractiveness: Mapping[str, float] | None = field(repr=False)
    """By id, for the sites at which it was fitted."""
    log_likelihood: float | None
    observed_mean_trip: float | None
    fitted_mean_trip: float
    trips: float | None
    """How many were observed."""
    matched_share: float | None
    """The share of them that the model sends to the same site."""
    warnings: tuple[str, ...] = field(repr=False)
    notes: tuple[str, ...] = field(repr=False)
    _setting: Setting = field(repr=False, compare=False)
    _estimate: Estimate = field(repr=False, compare=False)

    @classmethod
    def of(cls, setting: Setting, estimate: Estimate) -> Self:
        trips, fitted, sites = estimate.trips, estimate.fitted, estimate.fitted_sites
        values = estimate.attractiveness[sites].tolist()
        return cls(
            decay=setting.decay,
            alpha=estimate.alpha.value,
            alpha_error=estimate.alpha.error,
            alpha_robust_error=estimate.alpha.robust_error,
            size_exponent=estimate.size_exponent.value,
            size_exponent_error=estimate.size_exponent.error,
            size_exponent_robust_error=estimate.size_exponent.robust_error,
            attractiveness=dict(zip(setting.sites(sites), values, strict=True)) or None,
            log_likelihood=estimate.log_likelihood,
            observed_mean_trip=setting.observed.mean_trip
            if trips is None
            else setting.mean_trip(trips),
            fitted_mean_trip=setting.mean_trip(fitted),
            trips=None if trips is None else float(trips.sum()),
            matched_share=None
            if trips is None
            else float(np.minimum(trips, fitted).sum() / trips.sum()),
            warnings=(*setting.tables.warnings, *estimate.warnings),
            notes=(*setting.tables.notes, *estimate.notes),
            _setting=setting,
            _estimate=estimate,
        )

    def to_dict(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        names = (each.name for each in fields(self) if each.name[0] != "_" and each.name != "notes")
        parts = {name: getattr(self, name) for name in names}
        return {"version": FORMAT_VERSION, **parts, "warnings": list(self.warnings)}

    def to_json(self) -> str:
        return json.dumps(self.to_dict(), allow_nan=False)

    def to_problem(self, **changes: Any) -> Problem:
        """The problem with the fitted α and attractiveness, and with any options changed."""
        options = calibrated_options(self._setting, self._estimate)
        return Problem(**among(options, *PROBLEM_GROUPS) | changes)

    def save(self, folder: str | os.PathLike[str]) -> Path:
        """Write what `--out` does. Returns the path of the page."""
        path, figures = Path(folder).expanduser(), self.to_dict()
        report = page(self._setting, self._estimate, figures)
        write_calibration(path, self._setting, self._estimate, figures, report)
        return path / REPORT
