"""Who may use a road, in which direction and how fast, by OpenStreetMap's tags."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

OTHER = "other"
"""In a table of speeds, every class that is not listed."""
FORWARD, BACKWARD = ("yes", "true", "1"), ("-1", "reverse")
BOTH_WAYS, BY_TURNS = ("no", "false", "0", "alternating"), ("reversible",)
_BARRED = {"no", "private", "agricultural", "forestry", "delivery", "emergency", "military"}
_BARRED |= {"permit", "psv", "bus", "use_sidepath"}
_INVITED = ("yes", "designated", "permissive", "destination")
_NO_ROADS = {"proposed", "planned", "construction", "abandoned", "disused", "razed", "no"}
_NO_ROADS |= {"platform", "bus_stop", "services", "rest_area", "raceway", "escape"}
_KM_AN_HOUR = {"": 1.0, "km/h": 1.0, "kmh": 1.0, "kph": 1.0, "mph": 1.609344, "knots": 1.852}
_STREETS = ("trunk", "primary", "secondary", "tertiary", "unclassified", "residential", "road")


class Mode(NamedTuple):
    speeds: Mapping[str, float]
    """In km/h, for each class that the mode may use unless a tag says otherwise."""
    slow: float
    """On any other class, where a tag lets the mode in."""
    access: tuple[str, ...]
    """The keys that say whether it may pass. The first that a road has decides."""
    oneway: tuple[str, ...]
    """Likewise for its direction."""


MODES = {
    "drive": Mode(
        {"motorway": 90, "trunk": 70, "primary": 55, "secondary": 45, "tertiary": 35}
        | {"unclassified": 25, "road": 25, "residential": 20, "service": 15}
        | {"living_street": 10, "track": 10},
        10,
        ("motorcar", "motor_vehicle", "vehicle", "access"),
        ("oneway",),
    ),
    "cycle": Mode(
        dict.fromkeys((*_STREETS, "cycleway"), 15)
        | dict.fromkeys(("living_street", "service", "track", "path"), 10),
        10,
        ("bicycle", "vehicle", "access"),
        ("oneway:bicycle", "oneway"),
    ),
    "walk": Mode(
        dict.fromkeys((*_STREETS, "living_street", "service", "track", "path"), 5)
        | dict.fromkeys(("footway", "pedestrian", "cycleway", "bridleway", "corridor"), 5)
        | {"steps": 2.5},
        5,
        ("foot", "access"),
        ("oneway:foot",),
    ),
}


class Passage(NamedTuple):
    """Speeds in km/h along the line and against it. 0 is no way."""

    forward: float
    backward: float
    why_not: str = ""
    """Why the road is left out, if it is."""


@dataclass(frozen=True)
class Rules:
    mode: str
    own_speeds: Mapping[str, float] | None = None
    """The user's. They say which classes are used, and no speed limit lowers them."""

    @property
    def speeds(self) -> Mapping[str, float]:
        return MODES[self.mode].speeds if self.own_speeds is None else self.own_speeds

    @property
    def keys(self) -> tuple[str, ...]:
        """The tags that are read."""
        mode = MODES[self.mode]
        more = {"drive": ("junction", "maxspeed"), "cycle": ("junction", "cycleway", "motorroad")}
        return ("highway", *mode.access, *mode.oneway, *more.get(self.mode, ("motorroad",)))

    def listed_as(self, highway: str) -> str | None:
        """The row of the speeds that holds for this class."""
        rows = (highway, highway.removesuffix("_link"), *[OTHER] * (highway not in _NO_ROADS))
        return next((row for row in rows if row in self.speeds), None)

    def passage(self, tags: Mapping[str, str], speed: float | None = None) -> Passage:
        """`tags` has only those that are set. `speed` is the road's own, if it has one."""
        mode, highway = MODES[self.mode], tags.get("highway", "")
        key = next((each for each in mode.access if each in tags), "")
        words = {each.strip() for each in tags.get(key, "").split(";")}
        invited = key not in ("access", "vehicle") and not words.isdisjoint(_INVITED)
        if words <= _BARRED or (tags.get("motorroad") == "yes" and not invited):
            return Passage(0, 0, "closed by a tag")
        if speed is None:
            speed = self._speed(tags, invited)
        if not speed:
            return Passage(0, 0, highway or "no class")
        way = self._direction(tags)
        if way in BY_TURNS:
            return Passage(0, 0, "reversible")
        return Passage(speed * (way not in BACKWARD), speed * (way not in FORWARD))

    def _speed(self, tags: Mapping[str, str], invited: bool) -> float:
        highway = tags.get("highway", "")
        speed = self.speeds.get(self.listed_as(highway) or "", 0)
        if self.own_speeds is not None:
            return speed
        if invited and highway not in _NO_ROADS:
            speed = speed or MODES[self.mode].slow
        if tags.get("bicycle") == "dismount":
            speed = min(speed, MODES["walk"].slow)
        return min(speed, speed_of(tags.get("maxspeed", "")) or speed)

    def _direction(self, tags: Mapping[str, str]) -> str:
        if "oneway:bicycle" not in tags and tags.get("cycleway", "").startswith("opposite"):
            return "no"
        known = (*FORWARD, *BACKWARD, *BOTH_WAYS, *BY_TURNS)
        stated = (tags[key] for key in MODES[self.mode].oneway if tags.get(key) in known)
        ring = tags.get("junction") in ("roundabout", "circular")
        implied = self.mode != "walk" and (ring or tags.get("highway") == "motorway")
        return next(stated, "yes" if implied else "no")


def speed_of(text: str) -> float | None:
    """In km/h. None for a word such as `none` or `DE:urban`. Of several, the first counts."""
    found = re.fullmatch(r"([0-9]+(?:\.[0-9]+)?) *([a-z/]*)", text.split(";")[0].strip().lower())
    return float(found[1]) * _KM_AN_HOUR[found[2]] if found and found[2] in _KM_AN_HOUR else None
