"""A worker process is given one core, so its linear algebra must not start threads."""

ONE_THREAD = dict.fromkeys(
    ["OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"], "1"
)
"""Environment variables. They take effect only if they are set before NumPy is imported."""
