"""What was observed, and what to fit to it."""

import math
from dataclasses import dataclass
from typing import Any

from rutloc.errors import InputError
from rutloc.options import flag
from rutloc.options.arguments import ProblemArguments


@dataclass(frozen=True, kw_only=True, eq=False)
class CalibrationOptions:
    """`rutloc calibrate --help` describes these."""

    trips: Any = None
    trips_column: str | None = None
    size_column: str | None = None
    fit_attractiveness: bool = False
    load_column: str | None = None
    mean_trip: float | None = None

    def __post_init__(self) -> None:
        if self.mean_trip is not None:
            object.__setattr__(self, "mean_trip", _mean_trip(self.mean_trip))
        totals = [name for name in ("load_column", "mean_trip") if getattr(self, name) is not None]
        if self.has_trips and totals:
            raise InputError(f"the trips already give what {flag(totals[0])} says. Leave one out.")
        if not self.has_trips and not totals:
            raise InputError(
                "there is nothing to fit. Give observed trips with --trips, each site's users with"
                " --load-column, or the mean trip with --mean-trip."
            )
        if not self.has_trips and self.size_column is not None:
            raise InputError("--size-column needs observed trips. Give them with --trips.")
        if self.fit_attractiveness and not self.has_trips and self.load_column is None:
            raise InputError("--fit-attractiveness needs --trips, or else --load-column.")

    @property
    def has_trips(self) -> bool:
        return self.trips is not None or self.trips_column is not None


class CalibrationArguments(ProblemArguments, total=False):
    """These options and the problem's as keyword arguments, for editors and type checkers."""

    trips: Any
    trips_column: str | None
    size_column: str | None
    fit_attractiveness: bool
    load_column: str | None
    mean_trip: float | None


def _mean_trip(value: Any) -> float:
    try:
        number = float(value)
    except (TypeError, ValueError):
        number = math.nan
    if not 0 < number < math.inf:
        raise InputError(
            f"--mean-trip is {value!r}. It must be a number above 0, such as 12.5, in the unit of"
            " the travel costs."
        )
    return number
