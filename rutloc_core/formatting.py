"""How numbers are written for people: in the terminal, in reports and in Flower."""

import math

DASH = "–"
_NO_GAP = 1e-9


def number(value: float | None) -> str:
    """A figure in full: two decimals from 1 up, and six significant digits below."""
    if value is None:
        return "none"
    if isinstance(value, int):
        return f"{value:,}"
    return f"{value:,.2f}" if value == 0 or 1 <= abs(value) < 1e18 else f"{value:.6g}"


def as_cost(value: float) -> str:
    """The cost that a value G of the search stands for. It is infinite until one is known."""
    return number(0.0 - value if math.isfinite(value) else None)


def gap_percent(gap: float | None) -> str:
    """Rounded up, so that a plan is never said to be nearer to the optimum than is proved."""
    if gap is None or not math.isfinite(gap):
        return "none"
    hundredths = math.ceil(gap * 1e4 - 1e-9) if gap > _NO_GAP else 0
    return f"{hundredths / 100:,.2f}".rstrip("0").rstrip(".") + "%"


def duration(seconds: float) -> str:
    return f"{seconds:,.2f} s" if seconds < 10 else f"{seconds:,.1f} s"


def figure(value: float | None) -> str:
    """A figure rounded for a report: whole from 100 up, and three significant digits below."""
    if value is None or not math.isfinite(value):
        return DASH
    whole = abs(value) < 1e15 and (
        abs(value) >= 99.95 or abs(value - round(value)) < 1e-9 * abs(value)
    )
    return (f"{value:,.0f}" if whole else f"{value:#.3g}" if value else "0").replace("-", "−")


def exact(value: float) -> str:
    """A number that the user gave, or a round one."""
    return f"{value + 0.0:,.10g}".replace("-", "−")


def signed(value: float) -> str:
    return f"+{figure(value)}" if value > 0 else figure(value)


def change_in(change: float, value: float | None) -> str:
    """A change with its sign, to the fourth digit of the value that it is a change in."""
    places = max(3 - math.floor(math.log10(abs(value or change or 1))), 0)
    return f"{change:+,.{places}f}".replace("-", "−") if round(change, places) else "0"


def percent(share: float) -> str:
    """A share that is not quite none, or not quite all, does not pass for it."""
    if 1e-9 < share < 0.0005 or 0.9995 <= share < 1 - 1e-9:
        return "under 0.1%" if share < 0.5 else "over 99.9%"
    return f"{share:.1%}"
