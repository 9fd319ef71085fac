"""GeoTIFF rasters of a plan, on the grid of the zones' own. Rasterio is imported only to write."""

import tempfile
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from rutloc.analysis.figures import PlanFigures
from rutloc.problem.problem import Problem
from rutloc.readers.data.grid import Grid

_TILE = 256
_NO_DATA = {"float32": -1, "uint8": 255}


def raster_files(plan: PlanFigures, problem: Problem | None) -> dict[str, Iterable[bytes]]:
    """No file, unless the zones came from a raster. A job does not store that."""
    if problem is None or (grid := problem.tables.grid) is None:
        return {}
    files: dict[str, Iterable[bytes]] = {}
    routes, factor = problem.tables.routes, float(problem.cost_factor or 1)
    unit = plan.context.unit or (problem.tables.unit if problem.cost_factor is None else None)
    for suffix, sites in {"": plan.plan, "_today": plan.existing}.items():
        if suffix and not sites.any():
            continue
        sites = sites | plan.competitors
        counted = plan.instance.costs.least(sites)
        # The problem's costs may stop at a threshold, and one search gives the rest.
        least = (
            routes.nearest(sites).least() * factor if routes else problem.tables.costs.least(sites)
        )
        times = np.where(least < np.inf, least, _NO_DATA["float32"]).astype(np.float32)
        files[f"travel_time{suffix}.tif"] = _written(grid, times, "To the nearest site", unit)
        if (within := plan.context.question.within) is not None:
            covered = (counted <= within).astype(np.uint8)
            files[f"covered{suffix}.tif"] = _written(grid, covered, f"Within {within:g}", None)
    return files


def _written(grid: Grid, values: np.ndarray, title: str, unit: str | None) -> Iterator[bytes]:
    import rasterio
    from rasterio.windows import Window

    (height, width), no_data = grid.shape, _NO_DATA[values.dtype.name]
    layout = {"tiled": True, "compress": "deflate", "bigtiff": "if_safer", "driver": "GTiff"}
    place = {"crs": grid.crs, "transform": rasterio.Affine(*grid.transform)}
    band = {"count": 1, "dtype": values.dtype, "nodata": no_data}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "plan.tif"
        with (
            warnings.catch_warnings(action="ignore"),
            rasterio.open(path, "w", height=height, width=width, **layout, **place, **band) as file,
        ):
            file.descriptions, file.units = (title,), (unit or "",)
            for top in range(0, height, _TILE):
                rows = np.full((min(_TILE, height - top), width), no_data, values.dtype)
                own = slice(*np.searchsorted(grid.cells, [top * width, (top + _TILE) * width]))
                rows.flat[grid.cells[own] - top * width] = values[own]
                file.write(rows, 1, window=Window(0, top, width, len(rows)))
        yield path.read_bytes()
