"""Exit codes, and errors as a sentence rather than a traceback."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, NoReturn

import click

from rutloc.cli.terminal import say
from rutloc.errors import InputError
from rutloc_core.status import Status

if TYPE_CHECKING:
    from rutloc.api.result import Result

OK, OTHER, BAD_INPUT, INFEASIBLE = 0, 1, 2, 3


def exit_code(result: "Result") -> int:
    if result.status == Status.INFEASIBLE:
        return INFEASIBLE
    return OTHER if result.total_cost is None or result.status == Status.FAILED else OK


@contextmanager
def exit_codes() -> Iterator[None]:
    """Every command runs inside this. Set RUTLOC_DEBUG to see the traceback of an error."""
    try:
        yield
    except (click.ClickException, click.exceptions.Exit, click.Abort, BrokenPipeError):
        raise
    except KeyboardInterrupt:
        _fail("Interrupted.", OTHER)
    except Exception as error:
        if os.environ.get("RUTLOC_DEBUG"):
            raise
        _fail(f"Error: {_described(error)}", BAD_INPUT if isinstance(error, InputError) else OTHER)


def _described(error: Exception) -> str:
    if isinstance(error, MemoryError):
        return "out of memory. Use fewer zones, sites, draws or workers."
    if isinstance(error, OSError) or type(error).__module__.startswith("rutloc"):
        return str(error)
    return f"{type(error).__name__}: {error}. This is a bug; RUTLOC_DEBUG=1 shows where."


def _fail(message: str, code: int) -> NoReturn:
    say(message)
    sys.exit(code)
