"""Numbers as a committee reads them."""

import math

DASH = "–"


def figure(value: float | None) -> str:
    """Whole numbers from 100 up, and three significant digits below."""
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


def at_most(share: float) -> str:
    """A percentage rounded up, so that a promise made with it stays true."""
    return f"{math.ceil(share * 1e4 - 1e-9) / 100:,.2f}".rstrip("0").rstrip(".") + "%"
