"""Write a long table of costs as CSV or Parquet, whole or not at all."""

import tempfile
from collections.abc import Iterable
from itertools import chain, islice
from pathlib import Path

from rutloc.api.cost_table import CostTable
from rutloc.errors import InputError
from rutloc.outputs.formats import as_csv
from rutloc.readers import Tables


def sites_path(path: Path) -> Path:
    """Where generated candidates are written, as no file of the user's says where they are."""
    return path.with_name(f"{path.stem}_sites.csv")


def check_paths(path: Path, with_sites: bool) -> None:
    """Before time is spent."""
    if path.suffix.lower() not in (".csv", ".parquet"):
        raise InputError(f"--out is {path}. It must end in .csv or .parquet.")
    try:
        for each in (path, *[sites_path(path)] * with_sites):
            if each.is_symlink() or each.exists():
                raise InputError(f"--out would replace {each}. Remove it, or name another file.")
        tempfile.TemporaryFile(dir=path.parent).close()
    except OSError as error:
        raise InputError(
            f"--out cannot write to {path.parent} ({error.strerror}). Name another folder."
        ) from None


def write_costs(path: Path, table: CostTable, with_sites: bool) -> int:
    """Returns the number of rows."""
    with tempfile.TemporaryDirectory(prefix=".rutloc-", dir=path.parent) as folder:
        draft = Path(folder) / path.name
        rows = (_as_csv if path.suffix.lower() == ".csv" else _as_parquet)(draft, table)
        if with_sites:
            sites_path(draft).write_text("".join(_sites(table.tables)), "utf-8")
            sites_path(draft).replace(sites_path(path))
        draft.replace(path)
    return rows


def _as_csv(path: Path, table: CostTable) -> int:
    rows, ids = 0, chain(table.tables.site_ids, table.tables.zone_ids)
    with path.open("w", encoding="utf-8", newline="") as file:
        for k, part in enumerate(table.parts()):
            columns = {name: part[name].to_numpy() for name in part.column_names}
            file.writelines(islice(as_csv(columns, () if k else ids), k > 0, None))
            rows += len(part)
    return rows


def _as_parquet(path: Path, table: CostTable) -> int:
    from pyarrow.parquet import ParquetWriter

    rows, first = 0, next(parts := table.parts())
    with path.open("wb") as file, ParquetWriter(file, first.schema) as writer:
        for part in chain([first], parts):
            writer.write_table(part)
            rows += len(part)
    return rows


def _sites(tables: Tables) -> Iterable[str]:
    assert tables.site_points is not None
    axes = ("lon", "lat") if tables.geographic else ("x", "y")
    flags = {"existing": tables.existing, "competitor": tables.competitor}
    columns = dict(zip(axes, tables.site_points.T, strict=True))
    columns |= {name: each * 1.0 for name, each in flags.items() if each is not None}
    return as_csv({"site": tables.site_ids, **columns}, tables.site_ids)
