"""Make proofs of instances in memory, take them apart, and put them together again."""

import io
import json
import math
import struct
import zlib

import numpy as np

from rutloc.checker import reading
from rutloc.checker.check import check
from rutloc.checker.digest import digest
from rutloc_core.models.capacitated.reports import allocation_record
from rutloc_core.search.bound_choice import bound_class
from rutloc_core.search.search import Search
from rutloc_core.search.settings import Settings
from rutloc_core.solve.in_process import LocalSolve
from rutloc_core.solve.report import Limits


def prove(instance, nodes=math.inf, seeded=True, sharp=False, **settings):
    """Solve, and return the report and the proof. `sharp` forces logit's subgradient bound."""
    search = Search.prepare(instance, Settings(proof=True, **settings))
    if sharp and instance.model == "logit" and search.bound:
        name = "capacitated.knapsack" if instance.capacitated else "subgradient"
        search.bound = bound_class(name)(search.model, instance.constraints)
    segments = []
    solve = LocalSolve(search, Limits(nodes=nodes), keep_proof=segments.append)
    if seeded:
        solve.seed()
    while (report := solve.report()).status == "running":
        solve.step()
    return report, framed(header_of(report, instance), b"".join(segments))


def header_of(report, instance):
    more = {}
    if instance.capacitated and report.plan:
        more["allocation"] = allocation_record(instance, report.plan.mask(len(instance.nests)))
    return more | {
        "claim": report.status if report.status in ("optimal", "infeasible") else "bound",
        "open_sites": [str(site) for site in report.plan.sites] if report.plan else [],
        "total_cost": -report.plan.value if report.plan else None,
        "lower_bound": -report.bound if math.isfinite(report.bound) else None,
        "digest": digest(instance),
    }


def checked(proof, instance, **options):
    ids = [str(j) for j in range(len(instance.fixed_costs))]
    return check(io.BytesIO(proof), instance, ids, **options)


def framed(header, blocks):
    first = b"rutloc proof %d\n" % header.get("version", reading.VERSION)
    return first + json.dumps(header).encode() + b"\n" + blocks + bytes(12)


def apart(proof, instance):
    """The header as a dict, and the list of steps."""
    file = io.BytesIO(proof)
    header = reading.read_header(file)._asdict()
    shape = np.count_nonzero(instance.demand), len(instance.fixed_costs)
    return header, list(reading.read_steps(file, *shape))


def step(rule, node=0, closes=False, opened=(), closed=(), multipliers=(), **others):
    arrays = opened, closed, np.array(multipliers, float)
    return reading.Step(rule, closes, node, *arrays, 0.0, 0.0, (), 0, (0, 0))._replace(**others)


def together(header, steps):
    return framed(header, b"".join(block(steps[k : k + 100]) for k in range(0, len(steps), 100)))


def block(steps):
    """Written from docs/proofs.md, and not by the solver's writer."""
    table = b"".join(
        struct.pack("<BBq", reading.RULES.index(each.rule), each.closes, each.node)
        + struct.pack("<IIdd", len(each.opened), len(each.closed), *each[6:8])
        + struct.pack("<Iqq", len(each.of_others) or each.threshold, *each.children)
        + np.array(each.of_others, "<f8").tobytes()
        for each in steps
    )
    sites = np.array([j for each in steps for j in [*each.opened, *each.closed]], "<u4")
    numbers = (np.concatenate([each.multipliers for each in steps]).view("<u8") >> 32).astype("<u4")
    planes = [words.view(np.uint8).reshape(-1, 4).T.tobytes() for words in (sites, numbers)]
    return packed(table, *planes)


def packed(*parts):
    parts = [zlib.compress(part, 1) for part in parts]
    return struct.pack("<III", *map(len, parts)) + b"".join(parts)
