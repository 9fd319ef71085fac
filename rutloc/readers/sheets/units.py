"""The units that sources and users give for travel costs."""

import re

from rutloc.readers.sheets import headers

UNITS = {
    "seconds": ("time", 1, "s|secs?|seconds?|sekunden|segundos|secondes"),
    "minutes": ("time", 60, "mins?|minutes?|minuten|minutos|minuti"),
    "hours": ("time", 3600, "h|hrs?|hours?|stunden|horas|heures"),
    "metres": ("length", 1, "m|met(er|re)s?"),
    "km": ("length", 1000, "kms?|kilomet(er|re)s?"),
    "miles": ("length", 1609.344, "mi|miles?"),
    "feet": ("length", 0.3048, "ft|feet|(us survey )?foot"),
}
"""Each one's kind, its size in seconds or metres, and its spellings."""


def unit_named(text: str | None) -> str | None:
    plain = (text or "").strip(" .").lower()
    return next((unit for unit, (_, _, names) in UNITS.items() if re.fullmatch(names, plain)), None)


def unit_in_header(header: str) -> str | None:
    """As in `Total_Minutes` or "Distance (km)". In `time_m`, the m is for no metres."""
    words = headers.words(header)
    timed = bool(re.search("time|duration", "".join(words)))
    unit = unit_named(words[-1]) if words else None
    return None if unit and timed and UNITS[unit][0] != "time" else unit
