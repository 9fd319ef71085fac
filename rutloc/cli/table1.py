"""`rutloc table1`."""

import json
from dataclasses import asdict
from typing import Any

import click

from rutloc.cli.terminal import columns, say, show, show_blocks

Record = dict[str, Any]

FORMAT_VERSION = 1
_TITLES = {
    "auto": "Default",
    "submodular": "Search",
    "intloc": "INTLOC",
    "first_stage": "First stage",
    "heuristic1": "Heuristic 1",
    "heuristic2": "Heuristic 2",
}
_NOTES = """\
Search is the paper's, by submodularity alone. First stage is INTLOC before it branches. The
heuristics run once, from start (50). * marks a cost above the optimum.
The paper's appendix gives costs within 0.1% of its Table 1, not equal to them. The paper does not
describe INTLOC's first stage closely enough to repeat, so those two columns need not agree."""


@click.command("table1")
@click.option(
    "--starts",
    type=click.IntRange(1, 100_000),
    default=100,
    metavar="N",
    help="Random starts of Heuristic 2 on each problem (100).",
)
@click.option("--cities/--no-cities", default=True, help="Also try it on generated cities (yes).")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object, and nothing else.")
def command(starts: int, cities: bool, as_json: bool) -> None:
    """Repeat the paper's Table 1, and test its remark that Heuristic 2 never fails."""
    from rutloc_core.kernels.compiled import noticing_compilation
    from rutloc_core.solve.hooks import Hooks

    with noticing_compilation(Hooks(note=say).announce_compiling):
        from rutloc.api import table1

        table1.warm_up()
    say("Solving Turin at ten fixed costs, by each method.")
    rows: list[Record] = []
    for charge, printed in table1.PRINTED.items():
        instance = table1.turin(charge)
        runs = {name: asdict(run) for name, run in table1.compare(instance).items()}
        trial = asdict(table1.try_starts(instance, starts))
        rows.append({"fixed_cost": charge, "paper": printed._asdict(), **runs, "trial": trial})
    towns: list[Record] = []
    for sites, charge in table1.CITIES if cities else ():
        say(f"Solving {table1.CITIES_OF_A_KIND} cities of {sites} sites, at {charge:,} a site.")
        for seed in range(table1.CITIES_OF_A_KIND):
            trial = asdict(table1.try_starts(table1.city(seed, sites, charge), starts))
            towns.append({"sites": sites, "fixed_cost": charge, "seed": seed, "trial": trial})
    if as_json:
        show(json.dumps({"version": FORMAT_VERSION, "turin": rows, "cities": towns}))
    else:
        show_blocks(_costs(rows), _NOTES.splitlines(), _times(rows), _trials(rows, towns))


def _costs(rows: list[Record]) -> list[str]:
    def marked(cost: float, best: float, style: str) -> str:
        return f"{'*' if cost > best * (1 + 1e-9) else ''}{cost:{style}}"

    printed = {"exact": "Exact", **{name: _TITLES[name] for name in list(_TITLES)[3:]}}
    ours, theirs = [("Fixed cost", *_TITLES.values())], [("Fixed cost", *printed.values())]
    for row in rows:
        best, paper = row["auto"]["total_cost"], row["paper"]
        costs = (marked(row[name]["total_cost"], best, ".1f") for name in _TITLES)
        ours.append((str(row["fixed_cost"]), *costs))
        theirs.append(
            (ours[-1][0], *(marked(paper[name], paper["exact"], "d") for name in printed))
        )
    return [
        *_table("Total cost on Turin, in utility: rutloc", ours),
        "",
        *_table("As the paper prints it", theirs),
    ]


def _times(rows: list[Record]) -> list[str]:
    timed = ("submodular", "heuristic1", "heuristic2")
    lines = [("Fixed cost", *_TITLES.values())]
    for row in rows:
        cells = {name: f"{row[name]['seconds']:.4f}" for name in _TITLES}
        for name in timed:
            cells[name] += f" ({row['paper'][f'{name}_seconds'] or '-':>4})"
        lines.append((str(row["fixed_cost"]), *cells.values()))
    return _table("Seconds (in brackets, the paper's on a VAX; - where it gave up)", lines)


def _trials(rows: list[Record], towns: list[Record]) -> list[str]:
    groups: dict[str, list[Record]] = {
        f"Turin at {row['fixed_cost']}": [row["trial"]] for row in rows
    }
    for town in towns:
        name = f"Cities of {town['sites']} at {town['fixed_cost']}"
        groups.setdefault(name, []).append(town["trial"])
    lines = [("Problem", "Open sites", "Starts", "Optimal", "On the hardest", "Worst excess")]
    for name, trials in groups.items():
        starts, hits = (sum(each[key] for each in trials) for key in ("starts", "hits"))
        opened = sorted({each["open_sites"] for each in trials})
        hardest = min(each["hits"] / each["starts"] for each in trials)
        lines.append(
            (
                name,
                f"{opened[0]}-{opened[-1]}" if len(opened) > 1 else str(opened[0]),
                str(starts),
                f"{hits / starts:.1%}",
                f"{hardest:.1%}" if len(trials) > 1 else "",
                f"{max(each['worst_excess'] for each in trials):.3%}",
            )
        )
    return _table("Heuristic 2 from random starts", lines)


def _table(title: str, lines: list[Any]) -> list[str]:
    return [title, *columns(lines)]
