"""Make flags of the declared options. Values arrive as text, and are checked like any others."""

from collections.abc import Callable, Collection
from typing import Any, TypeVar

import click

from rutloc.cli.terminal import say
from rutloc.errors import InputError
from rutloc.options import GROUPS, PROBLEM_GROUPS, CalibrationOptions, among, declared, flag
from rutloc.options.tables import TABLES, NotedPath

Function = TypeVar("Function", bound=Callable[..., Any])


def option_flags(*wanted: type | str) -> Callable[[Function], Function]:
    """Add the flags of whole groups of options, or of single ones by name."""
    known = declared(*GROUPS, CalibrationOptions)
    names = [n for each in wanted for n in ([each] if isinstance(each, str) else declared(each))]

    def add(function: Function) -> Function:
        for name in reversed(names):
            metavar, text = known[name].metadata["metavar"], known[name].metadata["help"]
            if metavar is not None:
                kind: dict[str, Any] = {"metavar": metavar, "multiple": known[name].default == ()}
                kind = kind if metavar else {"is_flag": True, "default": None}
                if metavar in ("FILE", "DIR"):
                    kind |= {"callback": _path, "multiple": True}
                function = click.option(flag(name), name, help=text, **kind)(function)
        return function

    return add


def _path(_: click.Context, option: click.Parameter, paths: tuple[str, ...]) -> str | None:
    """An unset shell variable leaves an empty path, or the next flag in the path's place."""
    for path in paths:
        if not path or path.startswith("--"):
            found = f"the flag {path}" if path else "an empty one"
            raise InputError(f"{option.opts[0]} needs a path, and is followed by {found}.")
    if len(distinct := tuple(dict.fromkeys(reversed(paths)))[::-1]) < 2:
        return paths[-1] if paths else None
    last = NotedPath(paths[-1])
    if option.name in (*TABLES, "trips"):
        last.parts = distinct
    else:
        say(f"Warning: {option.opts[0]} is given more than once, and only {last} counts.")
    return last


def given_options(flags: dict[str, Any]) -> dict[str, Any]:
    """The options that the command line sets, each in its own type."""
    from rutloc.options.validation import validated

    options = among(flags, *GROUPS)
    return validated({k: v for k, v in options.items() if v is not None and v != ()}, *GROUPS)


def problem_flags(function: Function) -> Function:
    """Add PROBLEM, --example and the options that state a problem."""
    function = option_flags(*PROBLEM_GROUPS)(function)
    function = click.option("--example", metavar="NAME", help="Built-in data: turin.")(function)
    return click.argument("problem", required=False)(function)


class Sectioned(click.Command):
    """A command whose help lists its options by group."""

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        options = [each for each in self.get_params(ctx) if isinstance(each, click.Option)]
        rows = {each.name: each.get_help_record(ctx) for each in options}
        sections: dict[str, Collection[str]] = {
            "Options": [name for name in rows if name not in declared(*GROUPS)]
        }
        sections |= {str(group.__doc__): declared(group) for group in GROUPS}
        for title, names in sections.items():
            if records := [row for name in names if (row := rows.get(name))]:
                with formatter.section(title):
                    formatter.write_dl(records)
