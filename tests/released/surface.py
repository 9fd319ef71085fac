"""What programs can lean on, as flat lines. `python -m tests.released.surface` prints them."""

import csv
import dataclasses
import inspect
import json
import tempfile
from contextlib import suppress
from pathlib import Path

import rutloc
from rutloc.cli import rutloc as commands
from tests.commands import run

DOCUMENTED = {
    "Problem": ["read", "example", "replace", "zone_ids", "site_ids", "notes", "warnings"],
}
"""For a class with internal attributes: those that the docs name, beside its arguments."""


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
            if inspect.isroutine(method := getattr(thing, member, None)):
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


def output_lines():
    """The keys that each command prints, and the files and columns that it writes."""
    with tempfile.TemporaryDirectory() as scratch:
        zones, proof = Path(scratch, "town.csv"), Path(scratch, "proof")
        zones.write_text("zone,lon,lat,demand\na,7.1,45,90\nb,7.2,45.1,40\nc,7.3,45,70\n")
        town = ["--zones", zones, "--alpha", 0.2, "--fixed-cost", 400, "--outside-cost", 30]
        for name, words in {
            "solve": ["solve", "--proof", proof],
            "probit": ["solve", "--model", "probit", "--sigma", 2, "--draws", 5],
            "evaluate": ["evaluate", "--open", "b"],
            "sweep": ["sweep", "--vary", "count=1,2"],
        }.items():
            out = Path(scratch, name)
            printed = run(*words, *town, "--workers", 0, "--json", "--out", out).stdout
            yield from _keys(f"json {name} ", json.loads(printed))
            for file in out.iterdir():
                yield from _contents(f"file {name} {file.name}", file)
        yield from _keys("json verify ", json.loads(run("verify", proof, *town, "--json").stdout))


def _contents(prefix, file):
    yield prefix
    if file.suffix == ".csv":
        with file.open(encoding="utf-8-sig") as lines:
            yield from (f"{prefix} {column}" for column in next(csv.reader(lines)))
    with suppress(ValueError):
        yield from _keys(f"{prefix} ", json.loads(file.read_bytes()))


def _keys(prefix, value):
    if isinstance(value, list):
        for each in value:
            yield from _keys(prefix, each)
    elif isinstance(value, dict) and not prefix.endswith("demand_drawn."):
        for key, each in value.items():
            yield prefix + key
            yield from _keys(f"{prefix}{key}.", each)


if __name__ == "__main__":
    print(*sorted({*python_lines(), *flag_lines(), *output_lines()}), sep="\n")
