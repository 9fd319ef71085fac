"""The suites of suites.toml, and the solves that each one calls for."""

import math
import tomllib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from pathlib import Path

from benchmarks.cases import Case
from benchmarks.catalogue import Catalogue

DEFINITIONS = tomllib.loads(Path(__file__).with_name("suites.toml").read_text("utf-8"))


@dataclass(frozen=True, kw_only=True)
class Suite:
    name: str
    about: str
    duration: str
    """Roughly, at the default limit and one solve at a time."""
    limit: float
    shorter_limits: Sequence[float] = ()
    solvers: Sequence[str] = ("rutloc",)
    counts_from: float = 0.0
    """A ratio counts towards the mean if the peer took at least this many seconds."""
    all_cores: bool = False
    batch: int = 1
    """How many cases share a process."""
    lists: Sequence[str] = ()
    """Take only cases that these lists of the folder hold."""
    cases: Sequence[str] = ()
    skip: Sequence[str] = ()
    published_within: float = math.inf
    """Skip the cases that took their publishers more seconds than this."""
    otherwise: Sequence[str] = ()
    draws: int = 0
    """Replace each city by this many fresh ones of its kind."""
    alphas: Sequence[float] = ()
    """Solve each case at each of these, with a fixed cost that opens about `sites_open`."""
    sites_open: int | None = None
    columns: Sequence[str] = ()
    """What its table shows besides the usual."""

    @property
    def limits(self) -> list[float]:
        return [*(each for each in self.shorter_limits if each < self.limit), self.limit]

    def cases_in(self, catalogue: Catalogue, only: Sequence[str] = ()) -> Iterator[Case]:
        """The cases that match `only`, even those that are usually skipped; or the usual ones."""
        names = self._matching(catalogue) or self.otherwise
        if only:
            return (case for case in self._varied(names, catalogue) if matches(case.name, only))
        cases = self._varied([name for name in names if not matches(name, self.skip)], catalogue)
        return (case for case in cases if (case.published_seconds or 0) <= self.published_within)

    def _varied(self, names: Sequence[str], catalogue: Catalogue) -> Iterator[Case]:
        for name in names:
            if self.draws:
                yield from (catalogue.fresh(name, draw + 1) for draw in range(self.draws))
            elif self.alphas:
                yield from (self._at(alpha, catalogue.case(name)) for alpha in self.alphas)
            else:
                yield catalogue.case(name)

    def _matching(self, catalogue: Catalogue) -> list[str]:
        names = catalogue.names(self.lists)
        return list({name: 0 for each in self.cases for name in names if fnmatchcase(name, each)})

    def _at(self, alpha: float, case: Case) -> Case:
        arguments = [*case.arguments, "--alpha", str(alpha)]
        varied = Case(f"{case.name} at α = {alpha:g}", arguments, case.folder)
        return replace(varied, sites_open=self.sites_open)


def matches(name: str, patterns: Sequence[str]) -> bool:
    return any(fnmatchcase(name, pattern) for pattern in patterns)


SUITES = {name: Suite(name=name, **fields) for name, fields in DEFINITIONS["suites"].items()}
