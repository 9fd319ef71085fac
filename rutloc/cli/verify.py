"""`rutloc verify`."""

import json
import sys
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import click

from rutloc.cli.exits import OK, OTHER
from rutloc.cli.flags import Sectioned, option_flags, problem_flags
from rutloc.cli.terminal import say, show
from rutloc.errors import InputError

if TYPE_CHECKING:
    from rutloc.checker.check import Verification


@click.command("verify", cls=Sectioned)
@click.argument("proof_file", metavar="PROOF")
@problem_flags
@option_flags("json")
def command(proof_file: str, **flags: Any) -> None:
    """Check a proof against your own data, without the solver.

    State the problem as you did to `rutloc solve`, and leave out the options of the search.

    The exit status is 0 for a valid proof, 1 for one that fails, and 2 for bad input.
    """
    from rutloc.api.result import FORMAT_VERSION
    from rutloc.api.verify import verify
    from rutloc.cli.request import Request

    _check_arguments(proof_file, flags)
    request = Request.of(flags)
    found = verify(request.problem, proof_file)
    if request.output.json:
        show(json.dumps({"version": FORMAT_VERSION, **asdict(found)}, allow_nan=False))
    if not found.valid:
        say(f"Invalid proof. {found.message[:1].upper()}{found.message[1:]}.")
    elif not request.output.json:
        show(_summary(found, sampled=request.problem.labels.draws is not None))
    sys.exit(OK if found.valid else OTHER)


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


def _summary(found: "Verification", sampled: bool) -> str:
    from rutloc.cli.summary import columns, number

    if found.claim == "optimal":
        shown = "The plan is optimal: no plan costs less."
    elif found.claim == "infeasible":
        shown = "The problem is infeasible."
    elif found.lower_bound is None:
        shown = "It shows no lower bound: the solve stopped too early."
    else:
        shown = "It shows a lower bound. It does not show that a plan is optimal."
    blocks = [f"Valid proof{', for this sample of draws' * sampled}. {shown}"]
    costs = {"Total cost": found.total_cost, "Lower bound": found.lower_bound}
    rows: list[tuple[str, ...]] = [(k, number(v)) for k, v in costs.items() if v is not None]
    blocks.append("\n".join(columns([*rows, ("Steps checked", f"{found.steps:,}")])))
    if found.total_cost is not None:
        blocks.append(f"Open sites: {', '.join(found.open_sites) or 'none'}")
    return "\n\n".join(blocks)
