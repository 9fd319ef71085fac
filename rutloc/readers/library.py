"""OR-Library and UflLib benchmark files."""

import gzip
from pathlib import Path
from typing import Any

import numpy as np

from rutloc.readers.tables import Tables


def read_library_file(path: Any) -> Tables:
    data = Path(path).read_bytes()
    text = (gzip.decompress(data) if data[:2] == b"\x1f\x8b" else data).decode()
    lines = text.replace("capacity", "0").splitlines()
    simple = lines[0].startswith("FILE")
    head = [int(each) for each in lines[simple].split()]
    body = np.array(" ".join(lines[simple + 1 :]).split(), float)
    n, m = head[:2]
    fixed, count = None, None
    if simple:
        rows = body.reshape(n, m + 2)
        fixed, costs = rows[:, 1].copy(), rows[:, 2:].T.copy()
    elif len(head) == 2:
        fixed, costs = body[1 : 2 * n : 2].copy(), body[2 * n :].reshape(m, n + 1)[:, 1:].copy()
    else:
        costs, count = np.full((n, n), np.inf), head[2]
        for i, j, length in body.reshape(m, 3).astype(int):
            costs[i - 1, j - 1] = costs[j - 1, i - 1] = length
        np.fill_diagonal(costs, 0)
        for k in range(n):
            np.minimum(costs, costs[:, k, None] + costs[k], out=costs)
    zones, sites = (tuple(str(k + 1) for k in range(size)) for size in costs.shape)
    ones = np.ones(len(zones))
    return Tables(zones, sites, ones, costs, fixed_costs=fixed, model="nearest", count=count)
