"""A town of square zones on a line, whose catchments can be told by eye."""

import rutloc

HOSTILE = "</script><img src=x onerror=document.title='run'>\"'&amp;{{7*7}}<!--"


def square(left, bottom=0, side=10):
    corners = [(0, 0), (side, 0), (side, side), (0, side), (0, 0)]
    return "(" + ", ".join(f"{left + x} {bottom + y}" for x, y in corners) + ")"


def planned(count=30, **options):
    """Zone k has a demand of 100 (k + 1), and site k at its middle. All sites exist but three.

    The plan opens site 2, which is `HOSTILE`, and closes site 9. Site 0 is a competitor, and site
    5 is not opened. So zone 5 is split between its neighbours, and zone 9 is too.
    """
    zones = {
        "zone": [HOSTILE if k == 2 else f"zone {k}" for k in range(count)],
        "demand": [100 * (k + 1) for k in range(count)],
        "wkt": [f"POLYGON ({square(1000 + 10 * k, 1000)})" for k in range(count)],
    }
    ids = [HOSTILE if k == 2 else f"site {k}" for k in range(count)]
    sites = {
        "site": ids,
        "x": [1005 + 10 * k for k in range(count)],
        "y": [1005] * count,
        "existing": [k not in (0, 2, 5) for k in range(count)],
        "competitor": [k == 0 for k in range(count)],
    }
    fixed = {"require": [HOSTILE], "forbid": [ids[5], ids[9]], "add": 1, "close": 1}
    problem = rutloc.Problem(zones=zones, sites=sites, alpha=2, **fixed, **options)
    return problem, rutloc.solve(problem)
