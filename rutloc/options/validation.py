"""Check options with pydantic, and say what is wrong in the user's terms."""

import difflib
import reprlib
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from functools import cache
from typing import Annotated, Any

from pydantic import ConfigDict, Field, TypeAdapter, ValidationError

from rutloc.errors import InputError
from rutloc.options import GROUPS, CalibrationOptions, declared, flag
from rutloc.options.tables import Assignments

_OPTIONS = declared(*GROUPS, CalibrationOptions)
_RATIO = float | str | None
"""The type of a number that may be written as a fraction."""
_CONFIG = ConfigDict(allow_inf_nan=False, coerce_numbers_to_str=True)
_MEASURES = {
    "gap": "a share less than 1, such as 0.01 for 1%",
    "target": "a share of at most 1, such as 0.9 for 90%",
    "cost_factor": "a number or a fraction, such as 0.001 or 1/60",
    "time_limit": "a number of seconds, such as 300 for 5 minutes",
}
_NOT_IN_MEASURE = ("float_parsing", "less_than", "less_than_equal")
_NUMBER = "a number, such as 12.5, with no unit or thousands separator"
_WANTED = {
    "float_parsing": _NUMBER,
    "float_type": _NUMBER,
    "int_parsing": "a whole number",
    "int_from_float": "a whole number",
    "int_type": "a whole number",
    "string_type": "text",
    "tuple_type": "a list",
    "path_type": "a path",
}


def validated(
    values: Mapping[str, Any], *groups: type, spell: Callable[[str], str] = flag
) -> dict[str, Any]:
    """Convert options of these groups to their types. None stands for an option's default."""
    known = declared(*groups)
    for name in values:
        if name not in known:
            raise InputError(f"there is no option {name!r} here.{suggestion(name, known)}")
    return {
        name: known[name].default if value is None else _converted(name, value, spell)
        for name, value in values.items()
    }


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, or nothing."""
    folded = {each.casefold(): each for each in known}
    close = difflib.get_close_matches(word.casefold(), folded, n=1)
    return f" Did you mean {folded[close[0]]!r}?" if close else ""


def _converted(name: str, value: Any, spell: Callable[[str], str]) -> Any:
    kind = _OPTIONS[name].type
    if kind is Any or value is _OPTIONS[name].default:
        return value
    if hasattr(value, "tolist"):
        value = value.tolist()
    if kind is Assignments and isinstance(value, Mapping):
        value = [f"{key}={each}" for key in value for each in _several(value[key])]
    if kind == _RATIO and isinstance(value, str):
        with suppress(ValueError, ZeroDivisionError):
            over, _, under = value.partition("/")
            value = float(over) / float(under or 1)
    if _OPTIONS[name].default == () and isinstance(value, str | int | float):
        value = (value,)
    try:
        # Pydantic would take true for the number 1.
        return _adapter(name).validate_python(
            [value] if isinstance(value, bool) and kind is not bool else value
        )
    except ValidationError as error:
        first = error.errors()[0]
        wanted = _WANTED.get(first["type"], first["msg"].removeprefix("Input should be "))
        if name in _MEASURES and first["type"] in _NOT_IN_MEASURE:
            wanted = _MEASURES[name]
        if (table := _OPTIONS[name].metadata["column_of"]) and isinstance(
            value, list | tuple | dict
        ):
            wanted = f"one number. Give several as a column of the {table} table"
        label = name if _OPTIONS[name].metadata["metavar"] is None else spell(name)
        raise InputError(f"{label} is {reprlib.repr(value)}. It must be {wanted}.") from None


def _several(value: Any) -> Iterable[Any]:
    return value if isinstance(value, list | tuple | set) else [value]


@cache
def _adapter(name: str) -> TypeAdapter[Any]:
    option = _OPTIONS[name]
    stored = tuple[str, ...] if option.default == () else option.type
    stored = float if stored == _RATIO else stored
    kind: Any = Annotated[stored, Field(**option.metadata["bounds"])]
    return TypeAdapter(kind, config=_CONFIG)
