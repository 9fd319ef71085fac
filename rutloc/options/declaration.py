"""How an option is declared."""

from dataclasses import field
from typing import Any


def option(
    metavar: str | None,
    text: str,
    default: Any = None,
    *,
    sweep: str | None = None,
    sets_count: bool = False,
    column_of: str | None = None,
    **bounds: float,
) -> Any:
    """Declare an option. One without a `metavar` is for Python only; `bounds` go to pydantic.

    `sweep` is its title in a sweep, if one can vary it, and `sets_count` plots that sweep by the
    number of open sites. `column_of` is the table whose column of the same name it overrides.
    """
    facts = {"sweep": sweep, "sets_count": sets_count, "column_of": column_of, "bounds": bounds}
    return field(default=default, metadata={"metavar": metavar, "help": text, **facts})
