"""A worker's processes, and the pool that keeps them running."""
