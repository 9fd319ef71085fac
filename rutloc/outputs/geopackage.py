"""A plan's layers as one GeoPackage. GDAL takes long to load, so it is imported only to write."""

import tempfile
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from rutloc.analysis.figures import PlanFigures
from rutloc.outputs.folder import GEOPACKAGE
from rutloc.outputs.formats import Column, Table
from rutloc.outputs.tables import main_flows, plan_tables

_SETTINGS = {
    "OGR_CURRENT_DATE": "2000-01-01T00:00:00.000Z",  # so that the same plan gives the same bytes
    "OGR_SQLITE_SYNCHRONOUS": "OFF",  # the file is a draft, and only its copy must reach the disk
    "OGR_SQLITE_JOURNAL": "MEMORY",
}
_TEXTS = ("site", "zone", "name", "group", "main_site", "change_barred_by")

Layer = tuple[Table, str | None, np.ndarray | None]
"""Its columns, the kind of its shapes, and those."""


def geopackage_files(
    plan: PlanFigures, best: PlanFigures | None, areas: np.ndarray | None
) -> dict[str, Iterable[bytes]]:
    """No file, unless the sites or the zones have coordinates."""
    if plan.places.site_points is None and plan.places.zone_points is None:
        return {}
    return {GEOPACKAGE: _written(_layers(plan, best, areas), plan.places.crs)}


def shapes_at(places: np.ndarray) -> np.ndarray:
    """A point for each row of x and y, or a line for each pair of them. None where one is NaN."""
    import shapely

    make = shapely.points if places.ndim == 2 else shapely.linestrings
    found = np.full(len(places), None)
    known = np.isfinite(places).all(axis=tuple(range(1, places.ndim)))
    found[known] = make(places[known])
    return found


def _layers(
    plan: PlanFigures, best: PlanFigures | None, areas: np.ndarray | None
) -> dict[str, Layer]:
    tables, places = plan_tables(plan, best), plan.places
    layers: dict[str, Layer] = {}
    for name, points in {"sites": places.site_points, "zones": places.zone_points}.items():
        if points is None:
            layers[name] = tables[name], None, None
        else:
            layers[name] = tables[name], "Point", shapes_at(points)
    if areas is not None and any(areas):
        if not all(areas):
            layers["zone_points"] = layers["zones"]
        layers["zones"] = tables["zones"], "MultiPolygon", areas
    if flows := main_flows(plan):
        layers["flows"] = flows[0], "LineString", shapes_at(flows[1])
    if "groups" in tables:
        layers["groups"] = tables["groups"], None, None
    return layers


def _written(layers: dict[str, Layer], crs: str | None) -> Iterator[bytes]:
    import pyogrio
    import shapely
    from pyogrio.errors import DataLayerError, DataSourceError
    from pyogrio.raw import write

    before = {name: pyogrio.get_gdal_config_option(name) for name in _SETTINGS}
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "'crs' was not provided")
        path = Path(folder) / GEOPACKAGE
        pyogrio.set_gdal_config_options(_SETTINGS)
        try:
            for name, (table, kind, shapes) in layers.items():
                write(
                    path,
                    None if shapes is None else shapely.to_wkb(shapes),
                    [_column(title, values) for title, values in table.items()],
                    list(table),
                    layer=name,
                    driver="GPKG",
                    geometry_type=kind,
                    crs=crs if kind else None,
                    dataset_options={"VERSION": "1.2"},  # older GIS programs warn of later ones
                )
        except (DataLayerError, DataSourceError) as error:
            raise OSError(f"{GEOPACKAGE}: {error}") from error
        finally:
            pyogrio.set_gdal_config_options(before)
        content = path.read_bytes()
    yield content


def _column(title: str, values: Column) -> np.ndarray:
    """GDAL writes None and NaN as null."""
    if title in _TEXTS:
        texts = [each and each.encode(errors="backslashreplace").decode() for each in values]
        return np.array(texts, object)
    column = np.asarray(values)
    if column.dtype.kind in "biU":
        return column.astype(object) if column.dtype.kind == "U" else column
    column = column.astype(float)
    return np.where(np.isfinite(column), column, np.nan)
