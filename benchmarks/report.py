"""Turn a folder of saved results into report.md and plot.png."""

from pathlib import Path

from benchmarks.agreement import faults
from benchmarks.ratios import Race, races
from benchmarks.records import PEER_NAMES, latest
from benchmarks.sections import section
from benchmarks.suites import SUITES


def write_report(out: Path) -> None:
    """Report the last run of every suite."""
    parts = ["# Benchmark results"]
    contests: dict[str, list[Race]] = {}
    for suite in SUITES.values():
        if records := latest(out, suite.name):
            parts += [section(suite, records), *(f"**Fault:** {each}" for each in faults(records))]
            for peer in PEER_NAMES:
                if found := list(races(records, peer)):
                    contests.setdefault(peer, []).extend(found)
    if contests:
        from benchmarks.plot import draw

        draw(contests, out / "plot.png")
        parts.insert(1, "![rutloc's time against its peers'](plot.png)")
    (out / "report.md").write_text("\n\n".join(parts) + "\n", "utf-8")
