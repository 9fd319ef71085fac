"""`rutloc verify`."""

import json
import sys
import time
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import click

from rutloc.cli.exits import OK, OTHER
from rutloc.cli.flags import Sectioned, option_flags, problem_flags
from rutloc.cli.terminal import columns, say, show, show_blocks
from rutloc.errors import InputError
from rutloc.wording import counted, listed_ids, sentence

if TYPE_CHECKING:
    from rutloc.checker.check import Verification
    from rutloc.problem.problem import Problem


@click.command("verify", cls=Sectioned)
@click.argument("proof_file", metavar="PROOF")
@problem_flags
@option_flags("workers", "json")
def command(proof_file: str, **flags: Any) -> None:
    """Check a proof against your own data, without the solver.

    State the problem as you did to `rutloc solve`, and leave out the options of the search.

    The exit status is 0 for a valid proof, 1 for one that fails, and 2 for bad input.
    """
    from rutloc.api.result import FORMAT_VERSION
    from rutloc.cli.command_line import CommandLine

    _check_arguments(proof_file, flags)
    given = CommandLine.of(flags)
    found = _verified(given.problem, proof_file, flags["workers"])
    if given.output.json:
        show(json.dumps({"version": FORMAT_VERSION, **asdict(found)}, allow_nan=False))
    if not found.valid:
        say(f"Invalid proof. {sentence(found.message)}")
    elif not given.output.json:
        _print_summary(found, given.problem)
    sys.exit(OK if found.valid else OTHER)


def _verified(problem: "Problem", proof_file: str, workers: int | None) -> "Verification":
    from rutloc.api.verify import verify
    from rutloc.cli.live import LiveLine

    began = time.perf_counter()

    def watch(steps: int, share: float | None) -> None:
        def text() -> str:
            part = "" if share is None else f", about {min(share, 0.99):.0%} of the proof"
            return f"{seconds:.0f} s: checked {counted(steps, 'step')}{part}"

        line.update(seconds := time.perf_counter() - began, text)

    with LiveLine() as line:
        return verify(problem, proof_file, workers=workers, watch=watch)


def _check_arguments(proof_file: str, flags: dict[str, Any]) -> None:
    from rutloc.api.proof_file import is_proof

    problem = flags["problem"]
    if problem and is_proof(problem):
        raise InputError(f"the proof comes first: rutloc verify {problem} {proof_file}")
    if not any(flags[name] for name in ("problem", "example", "costs", "zones")):
        raise InputError(
            "a proof is checked against your own data. State the problem after it, as you did to"
            f" `rutloc solve`: for instance, rutloc verify {proof_file} problem.toml"
        )


def _print_summary(found: "Verification", problem: "Problem") -> None:
    from rutloc.analysis import totals
    from rutloc_core.formatting import number

    objective, sampled = problem.context.question.objective, problem.context.draws is not None
    charged, side = bool(problem.arrays.fixed_costs.any()), objective.sense.side
    targeted = problem.context.question.target is not None
    if found.claim == "optimal" and targeted:
        shown = (
            "The plan is optimal: no plan with fewer sites reaches the target, and none with as"
            f" many {objective.aim}."
        )
    elif found.claim == "optimal":
        shown = (
            f"The plan is optimal: no plan {objective.aim}{objective.sense.net if charged else ''}."
        )
    elif found.claim == "infeasible":
        shown = "The problem is infeasible."
    elif found.lower_bound is None:
        shown = "It shows no lower bound: the solve stopped too early."
    else:
        article = "an" if side[0] in "aeiou" else "a"
        shown = f"It shows {article} {side} bound. It does not show that a plan is optimal."
    costs = {
        totals.total_title(objective, charged): totals.shown(objective, found.total_cost),
        f"{side.capitalize()} bound": totals.shown(objective, found.lower_bound),
    }
    rows: list[tuple[str, ...]] = [(k, number(v)) for k, v in costs.items() if v is not None]
    if found.ranked:
        rows.append(("Best plans, in order", f"{found.ranked:,}"))
    if found.least_count is not None:
        rows.append(("Sites needed, at least", f"{found.least_count:,}"))
    show_blocks(
        [f"Valid proof{', for this sample of draws' if sampled else ''}. {shown}"],
        columns([*rows, ("Steps checked", f"{found.steps:,}")]),
        [] if found.total_cost is None else [f"Open sites: {listed_ids(found.open_sites, 100)}"],
    )
