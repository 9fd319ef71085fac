"""A Hessian from its factor."""

import numpy as np

from rutloc_core.arrays import Floats, Singles
from rutloc_core.kernels import simd
from rutloc_core.kernels.compiled import inner
from rutloc_core.kernels.simd import WIDTH


@inner
def gram(factor: Singles, rows: int, out: Floats) -> None:
    """out = the dot products of the first rows of `factor`, which has three spare rows."""
    zero = simd.repeated(np.float32(0))
    for a in range(0, rows, 4):
        for b in range(0, a + 4, 4):
            s00 = s01 = s02 = s03 = s10 = s11 = s12 = s13 = zero
            s20 = s21 = s22 = s23 = s30 = s31 = s32 = s33 = zero
            for i in range(0, factor.shape[1], WIDTH):
                b0, b1 = simd.load(factor, b, i), simd.load(factor, b + 1, i)
                b2, b3 = simd.load(factor, b + 2, i), simd.load(factor, b + 3, i)
                v = simd.load(factor, a, i)
                s00, s01, s02, s03 = s00 + v * b0, s01 + v * b1, s02 + v * b2, s03 + v * b3
                v = simd.load(factor, a + 1, i)
                s10, s11, s12, s13 = s10 + v * b0, s11 + v * b1, s12 + v * b2, s13 + v * b3
                v = simd.load(factor, a + 2, i)
                s20, s21, s22, s23 = s20 + v * b0, s21 + v * b1, s22 + v * b2, s23 + v * b3
                v = simd.load(factor, a + 3, i)
                s30, s31, s32, s33 = s30 + v * b0, s31 + v * b1, s32 + v * b2, s33 + v * b3
            sums = simd.totals(
                (s00, s01, s02, s03, s10, s11, s12, s13, s20, s21, s22, s23, s30, s31, s32, s33)
            )
            for k in range(16):
                out[a + k // 4, b + k % 4] = out[b + k % 4, a + k // 4] = sums[k]
