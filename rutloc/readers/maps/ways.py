"""Roads as a file gives them, with a count of what was done with them."""

from collections import Counter
from dataclasses import dataclass, field

from rutloc.roads.modes import Passage, Rules
from rutloc.roads.network import Lines


@dataclass
class Ways:
    name: str
    form: str
    rules: Rules
    lines: Lines = field(init=False)
    left_out: Counter[str] = field(default_factory=Counter)
    """By the cause, which may be their class."""
    speeds: set[str] = field(default_factory=set)
    """The rows of the table of speeds that were used."""
    remarks: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def passage(self, tags: dict[str, str], speed: float | None = None) -> Passage:
        passage = self.rules.passage(tags, speed)
        row = self.rules.listed_as(tags.get("highway", ""))
        if row and speed is None and not passage.why_not:
            self.speeds.add(row)
        return passage
