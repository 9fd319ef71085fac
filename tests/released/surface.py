"""What programs can lean on, as flat lines. `python -m tests.released.surface` prints them."""

import csv
import dataclasses
import inspect
import json
import sqlite3
import tempfile
from contextlib import chdir, closing, suppress
from pathlib import Path

import rutloc
from rutloc.cli import rutloc as commands
from tests.commands import run

DOCUMENTED = {
    "Problem": ["read", "example", "replace", "zone_ids", "site_ids", "notes", "warnings"],
}
"""For a class with internal attributes: those that the docs name, beside its arguments."""

SITE_IDS = ("a", "b", "c")
TABLES = {
    "town.csv": "zone,lon,lat,demand,income\n"
    "a,7.1,45,90,low\nb,7.2,45.1,40,high\nc,7.3,45,70,low\n",
    "sites.csv": "site,name,lon,lat,status,capacity,floor\na,Ash,7.1,45,existing,80,5\n"
    "b,Bay,7.2,45.1,candidate,90,3\nc,Cob,7.3,45,competitor,,4\n",
    "trips.csv": "zone,a,c\na,70,9\nb,25,15\nc,12,50\n",
}
_CHARGED = "--alpha 0.2 --fixed-cost 400 --outside-cost 30"
_NETWORK = "--sites sites.csv --group-by income --unit km"
COMMANDS = {
    "solve": f"solve {_CHARGED} --proof town.proof",
    "verify": f"verify town.proof {_CHARGED}",
    "probit": f"solve {_CHARGED} --model probit --sigma 2 --draws 5",
    "evaluate": f"evaluate {_CHARGED} --open b",
    "sweep": f"sweep {_CHARGED} --vary count=1,2",
    "add": f"solve {_NETWORK} --alpha 0.2 --add 1",
    "capture": f"solve {_NETWORK} --alpha 0.2 --add 1 --objective capture",
    "coverage": f"solve {_NETWORK} --objective coverage --within 5 --add 1",
    "worst": "solve --objective worst --count 1",
    "capacities": "solve --alpha 0.2 --count 2 --capacity 105",
    "today": f"evaluate {_NETWORK} --alpha 0.2 --add 1",
    "additions": f"sweep {_NETWORK} --alpha 0.2 --vary add=0,1",
    "calibrate": "calibrate --sites sites.csv --trips trips.csv --fit-attractiveness",
}
"""A name keeps its command once a release's list has it. Add new ones for new outputs."""


def python_lines():
    for name in rutloc.__all__:
        thing = getattr(rutloc, name)
        yield f"python {name}"
        if not inspect.isclass(thing):
            yield from _arguments(name, thing)
            continue
        if issubclass(thing, Exception):
            yield from (f"python {name} is {base.__name__}" for base in thing.__mro__[1:-2])
            continue
        yield from _arguments(name, thing)
        public = [each for each in dir(thing) if not each.startswith("_") and each != "of"]
        fields = dataclasses.fields(thing) if dataclasses.is_dataclass(thing) else ()
        for member in {*DOCUMENTED.get(name, public), *(each.name for each in fields if each.init)}:
            yield f"python {name}.{member}"
            if inspect.isroutine(method := getattr(thing, member, None)) and callable(method):
                yield from _arguments(f"{name}.{member}", method)


def _arguments(name, function):
    """A required argument has a line of its own, so that a new one can be noticed."""
    for place, each in enumerate(inspect.signature(function).parameters.values()):
        if each.kind in (each.VAR_KEYWORD, each.VAR_POSITIONAL):
            continue
        yield f"python {name}({each.name})"
        if each.kind is each.POSITIONAL_OR_KEYWORD:
            yield f"python {name}({each.name}) at {place}"
        if each.default is each.empty:
            yield f"python {name}({each.name}) required"


def flag_lines():
    for name in commands.list_commands(None):
        for each in commands.get_command(None, name).params:
            takes = "alone" if getattr(each, "is_flag", False) else "with a value"
            yield from (f"flag {name} {spelling} {takes}" for spelling in each.opts)


def output_lines(names=COMMANDS):
    """The keys that each command prints, and the files and columns that it writes."""
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
        for name, text in TABLES.items():
            Path(name).write_text(text)
        for name in names:
            words = [*COMMANDS[name].split(), "--zones", "town.csv", "--json"]
            words += [] if name == "verify" else ["--out", name]
            words += [] if words[0] in ("verify", "calibrate") else ["--workers", 0]
            outcome = run(*words)
            assert outcome.exit_code == 0, outcome.stderr
            yield from _keys(f"json {name} ", json.loads(outcome.stdout))
            for file in Path(name).glob("*"):
                yield from _contents(f"file {name} {file.name}", file)


def _contents(prefix, file):
    yield prefix
    if file.suffix == ".csv":
        with file.open(encoding="utf-8-sig") as lines:
            yield from (f"{prefix} {column}" for column in next(csv.reader(lines)))
    if file.suffix == ".gpkg":
        with closing(sqlite3.connect(file)) as layers:
            query = "select table_name, name from gpkg_contents, pragma_table_info(table_name)"
            yield from (f"{prefix} {layer}.{column}" for layer, column in layers.execute(query))
    with suppress(ValueError):
        yield from _keys(f"{prefix} ", json.loads(file.read_bytes()))


def _keys(prefix, value):
    if isinstance(value, list):
        for each in value:
            yield from _keys(prefix, each)
    elif isinstance(value, dict):
        for name, each in value.items():
            key = "*" if name in SITE_IDS else name
            yield prefix + key
            yield from _keys(f"{prefix}{key}.", each)


if __name__ == "__main__":
    print(*sorted({*python_lines(), *flag_lines(), *output_lines()}), sep="\n")
