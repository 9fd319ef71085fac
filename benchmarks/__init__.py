"""Benchmarks: rutloc beside its peers, in one run."""
