"""The `rutloc` command. Each subcommand has a module, whose function imports what is heavy."""

import atexit
import gc
import os
from difflib import get_close_matches
from importlib import import_module
from typing import Any

import click

from rutloc import __version__
from rutloc.cli.exits import exit_codes

COMMANDS = {
    "solve": "solve",
    "check": "check",
    "costs": "costs",
    "evaluate": "evaluate",
    "sweep": "sweep",
    "calibrate": "calibrate",
    "verify": "verify",
    "table1": "table1",
    "cluster": "services:cluster",
    "worker": "services:worker",
    "scheduler": "services:scheduler",
    "submit": "submit",
    "jobs": "jobs:jobs",
    "status": "jobs:status",
    "wait": "jobs:wait",
    "cancel": "jobs:cancel",
    "resume": "jobs:resume",
    "forget": "jobs:forget",
}
"""Each command's "module" or "module:function", in the order of `--help`."""


class Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        module, _, name = COMMANDS[cmd_name].partition(":")
        return getattr(import_module(f"{__name__}.{module}"), name or "command")

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        """Click suggests only commands that are loaded already."""
        if close := args[0] not in COMMANDS and get_close_matches(args[0], COMMANDS, n=1):
            ctx.fail(f"No such command {args[0]!r}. Did you mean {close[0]!r}?")
        return super().resolve_command(ctx, args)

    def invoke(self, ctx: click.Context) -> Any:
        with exit_codes():
            return super().invoke(ctx)


@click.group(cls=Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__)
def rutloc() -> None:
    """Choose which sites to open when people choose where to go, and prove the plan optimal.

    To try it: rutloc solve --example turin
    """


def main() -> None:
    # The search runs in parallel by processes. Threads in BLAS would only compete with them.
    for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    # Python's last collections would walk all of Numba's objects: a quarter of a small solve.
    atexit.register(gc.freeze)
    # At its usual pace the collector would also run hundreds of times while they are imported.
    gc.set_threshold(10_000)
    rutloc(prog_name="rutloc", max_content_width=100)
