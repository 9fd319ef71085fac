"""TSPLIB's sets of points, as the p-median and p-center benchmarks use them."""

import io
import re

import numpy as np

from rutloc.errors import InputError
from rutloc.readers.data.limits import MAX_PLACES, check_count
from rutloc.readers.data.tables import Tables
from rutloc.wording import counted, quoted
from rutloc_core.problem.distances import Distances

START = rb"\s*(NAME|TYPE|COMMENT|DIMENSION)[ \t]*:"
_PLANAR = ("EUC_2D", "CEIL_2D", "ATT")


def read_points(data: bytes, name: str) -> Tables:
    """Each is a zone of demand 1, and a site. A cost is the straight line, rounded down."""
    top, _, body = data.partition(b"NODE_COORD_SECTION")
    keys = dict(re.findall(r"(?m)^[ \t]*(\w+)[ \t]*:[ \t]*(\S*)", top[:100_000].decode()))
    if (kind := keys.get("EDGE_WEIGHT_TYPE", "")) not in _PLANAR or not body:
        raise InputError(
            f"{name}: only TSPLIB files with points in a plane are read (NODE_COORD_SECTION and"
            f" EUC_2D), and this is {quoted(kind)}. Give its points with --zones, or --costs."
        )
    body, *rest = re.split(rb"\n[ \t]*(?=[A-Z_]{3})", body.lstrip(b": \t"), maxsplit=1)
    if rest and not rest[0].startswith(b"EOF"):
        section = quoted(rest[0][:60].split()[0].decode(errors="replace"))
        raise InputError(f"{name}: its {section} is not read. Give a table with --zones.")
    check_count(body.count(b"\n"), MAX_PLACES, "points", name)
    try:
        rows = np.loadtxt(io.BytesIO(body if body.strip() else b"0"), ndmin=2)
    except ValueError:
        rows = np.empty((0, 0))
    if rows.shape[1] != 3 or not np.isfinite(rows).all():
        raise InputError(f"{name}: each point needs a line with its number, x and y. Mend it.")
    ids = tuple(f"{each:.15g}" for each in rows[:, 0].tolist())
    if not str(len(set(ids))) == str(len(ids)) == keys.get("DIMENSION"):
        raise InputError(
            f"{name}: it has {counted(len(set(ids)), 'distinct point')} on {len(ids):,} lines, and"
            f" its DIMENSION is {quoted(keys.get('DIMENSION', ''))}. Download it again."
        )
    points = np.ascontiguousarray(rows[:, 1:])
    note = (
        f"{name}: {counted(len(ids), 'point')} of TSPLIB, each a zone and a site. Costs are"
        " straight lines, rounded down except under --objective worst."
    )
    costs, demand = Distances(points, points, floored=True), np.ones(len(ids))
    return Tables(
        ids,
        ids,
        demand,
        costs,
        zone_points=points,
        site_points=points,
        model="nearest",
        notes=(note,),
    )
