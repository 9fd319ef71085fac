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


READERS: dict[str, Callable[..., dict[str, Any]]] = {"tsplib": tsplib}


def _text(file: str) -> str:
    data = Path(file).read_bytes()
    return (gzip.decompress(data) if file.endswith(".gz") else data).decode()
