"""Time and peak memory of reading a long cost table, beside pandas.

    python -m benchmarks.reading [--rows 1000000 5000000]

Each reader runs in a process of its own, and its imports count. rutloc's figure covers all that
`rutloc solve` does with the file: checks, the join with the zones, and the matrix. pandas gets
two rows: `read_csv` alone, with ids as text, and then with the `pivot` that makes the matrix.
"""

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

SITES = 500
_READ_CSV = "import pandas; table = pandas.read_csv(costs, dtype={'from_id': str, 'to_id': str})"
READERS = {
    "rutloc": "from rutloc.readers import *; read_tables(TableOptions(costs=costs, zones=zones))",
    "pandas `read_csv`": _READ_CSV,
    "pandas `read_csv` and `pivot`": (
        f"{_READ_CSV}; table.pivot(index='from_id', columns='to_id', values='travel_time')"
    ),
}
_HARNESS = """
import resource, sys, time
costs, zones = sys.argv[1:]
start = time.perf_counter()
{reader}
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
print(time.perf_counter() - start, peak * (1 if sys.platform == "darwin" else 1024))
"""


def write_tables(folder: Path, rows: int) -> tuple[Path, Path]:
    """A table as r5py saves it, with 15-character ids like H3's, and its zones."""
    generator = np.random.default_rng(0)
    zone_ids = [f"89a{number:08x}ffff" for number in range(max(rows // SITES, 1))]
    site_ids = [f"89b{number:08x}ffff" for number in range(SITES)]
    costs, zones = folder / "costs.csv", folder / "zones.csv"
    zones.write_text("id,population\n" + "".join(f"{zone},100\n" for zone in zone_ids))
    with costs.open("w") as file:
        file.write("from_id,to_id,travel_time\n")
        for zone in zone_ids:
            pairs = zip(site_ids, generator.uniform(1, 120, SITES).tolist(), strict=True)
            file.write("".join(f"{zone},{site},{minutes:.4f}\n" for site, minutes in pairs))
    return costs, zones


def measure(reader: str, costs: Path, zones: Path) -> tuple[float, float]:
    """Wall seconds and peak bytes."""
    command = [sys.executable, "-c", _HARNESS.format(reader=reader), str(costs), str(zones)]
    seconds, peak = subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout.split()
    return float(seconds), float(peak)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rows", type=int, nargs="+", default=[1_000_000, 5_000_000])
    sizes = parser.parse_args().rows
    print("| Rows | File (MB) | Reader | Seconds | Peak memory (MB) |")
    print("| ---: | ---: | --- | ---: | ---: |")
    for rows in sizes:
        with tempfile.TemporaryDirectory() as folder:
            costs, zones = write_tables(Path(folder), rows)
            start = f"| {rows:,} | {costs.stat().st_size / 1e6:.0f}"
            for name, reader in READERS.items():
                seconds, peak = measure(reader, costs, zones)
                print(f"{start} | {name} | {seconds:.1f} | {peak / 1e6:.0f} |", flush=True)


if __name__ == "__main__":
    main()
