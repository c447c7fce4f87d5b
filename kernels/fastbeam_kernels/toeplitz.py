"""Schur's test of a Hermitian Toeplitz matrix, in O(M²)."""

import math

import numpy as np

from .jit import Complexes, kernel


@kernel
def exceeds_toeplitz(ceiling: float, lags: Complexes) -> bool:
    """Whether ceiling·I − T is positive definite, for T with first column `lags` (M,).

    It is so exactly when every reflection coefficient lies inside the unit circle. The rotations
    are in mixed form, for which the test is backward stable.
    """
    size = len(lags)
    u_re, u_im, v_re, v_im = np.empty(size), np.empty(size), np.empty(size), np.empty(size)
    for i in range(size):
        u_re[i] = v_re[i] = -lags[i].real
        u_im[i] = v_im[i] = -lags[i].imag
    u_re[0], u_im[0] = ceiling - lags[0].real, 0.0
    if not u_re[0] > 0:
        return False
    for step in range(1, size):
        w_re, w_im = v_re[step:], v_im[step:]
        k_re, k_im = w_re[0] / u_re[0], w_im[0] / u_re[0]
        modulus = math.hypot(k_re, k_im)
        if not modulus < 1:
            return False
        shrink = math.sqrt((1 - modulus) * (1 + modulus))
        for i in range(size - step):
            re = (u_re[i] - k_re * w_re[i] - k_im * w_im[i]) / shrink
            im = (u_im[i] - k_re * w_im[i] + k_im * w_re[i]) / shrink
            u_re[i], u_im[i] = re, im
            w_re[i] = shrink * w_re[i] - (k_re * re - k_im * im)
            w_im[i] = shrink * w_im[i] - (k_re * im + k_im * re)
    return True
