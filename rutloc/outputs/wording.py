"""Numbers as a committee reads them."""

import math

DASH = "–"


def figure(value: float | None) -> str:
    """Whole numbers from 100 up, and three significant digits below."""
    if value is None or not math.isfinite(value):
        return DASH
    return (f"{value:,.0f}" if 99.95 <= abs(value) < 1e15 else f"{value + 0.0:.3g}").replace(
        "-", "−"
    )


def exact(value: float) -> str:
    """A number that the user gave, or a round one."""
    return f"{value + 0.0:,.10g}".replace("-", "−")


def signed(value: float) -> str:
    return "+" * bool(value > 0) + figure(value)


def percent(share: float) -> str:
    return "<0.1%" if 0 < share < 0.0005 else f"{share:.1%}"


def at_most(share: float) -> str:
    """A percentage rounded up, so that a promise made with it stays true."""
    return f"{math.ceil(share * 1e4 - 1e-9) / 100:,.2f}".rstrip("0").rstrip(".") + "%"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
