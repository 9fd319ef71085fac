"""The words for an objective's figure, by whether less of it is better or more."""

from typing import NamedTuple


class Sense(NamedTuple):
    sign: float
    """The figure that people read is this times the total that the core minimises."""
    side: str
    """Of a bound on the figure."""
    limit: str
    """A plain word for that bound."""
    limit_title: str
    """Its title, for `whose` plans and what they could `win`."""
    progress: str
    """Completes "The search ... all plans"."""
    better: str
    room: str
    """What a better plan would do, within a gap."""
    net: str
    """Ends an aim, where fixed costs are paid."""
    net_title: str
    """The same for a title."""


LEAST = Sense(
    sign=1.0,
    side="lower",
    limit="floor",
    limit_title="Lower bound",
    progress="lowers the cost of its best plan, and raises a floor under",
    better="costs less",
    room="save at most {}",
    net="",
    net_title="",
)
MOST = Sense(
    sign=-1.0,
    side="upper",
    limit="ceiling",
    limit_title="Most that {whose} could {win}",
    progress="improves its best plan, and lowers a ceiling over",
    better="wins more",
    room="win at most {} more",
    net=", net of fixed costs",
    net_title=", less fixed costs",
)
