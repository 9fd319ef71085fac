"""A length of time on the command line."""

import re
from typing import Any

import click

_SECONDS = {"": 1, "s": 1, "m": 60, "h": 3600, "d": 86_400}


class Duration(click.ParamType):
    """Gives seconds. With `needs_unit` a bare number is refused, since it may have meant days."""

    name = "time"

    def __init__(self, needs_unit: bool = False) -> None:
        self._needs_unit = needs_unit

    def convert(self, value: Any, param: Any, ctx: Any) -> float:
        found = re.fullmatch(r"([0-9]{1,12}(?:\.[0-9]+)?) *([smhd]?)", str(value).strip())
        if not found or (self._needs_unit and not found[2] and float(found[1])):
            self.fail(f"{value!r} is no length of time. Write it as 30s, 15m, 12h or 7d.")
        return float(found[1]) * _SECONDS[found[2]]
