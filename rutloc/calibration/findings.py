"""A calibration in words, for the terminal and the page."""

import math

from rutloc.calibration.estimate import Estimate, Figure
from rutloc.calibration.setting import Setting
from rutloc.wording import counted
from rutloc_core.formatting import figure, percent

_Z_95 = 1.959964


def headline(setting: Setting, estimate: Estimate) -> str:
    if setting.observed.has_trips or setting.observed.mean_trip is not None:
        return f"α = {estimate.alpha.value:.4g}"
    return f"The attractiveness of {counted(int(estimate.fitted_sites.sum()), 'site')}"


def meaning(setting: Setting, estimate: Estimate) -> list[str]:
    sentences = []
    if (alpha := estimate.alpha.value) is not None and setting.decay == "power":
        sentences.append(f"A site twice as far away draws {percent(2**-alpha)} as many people.")
    elif alpha is not None:
        sentences.append(
            f"Each further {figure(math.log(2) / alpha)} of travel cost halves a site's pull."
        )
    if (exponent := estimate.size_exponent.value) is not None:
        sentences.append(f"A site twice the size has {2**exponent:.2f} times the pull.")
    return sentences


def basis(setting: Setting, estimate: Estimate) -> str:
    sites = counted(int(setting.network.sum()), "site")
    if estimate.trips is not None:
        zones = counted(int(estimate.trips.any(axis=1).sum()), "zone")
        return f"Fitted to {figure(estimate.trips.sum())} trips from {zones}, among {sites}."
    targets = ["each site's users"] * (estimate.loads is not None)
    targets += ["the mean trip"] * (setting.observed.mean_trip is not None)
    return (
        f"Chosen to reproduce {' and '.join(targets)}, among {sites}. Totals alone cannot show how"
        " well the model fits, or give a standard error."
    )


def interval(estimated: Figure) -> str:
    if estimated.value is None or estimated.error is None:
        return ""
    low, high = (estimated.value + sign * _Z_95 * estimated.error for sign in (-1, 1))
    return f"95% interval {low:.4g} to {high:.4g}"
