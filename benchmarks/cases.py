"""A problem to time, and the cases that a folder lists."""

import csv
import re
import shlex
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

Row = dict[str, str]
_PUBLISHED_EARTH_METRES, _EARTH_KM = 6_378_100, 6371.0088
_MOST_TABLED_POINTS = 5000
"""Smaller TSPLIB sets are given as tables, which earlier releases can solve too."""
_KENYA = "--sites kenya/upgrade_sites.csv.gz"
_COUNTRIES: dict[str, tuple[str, list[str]]] = {
    "kenya 1km": (_KENYA, ["raster", "kenya/kenya_afripop_2010_1km.tif"]),
    "kenya 5km": (f"{_KENYA} --zones kenya/population_5km.csv.gz", []),
    "comoros 1km": (
        "--sites comoros/sites.csv --zones comoros/zones_1km.csv.gz"
        " --costs comoros/costs_1km.parquet",
        [],
    ),
}
_RULES = {
    "Mwali": ("two at most on one island", ""),
    "15 km apart": ("15 km apart", "--spacing 15"),
    "ranked 2": ("the best two", "--alternatives 2"),
    "ranked 3": ("the best three", "--alternatives 3"),
    "at least one": ("one at least in each county", "--quota Admin1=1:"),
    "at most two": ("two at most in a county", "--quota Admin1=:2"),
}
"""By some words of the question: a title, and its options."""


@dataclass(frozen=True)
class Case:
    name: str
    arguments: Sequence[str]
    """For `rutloc solve`, run in `folder`."""
    folder: str = "."
    known_cost: float | None = None
    known_optimal: bool = False
    """Otherwise the known cost is only the best so far."""
    sites_open: int | None = None
    """Asks for whatever fixed cost opens about this many sites."""
    tables: Sequence[str] = ()
    """For a layout that rutloc does not read: a reader of solvers/layouts.py, and its arguments."""
    published_seconds: float | None = None
    """What the code that published the known cost took, on its own machine."""
    listed_in: str = ""


def cases_of(folder: Path) -> Iterator[Case]:
    """Read whichever of `LISTS` the folder has. A list's paths are relative to it."""
    for name, case_of in LISTS.items():
        if (path := folder / name).exists():
            with path.open(newline="", encoding="utf-8-sig") as file:
                for case in filter(None, map(case_of, csv.DictReader(file, restval=""))):
                    yield replace(case, folder=str(path.parent), listed_in=name)


def _stated(row: Row) -> Case:
    arguments = shlex.split(row["arguments"])
    return _known(row["name"], arguments, float(row["total_cost"]), row.get("found_by", ""))


def _library(row: Row) -> Case:
    return _known(_stem(row), [row["file"]], float(row["optimum"]), row.get("source", ""))


def _tsplib(row: Row) -> Case:
    arguments = ["--model", "nearest", "--count", row["count"]]
    case = _known(f"{_stem(row)}-{row['count']}", arguments, float(row["value"]), row["status"])
    seconds = float(row["benders_seconds"].lstrip(">"))
    if int(re.sub(r"\D", "", _stem(row))) > _MOST_TABLED_POINTS:
        return replace(case, arguments=[row["file"], *arguments], published_seconds=seconds)
    return replace(case, tables=["tsplib", row["file"]], published_seconds=seconds)


def _capture(row: Row) -> Case:
    case = capture_case(row["file"], row["beta"], row["alpha"], row["count"])
    known, seconds = -float(row["optimum"]), float(row["its_seconds"])
    return replace(case, known_cost=known, known_optimal=True, published_seconds=seconds)


def capture_case(file: str, beta: object, factor: object, count: object) -> Case:
    """In the literature's terms: β is α, and the factor multiplies the competitor's costs."""
    name = f"{Path(file).name.partition('.')[0]}, β {beta}, factor {factor}, {count} sites"
    arguments = ["--objective", "capture", "--alpha", str(beta), "--count", str(count)]
    return Case(name, arguments, tables=["capture", file, str(factor)])


def _covering(row: Row) -> Case:
    name = f"{_stem(row)}, {row['count']} within {row['within']}"
    arguments = ["--objective", "coverage", "--within", row["within"], "--count", row["count"]]
    return replace(_known(name, arguments, -float(row["covered"])), tables=["blocks", row["file"]])


def _city(row: Row) -> Case:
    """The published radius is in metres, on a sphere a little larger than rutloc's."""
    within = float(row["within"]) / _PUBLISHED_EARTH_METRES * _EARTH_KM
    arguments = ["--objective", "coverage", "--within", repr(within), "--count", row["count"]]
    case = _known(f"{_stem(row)}, {row['count']}", arguments, -float(row["covered"]), row["status"])
    return replace(case, tables=["city", row["file"]])


def _country(row: Row) -> Case | None:
    """Every question with a rule or a rank, and the others on Kenya's 1 km raster."""
    asked = re.fullmatch(r"within (\d+), add (\d+)(?:, (.+))?", row["question"])
    if asked is None or not (asked[3] or row["case"] == "kenya 1km"):
        return None
    files, tables = _COUNTRIES[row["case"]]
    arguments = f"{files} --objective coverage --within {asked[1]} --add {asked[2]}"
    name = f"Kenya, {row['question']}"
    if asked[3]:
        title, rule = next(each for words, each in _RULES.items() if words in asked[3])
        name, arguments = f"{row['case'].capitalize()}, {title}", f"{arguments} {rule}"
        tables = tables if rule else ["quota", "island", "Mwali", "2"]
    case = _known(name, arguments.split(), -float(row["demand_covered"]))
    return replace(case, tables=tables)


def _points_center(row: Row) -> Case:
    """The radius is rounded to two decimals, so the best plan known may be a little longer."""
    arguments = [row["file"], "--objective", "worst", "--count", row["count"]]
    name = f"{_stem(row)}-{row['count']}, p-center"
    return Case(name, arguments, known_cost=float(row["best_known"]) + 0.005)


def _p_center(row: Row) -> Case:
    arguments = [row["file"], "--objective", "worst"]
    return _known(f"{_stem(row)}, p-center", arguments, float(row["radius"]))


def _capacitated(row: Row) -> Case:
    size = row["capacity"]
    arguments = [row["file"], *(["--capacity", size] if size else ["--capacitated"])]
    name = f"{_stem(row)}, {f'capacity {size}' if size else 'capacitated'}"
    return _known(name, arguments, float(row["optimum"]))


LISTS: dict[str, Callable[[Row], Case | None]] = {
    "expected.csv": _stated,
    "networks.csv": _stated,
    "public/optima.csv": _library,
    "public/tsplib/values.csv": _tsplib,
    "public/tsplib/large.csv": _tsplib,
    "public/capture/values.csv": _capture,
    "public/covering/values.csv": _covering,
    "public/covering/cities.csv": _city,
    "public/coverage_values.csv": _country,
    "public/tsplib/p_center.csv": _points_center,
    "public/orlib/p_center.csv": _p_center,
    "public/orlib/capacitated.csv": _capacitated,
}


def _known(name: str, arguments: Sequence[str], cost: float, source: str = "") -> Case:
    return Case(name, arguments, known_cost=cost, known_optimal="best known" not in source)


def _stem(row: Row) -> str:
    return Path(row["file"]).name.partition(".")[0]
