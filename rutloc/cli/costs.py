"""`rutloc costs`."""

from pathlib import Path
from typing import Any

import click

from rutloc.cli.flags import Sectioned, given_options, option_flags
from rutloc.cli.terminal import say
from rutloc.options import TableOptions
from rutloc.wording import counted


@click.command("costs", cls=Sectioned)
@click.argument("problem", required=False)
@click.option("--out", "file", metavar="FILE", required=True, help="A new .csv or .parquet file.")
@option_flags(TableOptions, "max_cost", "strict")
def command(file: str, problem: str | None, **flags: Any) -> None:
    """Write the travel times from zones to sites, and solve nothing.

    The table has the columns from_id, to_id and travel_time, and `--costs` reads it. The zones need
    no demand. PROBLEM is a problem file or a folder of tables.

    The exit status is 0 if the table is written, 2 for bad input, or else 1.
    """
    from rutloc.api.cost_table import CostTable
    from rutloc.cli.live import reading_shown
    from rutloc.outputs.cost_files import check_paths, sites_path, write_costs
    from rutloc.problem.file import stated_options
    from rutloc.problem.travel_costs import reach_of

    path, stated = Path(file).expanduser(), stated_options(problem, None, given_options(flags))
    generated = stated.options.get("candidates_every") is not None
    check_paths(path, generated)
    with reading_shown():
        table = CostTable.of(stated)
    say(*table.tables.notes, *(f"Warning: {each}" for each in table.tables.warnings))
    pairs, reach = counted(write_costs(path, table, generated), "pair"), reach_of(stated.options)
    within = f" that cost at most {reach:,.12g}" if reach < float("inf") else ""
    beside = f", and the sites to {sites_path(path)}" if generated else ""
    say(f"Wrote {pairs}{within} to {path}{beside}.")
