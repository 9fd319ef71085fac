"""One drawn problem, in every format and layout, with typed and with text columns."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rutloc
from rutloc.options import CalibrationOptions
from rutloc.readers import TableOptions, read_tables
from tests.rutloc.readers.writers import WRITERS, omx


def drawn(seed):
    """The columns of the four tables, and the arrays that they stand for."""
    random = np.random.default_rng(seed)
    zones, sites = random.integers(3, 7), random.integers(3, 6)

    def figures(*shape):
        return random.integers(101, 900, shape) / random.choice([10, 100])

    zone_ids = [int(k) if seed % 2 else f"Z{k}" for k in 100 + 7 * random.permutation(zones)]
    site_ids = [int(k) if seed % 2 else f"S{k}" for k in 500 + 3 * random.permutation(sites)]
    costs = figures(zones, sites)
    costs[1, 1] = np.inf
    columns = {"demand": figures(zones), "outside_cost": figures(zones)}
    about_sites = {name: figures(sites) for name in ("fixed_cost", "attractiveness", "capacity")}
    about_sites["required"] = np.arange(sites) == random.integers(sites)
    return zone_ids, site_ids, costs, columns, about_sites


def pair_table(zone_ids, site_ids, values, header, long):
    cells = [[None if np.isinf(each) else each for each in row] for row in values.tolist()]
    if not long:
        return {"zone": zone_ids} | {
            str(site): [row[k] for row in cells] for k, site in enumerate(site_ids)
        }
    rows = [
        (zone, *each)
        for zone, row in zip(zone_ids, cells, strict=True)
        for each in zip(site_ids, row, strict=True)
    ]
    return dict(
        zip(
            ("origin_id", "destination_id", header), map(list, zip(*rows, strict=True)), strict=True
        )
    )


def as_text(table):
    return {name: [None if k is None else str(k) for k in each] for name, each in table.items()}


@pytest.mark.parametrize("write", [*WRITERS, omx], ids=lambda each: each.__name__)
@settings(max_examples=max(2, settings().max_examples // 25))
@given(seed=st.integers(0, 2**32))
def test_every_format_and_layout_gives_the_same_instance(tmp_path_factory, write, seed):
    zone_ids, site_ids, costs, about_zones, about_sites = drawn(seed)
    zones = {"id": zone_ids} | {name: each.tolist() for name, each in about_zones.items()}
    sites = {"id": site_ids} | {name: (1 * each).tolist() for name, each in about_sites.items()}
    trips = np.round(1 + 50 * np.exp(-costs / costs[0].mean())) * np.isfinite(costs)
    expected = rutloc.Problem(
        costs=costs, zones=about_zones, sites=about_sites, alpha=0.1, capacitated=True
    )
    for long, spelt in [(False, dict), (False, as_text), (True, dict), (True, as_text)]:
        if write is omx and long:
            continue
        folder, other = tmp_path_factory.mktemp("tables"), WRITERS[0] if write is omx else write
        tables = {
            "costs": write(
                spelt(pair_table(zone_ids, site_ids, costs, "travel_time", long)), folder / "c"
            ),
            "zones": other(spelt(zones), folder / "z"),
            "sites": other(spelt(sites), folder / "s"),
        }
        problem = rutloc.Problem(**tables, alpha=0.1, capacitated=True)
        assert problem.instance.to_bytes() == expected.instance.to_bytes()
        assert problem.zone_ids == tuple(map(str, zone_ids))
        assert problem.site_ids == tuple(map(str, site_ids))
        assert problem.tables.warnings == problem.tables.doubts == ()
        seen = write(spelt(pair_table(zone_ids, site_ids, trips, "trips", long)), folder / "t")
        found = read_tables(TableOptions(**tables), CalibrationOptions(trips=seen)).trips
        assert found.counts.tolist() == trips[found.zones, found.sites].tolist()
        assert found.counts.sum() == trips.sum()
