"""Read `--roads`, join the zones and the sites to them, and say what was assumed."""

import os
from pathlib import Path

import numpy as np

from rutloc import progress
from rutloc.errors import InputError
from rutloc.options import TableOptions
from rutloc.readers.coordinates.locating import Located
from rutloc.readers.coordinates.points import Points
from rutloc.readers.coordinates.systems import PLANE, WGS84, transformed
from rutloc.readers.formats.sources import open_sheet
from rutloc.readers.maps.extract import extract_format, read_extract
from rutloc.readers.maps.speeds import read_speeds
from rutloc.readers.maps.ways import Ways
from rutloc.roads.joining import Joins, Roadside
from rutloc.roads.modes import MODES, OTHER, Rules
from rutloc.roads.network import Network
from rutloc.roads.routes import Routes
from rutloc.wording import counted, listed, printable
from rutloc_core.arrays import Floats

OFF_ROAD_SPEED = 4.0
_FAR_KM, _APART_KM = 2, 10
"""A place is far from the roads past the first. Roads miss the zones if all are past the second."""
_FAR_SHARE, _SCATTERED_SHARE, _SAMPLE = 0.25, 0.2, 500
_MOST_LARGE = 20


class Roads:
    def __init__(self, options: TableOptions, zones: Points) -> None:
        degrees = degrees_of(zones, "--roads")
        self._options = options
        speeds, self._table = read_speeds(options)
        self._ways = ways = self._read(zones, speeds)
        progress.tell("Joining the roads")
        self._network = Network.of(ways.lines) if len(ways.lines.line) else None
        if self._network is None or not self._network.joinable.any():
            raise InputError(
                f"{ways.name}: it has no road on which one can {ways.rules.mode} there and back"
                f"{self._left_out()}. Check the file, --mode and --speeds."
            )
        self.roadside = Roadside(self._network)
        sample = self.roadside.joins(degrees[:: 1 + len(degrees) // _SAMPLE])
        self._check_overlap(sample.km.min() / 10, degrees)  # a quick refusal, where it is plain
        self._zones = self.roadside.joins(degrees)
        self._check_overlap(self._zones.km.min(), degrees)

    def routes(self, site: Located, demand: Floats) -> tuple[Routes, list[str], list[str]]:
        """With notes and warnings."""
        assert site.points is not None and self._network is not None
        sites = self.roadside.joins(degrees_of(site.points, "--roads"))
        speed = self._options.off_road_speed or OFF_ROAD_SPEED
        ways, warnings = self._ways, [*self._ways.warnings, *self._doubts(self._network)]
        weights = demand if demand.any() else np.ones(len(demand))
        far = weights[self._zones.km > _FAR_KM].sum()
        whom = "demand" if demand.any() else "zones"
        share = f"{far:,.0f} of the {whom} ({far / weights.sum():.1%})"
        notes = [
            self._content(self._network),
            f"Costs are the quickest times in minutes. {self._speeds()} The straight way to the"
            f" nearest road is at {speed:g} km/h. Turns, traffic and ferries are not counted.",
            f"Over {_FAR_KM} km from a road lie {share} and"
            f" {counted(int((sites.km > _FAR_KM).sum()), 'site')}. The farthest zone is"
            f" {self._zones.km.max():,.1f} km away, and the farthest site {sites.km.max():,.1f}.",
        ]
        if table := self._table:
            notes.insert(0, table.note(counted(len(table), "speed")))
            warnings += table.warnings
        cure = "Check that the roads cover the whole region; if so, --as-is says so."
        if far > _FAR_SHARE * weights.sum():
            warnings.append(f"{ways.name}: {share} lie over {_FAR_KM} km from its roads. {cure}")
        if lost := _beyond(site, sites):
            warnings.append(f"{ways.name}: over {_APART_KM} km from its roads lie {lost}. {cure}")
        return Routes.of(self._network, self._zones, sites, speed), notes, warnings

    def _read(self, zones: Points, speeds: dict[str, float] | None) -> Ways:
        options, source = self._options, self._options.roads
        rules = Rules(options.mode or "drive", speeds)
        if isinstance(source, str | os.PathLike) and (form := extract_format(Path(source))):
            return read_extract(Path(source), form, rules)
        from rutloc.readers.maps.lines import read_lines

        return read_lines(open_sheet(source, "roads", options), rules, zones.system)

    def _check_overlap(self, km: float, zones: Floats) -> None:
        if km > _APART_KM:
            ours, theirs = (
                "lon {:.2f}, lat {:.2f}".format(*np.median(each, axis=0))
                for each in (self._ways.lines.degrees, zones)
            )
            raise InputError(
                f"{self._ways.name}: the roads do not overlap the zones. They lie around {ours},"
                f" and the zones around {theirs}. Check the region, and both reference systems."
            )

    def _left_out(self) -> str:
        counts = self._ways.left_out
        causes = [f"{printable(cause[:30])} {count:,}" for cause, count in counts.most_common()]
        return f"; {counts.total():,} left out: {listed(causes, 6, str)}" if causes else ""

    def _content(self, network: Network) -> str:
        ways, large = self._ways, network.large_pieces
        speeds = ways.lines.speeds
        parts = [
            f"{ways.name} ({ways.form}): {counted(len(speeds), 'road')} to {ways.rules.mode} on,"
            f" {network.km:,.0f} km long, {(speeds == 0).sum():,} of them one-way",
            *ways.remarks,
        ]
        return (
            f"{'; '.join(parts)}{self._left_out()}. They form"
            f" {counted(len(network.pieces), 'piece')}, and places join"
            f" {'the largest' if len(large) == 1 else f'the {len(large):,} largest'}, with"
            f" {large.sum() / network.km:.1%} of the length."
        )

    def _speeds(self) -> str:
        rules = self._ways.rules
        used = [f"{printable(k)} {v:g}" for k, v in rules.speeds.items() if k in self._ways.speeds]
        if not used:
            return "Each road has its own speed."
        whose = "Default speeds" if rules.own_speeds is None else "Speeds"
        limited = ", or a lower maxspeed" * (rules.own_speeds is None and "maxspeed" in rules.keys)
        return f"{whose} in km/h: {listed(used, 20, str)}{limited}."

    def _doubts(self, network: Network) -> list[str]:
        ways, large, doubts = self._ways, network.large_pieces, []
        known = {OTHER, *ways.speeds, *(k for mode in MODES.values() for k in mode.speeds)}
        rows = [k for k in ways.rules.own_speeds or () if k.removesuffix("_link") not in known]
        if rows := [row for row in rows if ways.rules.speeds[row]]:
            doubts.append(f"--speeds: no road has the class {listed(rows)}. Check the spelling.")
        small = 1 - large.sum() / network.km
        if small > _SCATTERED_SHARE or (len(large) > _MOST_LARGE and large[0] < network.km / 2):
            doubts.append(
                f"{ways.name}: the roads fall into {counted(len(network.pieces), 'piece')}, and the"
                f" largest has {large[0] / network.km:.0%} of their length. Lines join only where"
                " they share a vertex: snap and split them at crossings, and check their one-way"
                " rules. If the pieces are islands, --as-is says so."
            )
        return doubts


def _beyond(site: Located, joins: Joins) -> str:
    lost = [site.ids[k] for k in np.flatnonzero(joins.km > _APART_KM)]
    return f"{counted(len(lost), 'site')} ({listed(lost, 3)})" if lost else ""


def degrees_of(points: Points, option: str) -> Floats:
    if points.system == PLANE:
        raise InputError(
            f"{option} needs to know where on Earth the zones lie, and their x,y name no reference"
            " system. Name it with --crs, such as EPSG:3067."
        )
    degrees = transformed(points.values, points.system, WGS84)
    if not np.isfinite(degrees).all():
        raise InputError(f"some places lie outside {points.system.label}. Check their system.")
    return degrees
