"""The largest input that is read. Each limit is checked before the memory is spent."""

from rutloc.errors import InputError

MAX_PAIRS = 100_000_000
"""Zones × sites: 800 MB as a matrix, of which a solve holds a few."""
MAX_BYTES = 2_000_000_000
"""A file once unpacked."""


def check_pairs(zones: int, sites: int, where: str) -> None:
    """Refuse a cost matrix of this shape if it is past the limit."""
    if zones * sites > MAX_PAIRS:
        raise InputError(
            f"{where}: {zones:,} zones × {sites:,} sites is more than the limit of {MAX_PAIRS:,} "
            "pairs. List fewer candidate sites with --sites, or merge small zones."
        )
