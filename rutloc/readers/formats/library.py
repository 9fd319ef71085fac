"""OR-Library and UflLib benchmark files, known by their content.

| First line          | Then                                                          |
| ------------------- | ------------------------------------------------------------- |
| `sites zones`       | each site's capacity and fixed cost; each zone's demand, costs |
| `sites zones 0`     | each site's number, fixed cost and costs (after `FILE: name`) |
| `nodes edges count` | each edge's two ends and length                               |
"""

import os
import re
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from rutloc.errors import InputError
from rutloc.options import TableOptions
from rutloc.readers.data import limits
from rutloc.readers.data.tables import Tables
from rutloc.readers.formats import tsplib
from rutloc.readers.formats.encoding import to_utf8
from rutloc.readers.formats.unpack import unpacked
from rutloc.wording import counted, printable, quoted
from rutloc_core.arrays import Floats, Mask
from rutloc_core.problem.costs import Costs

_HEAD = (
    rb"\s*(?:FILE:.*\n\s*)?([0-9]{1,12})[ \t]+([0-9]{1,12})(?:[ \t]+([0-9]{1,12}))?[ \t]*(?:\n|$)"
)
_NO_CAPACITY = b"capacity"
_BLOCK = 1 << 20


@dataclass(frozen=True)
class _Body:
    """The numbers after the first line, and the means to say where one of them is."""

    name: str
    data: bytes
    start: int

    def error(self, place: int, complaint: str) -> InputError:
        word = next(islice(re.compile(rb"\S+").finditer(self.data, self.start), place, None))
        line = self.data.count(b"\n", 0, word.start()) + 1
        return InputError(
            f"{self.name}, line {line}: {quoted(word[0].decode(errors='replace'))} {complaint}. "
            "Mend it, or download the file again."
        )

    def refuse(self, wrong: Mask, complaint: str) -> None:
        if wrong.any():
            raise self.error(int(wrong.argmax()), complaint)

    def numbers(self, expected: int, promise: str) -> Floats:
        blocks, done, start = [np.empty(0)], 0, self.start
        while start < len(self.data) and done <= expected:
            gap = re.compile(rb"\s|$").search(self.data, start + _BLOCK)
            end = gap.end() if gap else len(self.data)
            words = self.data[start:end].replace(_NO_CAPACITY, b"0").split()
            blocks.append(np.array([_number(each) for each in words]))
            done, start = done + len(words), end
        values = np.concatenate(blocks)
        self.refuse(~np.isfinite(values), "is not a finite number")
        self.refuse(values < 0, "is negative")
        if done > expected:
            raise self.error(expected, f"comes after the end of the {promise}")
        if done < expected:
            raise InputError(
                f"{self.name}: the file is cut short. The {promise} need {expected:,} numbers, "
                f"and it has {done:,}. Download it again."
            )
        return values


def _number(word: bytes) -> float:
    try:
        return float(word)
    except ValueError:
        return np.nan


def read_library_file(path: str | os.PathLike[str]) -> Tables:
    """Every zone has demand 1, since these files' costs already include it."""
    name = printable(str(path))
    data = unpacked(Path(path), "costs", TableOptions(), document=True).data
    data = b"" if data.startswith((b"PK", b"PAR1")) else to_utf8(data, name)[0]
    if re.match(tsplib.START, data):
        return tsplib.read_points(data, name)
    head = re.match(_HEAD, data)
    if not head or not int(head[1]) or not int(head[2]):
        raise InputError(
            f"{name}: this is not an OR-Library or UflLib file, which begins with the numbers of "
            "sites and zones, nor one of TSPLIB. If it is a table, give it with --costs or --zones."
        )
    first, second, count = (int(each or 0) for each in head.groups())
    body = _Body(name, data, head.end())
    fields: dict[str, Any] = {}
    if count:
        fields["costs"] = _read_graph(body, first, second, count)
        form = f"an OR-Library p-median graph, with {count} to open and shortest paths for costs"
    else:
        limits.check_table((second, first), name)
        read = _read_by_site if head[3] else _read_by_zone
        fields = {
            key: np.ascontiguousarray(each) for key, each in read(body, first, second).items()
        }
        form = "UflLib's simple format" if head[3] else "OR-Library's format"
        if not head[3] and _NO_CAPACITY in data:
            del fields["capacities"]
            fault = f'{name}: the file has the word "capacity" for a number. Give --capacity.'
            fields["faults"] = {"capacities": fault}
    zones, sites = (tuple(str(k) for k in range(1, size + 1)) for size in fields["costs"].shape)
    fields["costs"] = Costs.of(fields["costs"])
    note = f"{name}: {counted(len(zones), 'zone')} and {counted(len(sites), 'site')}; {form}."
    return Tables(
        zones,
        sites,
        np.ones(len(zones)),
        model="nearest",
        count=count or None,
        notes=(note,),
        **fields,
    )


def _promise(sites: int, zones: int) -> str:
    return f"{counted(sites, 'site')} and {counted(zones, 'zone')} that it declares"


def _read_by_zone(body: _Body, sites: int, zones: int) -> dict[str, Floats]:
    values = body.numbers(2 * sites + zones * (sites + 1), _promise(sites, zones))
    capacities, fixed_costs = values[: 2 * sites].reshape(sites, 2).T
    rows = values[2 * sites :].reshape(zones, -1)
    return {
        "capacities": capacities,
        "fixed_costs": fixed_costs,
        "heads": rows[:, 0],
        "costs": rows[:, 1:],
    }


def _read_by_site(body: _Body, sites: int, zones: int) -> dict[str, Floats]:
    rows = body.numbers(sites * (zones + 2), _promise(sites, zones)).reshape(sites, -1)
    if (wrong := rows[:, 0] != np.arange(1, sites + 1)).any():
        site = int(wrong.argmax())
        raise body.error(site * (zones + 2), f"stands where site {site + 1} should begin")
    return {"fixed_costs": rows[:, 1], "costs": rows[:, 2:].T}


def _read_graph(body: _Body, nodes: int, edges: int, count: int) -> Floats:
    """Shortest paths. An edge that is repeated takes its last length."""
    from scipy.sparse import csgraph, csr_array

    limits.check_table((nodes, nodes), body.name)
    rows = body.numbers(3 * edges, f"{counted(edges, 'edge')} that it declares").reshape(-1, 3)
    if count > nodes:
        raise InputError(
            f"{body.name}: the first line asks for {count} sites among {nodes} nodes. Mend it."
        )
    wrong = ((rows < 1) | (rows > nodes) | (rows % 1 != 0)) & [True, True, False]
    body.refuse(wrong.ravel(), f"is not a node from 1 to {nodes}")
    lengths = {(min(a, b) - 1, max(a, b) - 1): length for a, b, length in rows.tolist()}
    graph = csr_array((list(lengths.values()), np.array(list(lengths), int).T), (nodes, nodes))
    return csgraph.shortest_path(graph, directed=False)
