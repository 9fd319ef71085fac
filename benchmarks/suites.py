"""The suites of suites.toml, and the solves that each one calls for."""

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
    counts_from: float | None = None
    """Is set where the second solver is a peer."""
    all_cores: bool = False
    cases: Sequence[str] = ()
    skip: Sequence[str] = ()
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

    def cases_in(self, catalogue: Catalogue) -> Iterator[Case]:
        for name in self._matching(self.cases, catalogue) or self.otherwise:
            if self.draws:
                yield from (catalogue.fresh(name, draw + 1) for draw in range(self.draws))
            elif self.alphas:
                yield from (self._at(alpha, catalogue.case(name)) for alpha in self.alphas)
            else:
                yield catalogue.case(name)

    def _matching(self, patterns: Sequence[str], catalogue: Catalogue) -> list[str]:
        names = (name for each in patterns for name in catalogue.names if fnmatchcase(name, each))
        return [name for name in dict.fromkeys(names) if not matches(name, self.skip)]

    def _at(self, alpha: float, case: Case) -> Case:
        arguments = [*case.arguments, "--alpha", str(alpha)]
        varied = Case(f"{case.name} at α = {alpha:g}", arguments, case.folder)
        return replace(varied, sites_open=self.sites_open)


def matches(name: str, patterns: Sequence[str]) -> bool:
    return any(fnmatchcase(name, pattern) for pattern in patterns)


SUITES = {name: Suite(name=name, **fields) for name, fields in DEFINITIONS["suites"].items()}
