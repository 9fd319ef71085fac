"""`python -m benchmarks`."""

import sys
import tempfile
from pathlib import Path
from typing import Any

import click

from benchmarks.agreement import faults
from benchmarks.baseline import BaselineError, Checkout
from benchmarks.cases import LISTS
from benchmarks.catalogue import Catalogue
from benchmarks.records import latest
from benchmarks.report import write_report
from benchmarks.runner import Runner
from benchmarks.sections import section
from benchmarks.suites import DEFINITIONS, SUITES

_SUITE_LINES = "\n".join(
    f"  {suite.name:<21}{suite.limit:>4g} s  {suite.duration:<14}{suite.about}"
    + (" (all cores)" if suite.all_cores else "")
    for suite in SUITES.values()
)
_EPILOG = f"""\b
Suites, with the default limit and a rough duration at --jobs 1:
{_SUITE_LINES}

A folder of cases holds any of these lists: {", ".join(LISTS)}. The first two have the columns name,
arguments and total_cost, and benchmarks/cases.py reads the rest. Paths are relative to the list.
benchmarks/suites.toml picks cases by name.
"""


def _exported(
    _context: click.Context, _option: click.Parameter, ref: str | None
) -> Checkout | None:
    try:
        return None if ref is None else Checkout.export(ref)
    except BaselineError as error:
        raise click.BadParameter(f"{ref!r} is no commit of rutloc: {error}.") from error


@click.command(epilog=_EPILOG, context_settings={"max_content_width": 110})
@click.argument("names", metavar="[SUITE]...", nargs=-1, type=click.Choice(list(SUITES)))
@click.option(
    "--cases",
    type=click.Path(exists=True, file_okay=False, resolve_path=True, path_type=Path),
    help="A folder of cases. Without one, cities are generated.",
)
@click.option(
    "--baseline",
    metavar="REF",
    callback=_exported,
    help="Also time this commit of rutloc, and compare.",
)
@click.option("--alone", is_flag=True, help="Leave SCIP and HiGHS out.")
@click.option(
    "--only", metavar="PATTERN", multiple=True, help="Pick cases, as in 'cap*', even skipped ones."
)
@click.option(
    "--repeats",
    metavar="N",
    type=click.IntRange(1),
    default=1,
    help="Run each of rutloc's solves N times, and report the best.",
)
@click.option("--draws", metavar="N", type=click.IntRange(1), help="The number of fresh cities.")
@click.option(
    "--limit",
    metavar="S",
    type=click.FloatRange(0, 1e6, min_open=True),
    help="The time limit of every solve, in place of the suites' own.",
)
@click.option(
    "--jobs", metavar="N", type=click.IntRange(1), default=1, help="One-core solves at a time."
)
@click.option(
    "--workers",
    metavar="N",
    type=click.IntRange(0),
    help="For suites on all cores, in place of rutloc's automatic mode.",
)
@click.option("--seed", metavar="N", default=0, help="Seeds the generated cities.")
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    default="build/benchmarks",
    show_default=True,
    help="For each run's JSON lines, and report.md and plot.png of each suite's last run.",
)
@click.option("--saved", is_flag=True, help="Solve nothing: report what --out holds.")
def main(
    names: tuple[str, ...], cases: Path | None, seed: int, out: Path, saved: bool, **options: Any
) -> None:
    """Time rutloc beside its peers, on the suites named or on all of them.

    Each solve, or batch of small ones, has its own process, one BLAS thread and the same limit.
    Seconds leave out reading, compiling, starting processes and building a peer's model. The exit
    status is 1 if a solve fails, or contradicts another or a known cost.
    """
    out.mkdir(parents=True, exist_ok=True)
    found: list[str] = []
    reported = False
    with tempfile.TemporaryDirectory() as scratch:
        runner = Runner(catalogue=_catalogue(cases, Path(scratch), seed), out=out, **options)
        for name in names or SUITES:
            if records := latest(out, name) if saved else runner.run(SUITES[name]):
                click.echo(section(SUITES[name], records) + "\n")
                found += faults(records)
                reported = True
    if not reported:
        raise click.UsageError("there is no result to report. Check SUITE, --only and --out.")
    write_report(out)
    for fault in found:
        click.echo(f"Fault: {fault}", err=True)
    click.echo(f"{len(found) or 'No'} faults. See {out / 'report.md'}.", err=True)
    sys.exit(1 if found else 0)


def _catalogue(folder: Path | None, scratch: Path, seed: int) -> Catalogue:
    try:
        catalogue = Catalogue(DEFINITIONS, folder, scratch, seed)
    except KeyError as error:
        raise click.UsageError(f"a list in {folder} lacks the column {error}.") from error
    except ValueError as error:
        raise click.UsageError(f"a list in {folder} is unreadable: {error}.") from error
    if folder and not catalogue.listed:
        raise click.UsageError(f"{folder} lists no case. See --help for the lists that are read.")
    return catalogue


if __name__ == "__main__":
    main(prog_name="python -m benchmarks")
