"""Find a case by its name: in the user's folder, or else by generating it."""

import shlex
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from benchmarks.cases import Case, cases_of
from benchmarks.cities import City, sites_file


class Catalogue:
    def __init__(
        self, definitions: Mapping[str, Any], folder: Path | None, scratch: Path, seed: int = 0
    ) -> None:
        """Generated cities are written to `scratch`."""
        self.folder, self.scratch, self.seed = folder, scratch, seed
        self.listed = {case.name: case for case in cases_of(folder)} if folder else {}
        self._recipes = definitions["cases"]
        self._cities = {name: City(**shape) for name, shape in definitions["cities"].items()}

    def names(self, lists: Sequence[str] = ()) -> list[str]:
        """The cases in these lists of the folder, or else all that there are."""
        if lists:
            return [name for name, case in self.listed.items() if case.listed_in in lists]
        return list(self.listed | self._recipes)

    def case(self, name: str) -> Case:
        if name in self.listed:
            return self.listed[name]
        recipe = self._recipes[name]
        if "city" not in recipe:
            return Case(name, shlex.split(recipe["arguments"]))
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
        return Case(name, arguments + shlex.split(recipe["arguments"]))
