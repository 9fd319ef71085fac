"""How an option is declared."""

from dataclasses import field
from typing import Any


def option(metavar: str | None, text: str, default: Any = None, **bounds: float) -> Any:
    """Declare an option. One without a `metavar` is for Python only; `bounds` go to pydantic."""
    return field(default=default, metadata={"metavar": metavar, "help": text, "bounds": bounds})
