"""`rutloc calibrate`."""

from typing import TYPE_CHECKING, Any

import click

from rutloc.cli.flags import Sectioned, given_options, option_flags, problem_flags
from rutloc.cli.terminal import columns, say, show, show_blocks
from rutloc.options import CalibrationOptions, among

if TYPE_CHECKING:
    from rutloc.calibration.result import Calibration

_MOST_SITES = 12


@click.command("calibrate", cls=Sectioned)
@option_flags(CalibrationOptions)
@problem_flags
@option_flags("json", "out")
def command(**flags: Any) -> None:
    """Find α, and the sites' attractiveness, from what people do today.

    The problem is stated as for `solve`, but needs no α. People are taken to choose among the
    existing sites and the competitors, or among all sites if none is marked. --out writes a problem
    file and a sites table for `solve`, and a page of observed against fitted trips.

    The exit status is 0 with a fit, 2 for bad input or data that cannot determine α, or else 1.
    """
    from rutloc.calibration.calibrate import calibration_of
    from rutloc.calibration.files import check_out
    from rutloc.calibration.setting import Setting
    from rutloc.problem.file import FILE_NAME, stated_options

    given = given_options(flags)
    source = stated_options(flags["problem"], flags["example"], given)
    setting = Setting.of(source, among(flags, CalibrationOptions))
    out = given["out"].expanduser() if "out" in given else None  # a problem file's is for its solve
    if out:
        check_out(out, setting)
    say(*setting.tables.notes)
    calibration = calibration_of(setting)
    say(*calibration.notes[len(setting.tables.notes) :])
    say(*(f"Warning: {warning}" for warning in calibration.warnings))
    try:
        if given.get("json"):
            show(calibration.to_json())
        else:
            _print_summary(calibration)
    finally:
        if out:
            say(f"Wrote {calibration.save(out)}. To plan with it: rutloc solve {out / FILE_NAME}")


def _print_summary(calibration: "Calibration") -> None:
    from rutloc.calibration import findings
    from rutloc_core.formatting import figure, percent

    setting, estimate = calibration._setting, calibration._estimate
    rows = {}
    for name, each in [("α", estimate.alpha), ("Exponent of size", estimate.size_exponent)]:
        if each.value is not None:
            error = (
                f"  (standard error {each.error:.2g}; {findings.interval(each)})"
                if each.error
                else ""
            )
            rows[name] = f"{each.value:.6g}{error}"
    rows["Mean trip"] = f"{figure(calibration.fitted_mean_trip)} fitted"
    if calibration.observed_mean_trip is not None:
        rows["Mean trip"] += f", {figure(calibration.observed_mean_trip)} observed"
    if calibration.matched_share is not None:
        rows["Trips matched"] = percent(calibration.matched_share)
        rows["Log likelihood"] = f"{calibration.log_likelihood:,.2f}"
    show_blocks(
        [findings.basis(setting, estimate), *findings.meaning(setting, estimate)],
        columns(list(rows.items()), left=(0, 1)),
        _attractiveness(calibration),
    )


def _attractiveness(calibration: "Calibration") -> list[str]:
    from rutloc_core.formatting import figure

    if not calibration.attractiveness or calibration.size_exponent is not None:
        return []
    ranked = sorted(calibration.attractiveness.items(), key=lambda each: -each[1])
    rows = [(site, figure(value)) for site, value in ranked[:_MOST_SITES]]
    lines = columns([("Site", "Attractiveness"), *rows])
    if (more := len(ranked) - len(rows)) > 0:
        lines.append(f"--json and --out give the other {more:,}.")
    return lines
