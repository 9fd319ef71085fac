"""Admit a job, seed it, split it, reclaim lost work and certify the result."""
