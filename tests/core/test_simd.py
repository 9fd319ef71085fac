"""Vector arithmetic against NumPy's."""

import numpy as np

from rutloc_core.arrays import Floats2D
from rutloc_core.kernels import simd
from rutloc_core.kernels.compiled import kernel


@kernel
def logs_and_exponentials(table: Floats2D):
    for i in range(0, table.shape[1], simd.WIDTH):
        simd.store(table, 0, i, simd.log(simd.load(table, 0, i)))
        simd.store(table, 1, i, simd.exp(simd.load(table, 1, i)))


def test_log_and_exp_match_numpy():
    """Bounds allow 1 part in 10^14 for rounding, so the logarithm must do much better."""
    random = np.random.default_rng(0)
    near_one = 1 + random.uniform(-0.4, 0.5, 2048) ** 3
    x = np.concatenate([10 ** random.uniform(-307, 308, 2044), near_one, [1, 2, 0.5, 2**0.5]])
    y = np.concatenate([random.uniform(-707, 709, 4093), [0, -800, -np.inf]])
    table = np.array([x, y])
    logs_and_exponentials(table)
    np.testing.assert_allclose(table[0], np.log(x), rtol=1e-15)
    np.testing.assert_allclose(table[1], np.exp(y), rtol=1e-13)
