"""Turn published files, in layouts that rutloc does not read, into a problem's tables."""

import gzip
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np


def tsplib(file: str) -> dict[str, Any]:
    """Every point is a site and has a demand of 1. A cost is the floor of the straight line."""
    words = _text(file).partition("NODE_COORD_SECTION")[2].partition("EOF")[0].split()
    _, x, y = np.array(words, float).reshape(-1, 3).T
    costs = np.floor(np.sqrt((x[:, None] - x) ** 2 + (y[:, None] - y) ** 2))
    return {"costs": costs, "zones": np.ones(len(x))}


def capture(file: str, factor: str) -> dict[str, Any]:
    """After the sizes and the demands come negated costs: the competitor's, then each site's."""
    words = _text(file).split()
    height, width = int(words[1]) + 2, int(words[0])  # some files go on with a second problem
    demand, rival, *sites = np.array(words[3 : 3 + height * width], float).reshape(height, width)
    zones = {"demand": demand, "outside_cost": -float(factor) * rival}
    return {"costs": 0.0 - np.array(sites).T, "zones": zones}


def blocks(file: str) -> dict[str, Any]:
    """A header, then x, y and demand. Every block is a site."""
    x, y, demand = np.array(_text(file).partition("\n")[2].split(), float).reshape(-1, 3).T
    return {"zones": {"zone": np.arange(len(x)) + 1, "x": x, "y": y, "demand": demand}}


READERS: dict[str, Callable[..., dict[str, Any]]] = {
    each.__name__: each for each in (tsplib, capture, blocks)
}


def _text(file: str) -> str:
    data = Path(file).read_bytes()
    return (gzip.decompress(data) if file.endswith(".gz") else data).decode()
