"""Times on roads, against every vertex and segment by brute force."""

import numpy as np
import pyproj
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse.csgraph import csgraph_from_dense, floyd_warshall

from benchmarks import routing
from rutloc import progress
from rutloc.roads import sphere
from rutloc.roads.joining import Roadside
from rutloc.roads.network import Lines, Network
from rutloc.roads.routes import Routes
from tests.maps import degrees

EARTH = pyproj.Geod(a=6371.0088, b=6371.0088)


def network_of(lines, speeds):
    line = np.arange(len(lines)).repeat([len(each) for each in lines])
    return Network.of(Lines(np.vstack(lines), line, np.array(speeds, float)))


def km(first, second):
    return EARTH.inv(*first, *second)[2]


def brute_force(lines, speeds, stops):
    """Between the stops, which lie on the lines. Each is a segment's first vertex, and a place."""
    names, arcs, vertex = {}, [], 0

    def node(place, segment=None):
        return names.setdefault((*np.round(place, 8), segment), len(names))

    own = [0] * len(stops)
    for line, (on, back) in zip(lines, speeds, strict=True):
        for segment, start, end in zip(range(vertex, 10**6), line, line[1:], strict=False):
            chain = [(0.0, node(start)), (km(start, end), node(end))]
            for k, place in [(k, place) for k, (at, place) in enumerate(stops) if at == segment]:
                at_end = min(km(start, place), km(end, place)) < 1e-9
                own[k] = node(place, None if at_end else segment)
                chain.append((km(start, place), own[k]))
            chain.sort()
            for (before, tail), (after, head) in zip(chain, chain[1:], strict=False):  # noqa: RUF007
                arcs += [(tail, head, after - before, on), (head, tail, after - before, back)]
        vertex += len(line)
    minutes = np.full((len(names),) * 2, np.inf)
    for tail, head, length, speed in arcs:
        minutes[tail, head] = min(minutes[tail, head], 60 * length / speed if speed else np.inf)
    return floyd_warshall(csgraph_from_dense(minutes, null_value=np.inf))[np.ix_(own, own)]


@given(st.integers(0, 2**32))
def test_times_are_the_quickest_from_either_end_and_at_any_limit(seed):
    """With loops, one-way and parallel roads, repeated vertices, and places on junctions."""
    draw = np.random.default_rng(seed)
    corners = degrees(*draw.uniform(0, 5, (9, 2))).round(7)
    lines = [corners[:2], *(corners[draw.integers(0, 9, draw.integers(2, 5))] for _ in range(6))]
    speeds = [(30, 30), *draw.choice([(20, 20), (50, 0), (0, 10), (90, 5)], 6)]
    network = network_of(lines, speeds)
    places = np.vstack([degrees(*draw.uniform(-1, 6, (6, 2))), corners[:3]])
    zones, sites = (places[draw.integers(0, 9, draw.integers(1, 9))] for _ in range(2))
    if not network.joinable.any():
        return
    ends = [Roadside(network).joins(each) for each in (zones, sites)]
    stops = [
        each for k in ends for each in zip(k.segments, sphere.in_degrees(k.points), strict=True)
    ]
    expected = brute_force(lines, speeds, stops)[: len(zones), len(zones) :]
    expected += 15 * (ends[0].km[:, None] + ends[1].km)
    routes = Routes.of(network, *ends, 4)
    times = routes.costs(np.inf).block()
    assert times == pytest.approx(expected, abs=1e-5)
    limit = draw.choice(times.ravel())
    assert routes.costs(limit).is_ordered()
    assert (routes.costs(limit).block() == np.where(times <= limit, times, np.inf)).all()
    chosen = draw.random(len(sites)) < 0.5
    least = expected.min(axis=1, where=chosen, initial=np.inf)
    nearest = routes.nearest(chosen)
    assert nearest.least(chosen) == pytest.approx(least, abs=1e-5)
    assert nearest.costs == pytest.approx(expected[nearest.zones, nearest.sites], abs=1e-5)


@pytest.mark.parametrize("centre", [(30, 0), (180, -17), (10, 78)])
def test_a_place_joins_the_nearest_point_of_any_road(centre):
    """Long segments lie among short ones, also across the 180th meridian and near the pole."""
    draw = np.random.default_rng(1)
    steps = draw.normal(0, 1, (80, 2)) * draw.choice([0.0003, 0.05], (80, 1))
    line = (centre + steps.cumsum(axis=0) + 180) % 360 - 180
    places = line[draw.integers(0, 80, 60)] + draw.normal(0, 0.01, (60, 2))
    joins = Roadside(network_of([line], [(30, 30)])).joins(places)
    fine = np.vstack([line, *(EARTH.npts(*line[k], *line[k + 1], 300) for k in range(79))])
    for place, found in zip(places[:20], joins.km, strict=False):
        nearest = EARTH.inv(*np.broadcast_to(place, fine.shape).T, *fine.T)[2].min()
        assert nearest - 0.03 < found <= nearest + 1e-6


def test_places_pass_over_small_pieces_and_dead_ends_of_one_way_roads():
    lines = [degrees((0, 0), (30, 0)), degrees((5, 3), (6, 3)), degrees((30, 0), (30, 4))]
    network = network_of(lines, [(30, 30), (30, 30), (30, 0)])
    assert network.pieces == pytest.approx([30, 1]) and network.km == pytest.approx(35)
    assert Roadside(network).joins(degrees((5, 3), (30, 4))).km == pytest.approx([3, 4])


def test_many_searches_tell_their_progress_and_foretell_their_pairs():
    network, told, foretold = network_of([degrees((0, 0), (99, 0))], [(60, 60)]), [], []
    ends = Roadside(network).joins(degrees(*((x / 2, 0) for x in range(199))))
    with progress.watched(told.append):
        pairs = Routes.of(network, ends, ends, 4).costs(2.1, foretold.append)
    assert pairs.size == foretold[1] == 199 * 9 - 20 == pytest.approx(foretold[0], rel=0.05)
    assert told[-1] == "Travel times: 199 of 199 searches"


def test_the_benchmark_agrees_with_scipy():
    assert len(list(routing.table(np.random.default_rng(0), side=40, places=30))) == 2
