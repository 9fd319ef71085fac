"""Read what `--vary` says: an option's name, and a range or list of its values."""

from collections.abc import Iterator
from decimal import Decimal, InvalidOperation
from itertools import count, takewhile

from rutloc.errors import InputError

_FORM = "Write NAME=FROM:TO:STEP or NAME=A,B,C, such as fixed-cost=500:5000:500 or count=3,5,8."


def parse_vary(text: str) -> tuple[str, Iterator[float]]:
    """The values come lazily, so that a range of billions is refused rather than built."""
    name, _, spec = text.partition("=")
    if not spec.strip():
        raise InputError(f"--vary is {text!r}, which gives no values. {_FORM}")
    if ":" not in spec:
        return name, iter([float(_number(part)) for part in spec.split(",")])
    parts = [_number(part) for part in spec.split(":")]
    if len(parts) == 2 and name.strip().lower() in ("count", "add", "close"):
        parts.append(Decimal(1))
    if len(parts) != 3:
        raise InputError(f"--vary is {text!r}, but a range has two ends and one step. {_FORM}")
    if parts[2] == 0:
        raise InputError(f"--vary is {text!r}, whose step is 0. {_FORM}")
    first, last, step = parts
    step = step.copy_sign(last - first)
    # Decimal sums land on the last value exactly: 0.1:0.3:0.1 has three points.
    values = (first + step * each for each in count())
    return name, map(float, takewhile(lambda each: abs(each - first) <= abs(last - first), values))


def _number(text: str) -> Decimal:
    try:
        number = Decimal(text)
    except InvalidOperation:
        number = Decimal("NaN")
    if not number.is_finite() or abs(number.adjusted()) > 300:
        raise InputError(f"--vary holds {text!r}, which is not a number such as 12.5. {_FORM}")
    return number
