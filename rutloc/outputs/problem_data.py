"""As much of a problem as its outputs need, which is no more than a job stores."""

import os
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np

from rutloc.analysis.figures import PlanFigures
from rutloc.errors import InputError
from rutloc.options.tables import MAPS, TABLES
from rutloc.problem.context import Context
from rutloc.problem.problem import Problem
from rutloc.readers.coordinates.systems import WGS84, System, transformed
from rutloc.readers.sheets.units import unit_named
from rutloc_core.arrays import Floats, Indices
from rutloc_core.problem.instance import Instance


class Roads(NamedTuple):
    vertices: Floats
    """In the zones' system, line after line."""
    line: Indices
    speeds: Floats
    """Of each line."""


@dataclass(frozen=True)
class ProblemData:
    instance: Instance
    """Without noise, if the model is sampled."""
    context: Context
    problem: Problem | None = None
    _priced: dict[tuple[str, ...], PlanFigures] = field(default_factory=dict, init=False)

    @classmethod
    def of(cls, problem: Problem) -> Self:
        return cls(problem.arrays, replace(problem.context, warnings=problem.warnings), problem)

    @classmethod
    def of_job(cls, instance: Instance, context: Context) -> Self:
        if context.places is None or (context.draws and context.sample is None):
            raise InputError(
                "--out needs each zone's choices, and this job does not store the sampler or"
                " covariance that made them. In Python, call rutloc.save(folder, problem, result)."
            )
        return cls(context.stated(instance), context)

    def figures(self, open_sites: tuple[str, ...]) -> PlanFigures:
        """The tables and the report share them."""
        if open_sites not in self._priced:
            self._priced[open_sites] = PlanFigures.of(self.instance, self.context, open_sites)
        return self._priced[open_sites]

    @cached_property
    def coordinate_unit(self) -> tuple[str, float | None]:
        """What straight lines are measured in, and how many km that is."""
        places = self.context.places
        if places and places.geographic:
            return "km", 1.0
        if not (places and places.crs):
            return "coordinate units", None
        from pyproj import CRS

        axis = CRS(places.crs).axis_info[0]
        return unit_named(axis.unit_name) or axis.unit_name, axis.unit_conversion_factor / 1000

    @cached_property
    def areas(self) -> np.ndarray | None:
        """Each zone's polygons, if the input has any. A job does not store them."""
        read = self.problem.tables.zone_areas if self.problem else None
        return read() if read else None

    @property
    def outlines(self) -> list[list[Floats]] | None:
        return _rings(self.areas)

    @property
    def borders(self) -> list[list[Floats]] | None:
        """Those of `--areas`. A job does not store them."""
        return _rings(self.problem.tables.borders if self.problem else None)

    @property
    def roads(self) -> Roads | None:
        """Those of `--roads`. A job does not store them."""
        if self.problem is None or (routes := self.problem.tables.routes) is None:
            return None
        (vertices, line, speeds), tables = routes.lines, self.problem.tables
        if not tables.geographic:
            vertices = transformed(vertices, WGS84, System(tables.crs, False, ""))
        return Roads(vertices, line, speeds.max(axis=1))

    @property
    def inputs(self) -> list[Path]:
        sources = [getattr(self.problem, name, None) for name in (*TABLES, *MAPS)]
        return [Path(each).expanduser() for each in sources if isinstance(each, str | os.PathLike)]


def _rings(polygons: np.ndarray | None) -> list[list[Floats]] | None:
    if polygons is None:
        return None
    from shapely import get_coordinates, get_parts, get_rings

    return [list(map(get_coordinates, get_rings(get_parts(each)))) for each in polygons]
