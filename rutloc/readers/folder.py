"""Find the tables of a problem in a folder."""

from pathlib import Path
from typing import Any


def find_tables(folder: Any) -> dict[str, Path]:
    paths = {role: Path(folder, f"{role}.csv") for role in ("costs", "zones", "sites")}
    return {role: path for role, path in paths.items() if path.exists()}
