"""Write a calibration to a folder that `solve` takes as it is."""

import json
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from rutloc.calibration.estimate import Estimate
from rutloc.calibration.problem import Table, calibrated_options, is_path, pair_ids
from rutloc.calibration.setting import Setting
from rutloc.options.tables import MAPS, TABLES
from rutloc.outputs.folder import REPORT, check_folder, publish
from rutloc.outputs.formats import as_csv
from rutloc.problem.file import FILE_NAME, problem_text

_TABLES = ("costs", "zones", "sites")
_NAMES = (
    *(REPORT, "result.json", FILE_NAME, "fitted_trips.csv"),
    *(f"{table}.{kind}" for table in _TABLES for kind in ("csv", "geojson")),
)
_HEAD = "# Written by rutloc calibrate. Add the question, such as count = 5, here or as a flag.\n"
_RARE = 1e-4


def check_out(folder: Path, setting: Setting) -> None:
    check_folder(folder, _inputs(setting), _NAMES)


def write_calibration(
    folder: Path, setting: Setting, estimate: Estimate, figures: Mapping[str, Any], report: str
) -> None:
    options, ids = calibrated_options(setting, estimate), _ids(setting)
    files: dict[str, Iterable[str]] = {
        REPORT: [report],
        "result.json": [json.dumps(figures, indent=1, ensure_ascii=False, allow_nan=False), "\n"],
        "fitted_trips.csv": as_csv(_trips(setting, estimate), ids),
    }
    for table in _TABLES:
        if isinstance(columns := options.get(table), dict):
            name, files[name] = _table_file(table, columns)
            options[table] = folder / name
    files[FILE_NAME] = [_HEAD, *problem_text(options, folder)]
    publish(folder, files, _inputs(setting), _NAMES)


def _trips(setting: Setting, estimate: Estimate) -> Table:
    """Pairs with no observed trip and next to none fitted are left out."""
    fitted, trips = estimate.fitted, estimate.trips
    kept = (fitted > _RARE * fitted.sum(axis=1)[:, None]) | (False if trips is None else trips > 0)
    zones, sites = pair_ids(setting, *np.nonzero(kept))
    table = {"zone": zones, "site": sites, "cost": setting.costs[kept].tolist()}
    if trips is not None:
        table["observed"] = trips[kept].tolist()
    return table | {"fitted": fitted[kept].tolist()}


def _table_file(name: str, table: Table) -> tuple[str, Iterable[str]]:
    """CSV guards text that a spreadsheet would run, which changes ids. GeoJSON need not."""
    texts = {each for column in table.values() for each in column if isinstance(each, str)}
    probe = "".join(as_csv({"text": [*texts]}, ()))
    if "\n\"'" not in probe and all(each.replace("_", "").isalnum() for each in table):
        return f"{name}.csv", as_csv(table, [*texts, *table])
    rows = (dict(zip(table, row, strict=True)) for row in zip(*table.values(), strict=True))
    features = [{"type": "Feature", "geometry": None, "properties": row} for row in rows]
    layer = {"type": "FeatureCollection", "features": features}
    return f"{name}.geojson", [json.dumps(layer, ensure_ascii=False), "\n"]


def _inputs(setting: Setting) -> list[Path]:
    sources: list[Any] = [
        *(setting.options.get(name) for name in TABLES + MAPS),
        setting.observed.trips,
    ]
    return [Path(each).expanduser() for each in sources if is_path(each)]


def _ids(setting: Setting) -> list[str]:
    return [*setting.tables.zone_ids, *setting.tables.site_ids]
