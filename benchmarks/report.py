"""Turn a folder of saved results into report.md and plot.png."""

from pathlib import Path

from benchmarks.agreement import faults
from benchmarks.ratios import races
from benchmarks.records import latest
from benchmarks.suites import SUITES
from benchmarks.tables import section


def write_report(out: Path) -> None:
    """Report the last run of every suite."""
    parts, contests = ["# Benchmark results"], {}
    for suite in SUITES.values():
        if records := latest(out, suite.name):
            parts += [section(suite, records), *(f"**Fault:** {each}" for each in faults(records))]
            if found := list(races(suite, records)):
                contests[suite.solvers[1]] = found
    if contests:
        from benchmarks.plot import draw

        draw(contests, out / "plot.png")
        parts.insert(1, "![rutloc's time against its peers'](plot.png)")
    (out / "report.md").write_text("\n\n".join(parts) + "\n", "utf-8")
