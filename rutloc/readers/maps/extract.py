"""The roads of an OpenStreetMap extract, in PBF or XML."""

import bz2
import gzip
import re
import zlib
from array import array
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from rutloc import progress
from rutloc.errors import InputError
from rutloc.readers.data import limits
from rutloc.readers.maps.ways import Ways
from rutloc.roads.modes import Passage, Rules
from rutloc.roads.network import Lines
from rutloc.wording import counted, printable

_PBF, _XML = rb"\0\0\0.\x0a\x09OSMHeader", rb"(\xef\xbb\xbf)?\s*<[^\0]{0,500}?(?<=<)osm\s"
_HEAD = 18
"""The hexadecimal digits before a line's coordinates, in well-known binary."""
_MEMORY = {"pbf": 4, "osm": 0.3, "osm.gz": 3, "osm.bz2": 4}
"""About how many bytes the positions of the nodes take, for each byte of the file."""
_CUT = "Cut it to the region, or to its roads with `osmium tags-filter FILE w/highway`."


def extract_format(path: Path) -> str | None:
    """Osmium's name for it, if the file is an extract."""
    for form, opener in {"osm": open, "osm.gz": gzip.open, "osm.bz2": bz2.open}.items():
        with suppress(OSError, EOFError, ValueError, zlib.error):
            if path.is_file():
                with opener(path, "rb") as stream:  # type: ignore[operator]
                    start = stream.read(600)
                if form == "osm" and re.match(_PBF, start, re.DOTALL):
                    return "pbf"
                if re.match(_XML, start):
                    return form
    return None


def read_extract(path: Path, form: str, rules: Rules) -> Ways:
    ways = Ways(printable(str(path)), "OpenStreetMap", rules)
    if (size := path.stat().st_size) > limits.MAX_EXTRACT_BYTES:
        most = limits.MAX_EXTRACT_BYTES / 1e9
        raise InputError(f"{ways.name}: it is larger than the limit of {most:g} GB. {_CUT}")
    limits.check_memory(_MEMORY[form] * size, ways.name, _CUT)
    import osmium

    try:
        # A full path is never taken for a URL or for standard input.
        _read(osmium.io.File(path.resolve(), form), ways)
    except (RuntimeError, ValueError, osmium.InvalidLocationError) as error:
        raise InputError(
            f"{ways.name}: the extract is cut short or damaged ({printable(str(error)[:100])})."
            " Download it again."
        ) from None
    return ways


def _read(file: Any, ways: Ways) -> None:
    import osmium

    @cache
    def passage_of(values: tuple[str | None, ...]) -> Passage:
        return ways.passage({key: each for key, each in zip(keys, values, strict=True) if each})

    # The nodes get a pass of their own, since Overpass may write them after the ways.
    progress.tell(f"Reading {ways.name}")
    places = osmium.NodeLocationsForWays(osmium.index.create_map("flex_mem"))
    places.ignore_errors()
    with osmium.io.Reader(file, osmium.osm.NODE) as nodes:
        osmium.apply(nodes, places)
    roads: Any = osmium.FileProcessor(file, osmium.osm.WAY)
    roads.with_filter(osmium.filter.KeyFilter("highway")).with_filter(places)
    keys, factory = ways.rules.keys, osmium.geom.WKBFactory()
    degrees, sizes, speeds, cut = bytearray(), array("q"), array("d"), 0
    for count, way in enumerate(roads):
        if not count % 10_000:
            progress.tell(f"Reading {ways.name}: {count:,} roads")
            check_vertices(len(degrees) // 16, ways.name)
        passage = passage_of(tuple(map(way.tags.get, keys)))
        if passage.why_not:
            ways.left_out[passage.why_not] += 1
            continue
        try:
            runs = [bytes.fromhex(factory.create_linestring(way)[_HEAD:])]
        except (RuntimeError, osmium.InvalidLocationError):
            runs, cut = list(_placed_runs(way)), cut + 1
        for run in runs:
            degrees += run
            sizes.append(len(run) // 16)
            speeds.extend(passage[:2])
    if cut:
        ways.remarks.append(f"{counted(cut, 'road')} cut where the file lacks their nodes")
    line = np.arange(len(sizes)).repeat(sizes)
    ways.lines = Lines(np.frombuffer(degrees).reshape(-1, 2), line, np.reshape(speeds, (-1, 2)))


def _placed_runs(way: Any) -> Iterator[bytes]:
    """The stretches of a road that the edge of the extract cuts."""
    for placed, nodes in groupby(way.nodes, lambda node: node.location.valid()):
        if placed and len(run := [(node.lon, node.lat) for node in nodes]) > 1:
            yield np.array(run).tobytes()


def check_vertices(count: int, name: str) -> None:
    limits.check_count(count, limits.MAX_ROAD_VERTICES, "vertices of roads", name)
    limits.check_memory(200 * count, name, "Cut it to the region.")
