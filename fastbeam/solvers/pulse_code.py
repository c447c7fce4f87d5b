"""Column phases, which change neither the beampattern nor the peak."""

import numpy as np

from fastbeam_kernels.jit import Complexes


def p4_code(samples: int) -> Complexes:
    """The P4 pulse-compression code exp(jπ l (l − L)/L)."""
    index = np.arange(samples)
    return np.exp((1j * np.pi / samples) * (index * (index - samples) % (2 * samples)))
