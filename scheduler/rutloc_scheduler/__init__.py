"""Decide where a solve runs; admit a job, reclaim its lost work and certify its result."""
