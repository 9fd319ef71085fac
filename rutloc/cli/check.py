"""`rutloc check`."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from rutloc.cli.flags import Sectioned, given_options, option_flags, problem_flags
from rutloc.cli.terminal import columns, say, show, show_blocks
from rutloc.errors import InputError
from rutloc.options import SOLVE_GROUPS, CalibrationOptions, TableOptions, among, flag
from rutloc.wording import counted

if TYPE_CHECKING:
    from rutloc.problem.file import StatedOptions
    from rutloc.readers import Tables
    from rutloc.readers.sheets.sheet import Sheet

FORMAT_VERSION = 1
_HEAD = "# Written by rutloc check. It states how each table is read.\n"
_LONGEST = 20
_KINDS = ("existing", "competitor", "required", "forbidden")


@click.command("check", cls=Sectioned)
@click.option("--out", "file", metavar="FILE", help="Write a problem file that pins every guess.")
@problem_flags
@option_flags("trips", "trips_column", *SOLVE_GROUPS, "json")
def command(file: str | None, **flags: Any) -> None:
    """Read a problem as `solve` would, show how it was read, and solve nothing.

    It shows each column's role, first values and range, the costs' range and unit, and every
    warning. It takes the options of `solve`, and needs no α.

    The exit status is 0 if the problem can be read, 2 if not, or else 1.
    """
    from rutloc.cli.live import reading_shown
    from rutloc.problem.advice import refuse_warnings
    from rutloc.problem.file import stated_options
    from rutloc.problem.problem import needs_of
    from rutloc.readers import read_library_file
    from rutloc.readers.join import read_with_sheets

    stated = stated_options(flags["problem"], flags["example"], given_options(flags))
    options = TableOptions(**among(stated.options, TableOptions))
    observed = CalibrationOptions(**among(flags, CalibrationOptions))
    if stated.library_file is None:
        with reading_shown():
            tables, sheets = read_with_sheets(options, observed, needs_of(stated.options))
    else:
        tables, sheets = read_library_file(stated.library_file), []
    found, fault = _findings(stated, tables, sheets)
    if stated.options.get("json"):
        show(json.dumps(found, allow_nan=False))
    else:
        _print(found)
    if fault:
        raise fault
    if stated.options.get("strict"):
        refuse_warnings(found["warnings"])
    if file is not None:
        _write(Path(file).expanduser(), stated, observed, tables, sheets)


def _findings(
    stated: "StatedOptions", tables: "Tables", sheets: list["Sheet"]
) -> tuple[dict[str, Any], InputError | None]:
    """And why the problem cannot be solved as it is stated, if it cannot."""
    from dataclasses import replace

    import numpy as np

    from rutloc.problem.problem import Problem
    from rutloc.readers.account import columns_of
    from rutloc_core.problem.distances import Distances

    options = stated.options | {"strict": False}
    notes, warnings, fault = tables.notes, tables.warnings, None
    if (
        options.get("alpha") is None
        and tables.alpha is None
        and not (options.get("model") or tables.model)
    ):
        notes += ("No α is given, so the problem is checked under --model nearest.",)
        options |= {"model": "nearest", "decay": "exponential", "cost_unit": "travel"}
        warnings += tuple(each.text for each in tables.doubts if not each.weak)
    try:
        if tables.trips is None:
            problem = Problem.stated(replace(stated, options=options), tables)
            notes = problem.notes if notes is tables.notes else notes
            warnings = (*problem.warnings, *warnings)
    except InputError as error:
        fault = error
    values = tables.costs.values()
    values, computed = values[np.isfinite(values)], isinstance(tables.costs, Distances)
    zones, sites = tables.costs.shape
    figures = np.quantile(values, [0, 0.5, 1]).tolist() if len(values) else [None] * 3
    return {
        "version": FORMAT_VERSION,
        "tables": [
            {"table": each.table, "name": each.name, "format": each.form, "rows": len(each)}
            | {"columns": [column._asdict() for column in columns_of(each)]}
            for each in sheets
        ],
        "zones": zones,
        "demand": float(tables.demand.sum()),
        "sites": sites,
        **{name: int(np.count_nonzero(getattr(tables, name))) for name in _KINDS},
        "costs": dict(zip(("least", "median", "most"), figures, strict=True))
        | {"unit": tables.unit, "factor": options.get("cost_factor"), "sampled": computed}
        | {"unreachable": 0 if computed else zones * sites - len(values)},
        "notes": list(notes),
        "warnings": list(dict.fromkeys(warnings)),
    }, fault


def _print(found: dict[str, Any]) -> None:
    blocks = []
    for table in found["tables"]:
        rows = [
            (
                each["header"] or "(no header)",
                each["role"],
                ", ".join(map(_short, each["first"])),
                _span(each),
            )
            for each in table["columns"]
        ]
        title = (
            f"{flag(table['table'])} {table['name']} ({table['format']}):"
            f" {counted(table['rows'], 'row')}"
        )
        lines = (
            columns([("Column", "Role", "First values", "Range"), *rows], left=range(4))
            if rows
            else []
        )
        blocks.append([title, *(f"  {line}" for line in lines)])
    costs = found["costs"]
    kinds = "".join(f", {found[name]:,} {name}" for name in _KINDS if found[name])
    unit = f"in {costs['unit']}" if costs["unit"] else "in a unit that the source does not state"
    unit += f", times {costs['factor']:.6g}" if costs["factor"] else ""
    middle = (
        f" (median {costs['median']:,.6g}{'; from a sample' * costs['sampled']})"
        if _span(costs)
        else "none"
    )
    whole = [
        ("Zones", f"{found['zones']:,}, with a demand of {found['demand']:,.10g}"),
        ("Sites", f"{found['sites']:,}{kinds}"),
        ("Costs", f"{_span(costs)}{middle}, {unit}"),
        ("Unreachable", counted(costs["unreachable"], "pair")),
    ]
    warnings = [f"Warning: {each}" for each in found["warnings"]] or ["No warnings."]
    show_blocks(*blocks, columns(whole, left=(0, 1)), found["notes"], warnings)


def _short(text: str) -> str:
    return text[:_LONGEST] + "…" * (len(text) > _LONGEST) if text else "(blank)"


def _span(facts: dict[str, Any]) -> str:
    return "" if facts["least"] is None else f"{facts['least']:,.7g} to {facts['most']:,.7g}"


def _write(
    path: Path,
    stated: "StatedOptions",
    observed: CalibrationOptions,
    tables: "Tables",
    sheets: list["Sheet"],
) -> None:
    """Only a file that this command wrote is replaced."""
    from rutloc.problem.file import problem_text
    from rutloc.readers.account import pinned

    if stated.library_file is not None:
        raise InputError("--out: nothing is guessed in a benchmark file. Leave the option out.")
    if path.suffix != ".toml":
        raise InputError(f"--out is {path}. Give the name of a problem file, such as problem.toml.")
    if any(
        getattr(each, "parts", ()) and isinstance(each, str) for each in stated.options.values()
    ):
        raise InputError("--out: a problem file names one file or pattern for each option.")
    if path.exists() and not path.read_bytes().startswith(_HEAD.encode()):
        raise InputError(f"--out: {path} exists, and rutloc check did not write it. Name another.")
    options, left = pinned(
        TableOptions(**among(stated.options, TableOptions)), observed, tables, sheets
    )
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(_HEAD + "".join(problem_text(stated.options | options, path.parent)), "utf-8")
    unpinned = (
        f" It leaves out {', '.join(map(flag, left))}, on which the tables differ." if left else ""
    )
    say(f"Wrote {path}.{unpinned} To solve it: rutloc solve {path}")
