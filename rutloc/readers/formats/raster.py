"""A GeoTIFF raster as zones: each cell above 0, or each block of cells.

GDAL may use only its GeoTIFF driver, and opens no file beside the one that is named.
"""

import re
import warnings
from collections.abc import Iterator
from contextlib import ExitStack
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import rasterio
from rasterio.errors import CRSError, RasterioError
from rasterio.windows import Window

from rutloc import progress
from rutloc.readers.data import limits
from rutloc.readers.data.grid import Grid
from rutloc.readers.formats.file import File
from rutloc.readers.sheets.arrow_cells import ArrowCells
from rutloc.readers.sheets.cells import Cells, NumberCells
from rutloc.readers.sheets.sheet import Sheet
from rutloc.wording import counted
from rutloc_core.arrays import Floats, Indices

_SETTINGS = {"GDAL_DISABLE_READDIR_ON_OPEN": "EMPTY_DIR", "GDAL_PAM_ENABLED": "NO"}
_WINDOW, _CACHE, _IDS_AT_ONCE = 1 << 22, 1 << 28, 1 << 22
_BYTES_PER_ZONE = 120
_NO_COUNT = 1e15
"""A value above this stands for no data, as 3.4e38 does."""
_DENSITY = r"(?i)densit|(?<![a-z])(dens|pd|pph|ppha)(?![a-z])|(per|/)[ _]?(sq|square|km|ha\b|hect)"
_MOST_A_KM2, _KM_A_DEGREE = 200_000, 111.2
"""Hardly a district on Earth has more people on a square km."""
_MERGE = "Sum its cells with --block, or cut it to the region."


def read(file: File) -> Sheet:
    if file.role != "zones":
        raise file.error("this is a TIFF raster, which can only hold zones. Give it with --zones.")
    try:
        with ExitStack() as stack:
            stack.enter_context(warnings.catch_warnings(action="ignore"))
            stack.enter_context(rasterio.Env(GDAL_CACHEMAX=_CACHE, **_SETTINGS))
            path = file.path or stack.enter_context(rasterio.MemoryFile(file.data)).name
            return _zones(file, stack.enter_context(rasterio.open(path, driver="GTiff")))
    except (RasterioError, CRSError, UnicodeError) as error:
        reason = str(error.__cause__ or error).rpartition(":")[2].strip()
        raise file.damaged("raster", reason, "Download or export it again.") from None


def _zones(file: File, raster: Any) -> Sheet:
    band, block = _band(file, raster), file.options.block or 1
    shape = -(-raster.height // block), -(-raster.width // block)
    found: list[tuple[Indices, Floats]] = []
    odd = count = 0
    for rows, columns, values in _cells(file, raster, band):
        counts = (values > 0) & (values < _NO_COUNT)
        cells = rows[counts] // block * shape[1] + columns[counts] // block
        found.append(_summed(cells, values[counts]) if block > 1 else (cells, values[counts]))
        odd, count = odd + int((~counts).sum()), count + len(found[-1][0])
        if count > limits.MAX_ZONES:
            raise file.error(f"it has more than the limit of {limits.MAX_ZONES:,} zones. {_MERGE}")
        limits.check_memory(_BYTES_PER_ZONE * count, file.name, _MERGE)
    if not count:
        raise file.error("no cell is above 0, so there is no zone. Check the file and its band.")
    cells, demand = map(np.concatenate, zip(*found, strict=True))
    cells, demand = _summed(cells, demand) if block > 1 else (cells, demand)
    transform = raster.transform * rasterio.Affine.scale(block)
    crs, (rows, columns) = raster.crs.to_wkt() if raster.crs else None, np.divmod(cells, shape[1])
    both: list[Cells] = [_ids(rows, columns), NumberCells(demand)]
    sheet = Sheet(file.name, "GeoTIFF", ["zone", "demand"], both, cells, "position", crs=crs)
    sheet.grid = Grid(shape, tuple(transform)[:6], crs, cells)
    blocks = f", in blocks of {block:,} × {block:,}" if block > 1 else ""
    size = f"{raster.width:,} × {raster.height:,} cells{blocks}"
    sheet.remarks.append(f"{size}, which hold {demand.sum():,.2f}")
    if odd:
        sheet.remarks.append(f"{counted(odd, 'cell')} below 0 or past all bounds taken as no data")
    _warn(sheet, raster, band, demand, block)
    return sheet


def _band(file: File, raster: Any) -> int:
    """Also refuses what is no map of counts, or is too large."""
    if raster.transform.is_identity or raster.transform.is_degenerate:
        raise file.error(
            "the TIFF file does not say where on Earth it lies. Export it as a GeoTIFF; a .tfw"
            " file beside it is not read."
        )
    if "complex" in raster.dtypes[0] or (
        raster.colorinterp[0].name == "red" and file.part is None and raster.dtypes[0] == "uint8"
    ):
        raise file.error("this is a picture. Give the raster of counts that it was drawn from.")
    if (cells := raster.width * raster.height) > limits.MAX_RASTER_CELLS:
        raise file.error(
            f"{cells:,} cells is more than the limit of {limits.MAX_RASTER_CELLS:,}. Cut it to the"
            " region, or download a coarser one."
        )
    if cells > (most := limits.allowance(limits.RASTER_CELLS, file.stored)):
        raise file.error(
            f"{cells:,} cells is more than the limit of {most:,} for a file of {file.stored:,}"
            " bytes. Cut it to the region where people live."
        )
    stored = np.prod(raster.block_shapes[0]) * raster.count * np.dtype(raster.dtypes[0]).itemsize
    limits.check_memory(2 * stored + 40 * raster.width, file.name, "Export it in tiles.")
    names = [name or str(k) for k, name in enumerate(raster.descriptions, 1)]
    numbers = [str(k) for k in raster.indexes]
    return 1 + file.choose(numbers if file.part in numbers else names, "band")


def _cells(file: File, raster: Any, band: int) -> Iterator[tuple[Indices, Indices, Floats]]:
    """Window by window: the rows, columns and values of the cells that have data other than 0."""
    tall, step = raster.block_shapes[band - 1][0], max(1, _WINDOW // raster.width)
    step = step // tall * tall or (tall if tall < 8 * step else step)  # whole tiles, if they fit
    scale, offset = raster.scales[band - 1], raster.offsets[band - 1]
    for top in range(0, raster.height, step):
        progress.tell(f"Reading {file.name}: {top / raster.height:.0%}")
        window = Window(0, top, raster.width, min(step, raster.height - top))
        part = raster.read(band, window=window, masked=True)
        values = part.data if (scale, offset) == (1, 0) else part.data * np.float64(scale) + offset
        rows, columns = np.nonzero((np.abs(values) > 0) & ~np.ma.getmaskarray(part))
        yield rows + top, columns, values[rows, columns].astype(np.float64)


def _summed(cells: Indices, values: Floats) -> tuple[Indices, Floats]:
    distinct, places = np.unique(cells, return_inverse=True)
    return distinct, np.bincount(places, values).astype(np.float64, copy=False)


def _ids(rows: Indices, columns: Indices) -> ArrowCells:
    def run(first: int) -> Any:
        row, column = (pc.cast(k[first : first + _IDS_AT_ONCE], "string") for k in (rows, columns))
        return pc.binary_join_element_wise("r", row, "c", column, "")

    return ArrowCells(pa.chunked_array(map(run, range(0, len(rows), _IDS_AT_ONCE))))


def _warn(sheet: Sheet, raster: Any, band: int, demand: Floats, block: int) -> None:
    """Of densities, and of a value for no data that the file does not declare."""
    kind = np.dtype(raster.dtypes[0])
    if kind.kind in "iu" and (full := (demand % np.iinfo(kind).max == 0).mean()) > 0.05:
        sheet.warn(
            f"{full:.0%} of its zones hold only {np.iinfo(kind).max:,}, the most that a cell can."
            " If that stands for no data, declare it so in the file; if not, --as-is says so."
        )
    if not raster.crs or not (raster.crs.is_geographic or raster.crs.is_projected):
        return
    km2 = abs(raster.transform.determinant)
    if raster.crs.is_geographic:
        km2 *= _KM_A_DEGREE**2 * abs(np.cos(np.radians(np.mean(raster.bounds[1::2]))))
    else:
        km2 *= (raster.crs.linear_units_factor[1] / 1000) ** 2
    usual = np.quantile(demand, 0.5, weights=demand, method="inverted_cdf") / (km2 * block**2)
    labels = [re.split(r"[/\\]", sheet.name)[-1], raster.units[band - 1]]
    labels.append(raster.descriptions[band - 1])
    if any(re.search(_DENSITY, each or "") for each in labels):
        cause = "its name or label says so"
    elif usual > _MOST_A_KM2:
        cause = f"as counts they put most people at over {usual:,.0f} to a km²"
    else:
        return
    sheet.warn(
        f"its values look like densities: {cause}. They are taken as the count in each cell of"
        f" {km2:.3g} km². Give a raster of counts; if this is one, --as-is says so."
    )
