"""Find a case by its name: in the user's folder, or else by generating it."""

import itertools
import shlex
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from benchmarks.cases import Case, capture_case, cases_of
from benchmarks.cities import City, sites_file, total_demand


class Catalogue:
    def __init__(
        self, definitions: Mapping[str, Any], folder: Path | None, scratch: Path, seed: int = 0
    ) -> None:
        """Generated cities are written to `scratch`."""
        self.folder, self.scratch, self.seed = folder, scratch, seed
        self.listed = {case.name: case for case in cases_of(folder)} if folder else {}
        self._given = dict(_on_files(definitions, folder)) if folder else {}
        self._recipes = definitions["cases"]
        self._cities = {name: City(**shape) for name, shape in definitions["cities"].items()}

    def names(self, lists: Sequence[str] = ()) -> list[str]:
        """The cases in these lists of the folder, or else all that there are."""
        if lists:
            return [name for name, case in self.listed.items() if case.listed_in in lists]
        return list(self.listed | self._given | self._recipes)

    def case(self, name: str) -> Case:
        if case := self.listed.get(name) or self._given.get(name):
            return case
        recipe = self._recipes[name]
        if "city" not in recipe:
            return Case(name, shlex.split(recipe["arguments"]), tables=recipe.get("tables", ()))
        given = self.folder and self.folder / "cities" / f"{recipe['city']}.csv"
        zones = given if given and given.exists() else self._generate(recipe["city"], 0)
        return self._on(zones, name, recipe)

    def fresh(self, name: str, draw: int) -> Case:
        """The case on another city of the same kind."""
        recipe = self._recipes[name]
        return self._on(self._generate(recipe["city"], draw), f"{name}, draw {draw}", recipe)

    def _generate(self, city: str, draw: int) -> Path:
        path = self.scratch / f"{city}-{draw}.csv"
        self._cities[city].write(path, f"{city} {self.seed} {draw}")
        return path

    def _on(self, zones: Path, name: str, recipe: Mapping[str, Any]) -> Case:
        city, arguments = self._cities[recipe["city"]], ["--zones", str(zones)]
        if recipe.get("quadrants"):
            sites = self.scratch / f"{zones.stem}-quadrants.csv"
            city.write_quadrants(zones, sites)
            arguments += ["--sites", str(sites)]
        elif city.sites:
            arguments += ["--sites", str(sites_file(zones))]
        if "capacity_share" in recipe:
            arguments += ["--capacity", f"{recipe['capacity_share'] * total_demand(zones):.0f}"]
        return Case(name, arguments + shlex.split(recipe["arguments"]))


def _on_files(definitions: Mapping[str, Any], folder: Path) -> Iterator[tuple[str, Case]]:
    """The cases of no list, as far as the folder has the files that they need."""
    for name, recipe in definitions["on_files"].items():
        if (folder / recipe["needs"]).exists():
            arguments = shlex.split(recipe["arguments"])
            yield name, Case(name, arguments, str(folder))
    grid = definitions["capture_grid"]
    for file, *point in itertools.product(*map(grid.get, ("files", "betas", "factors", "counts"))):
        if (folder / file).exists():
            case = replace(capture_case(file, *point), folder=str(folder))
            yield case.name, case
