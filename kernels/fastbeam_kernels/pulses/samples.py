"""A waveform from its few distinct columns."""

import numpy as np

from ..jit import Complexes, Integers, kernel


@kernel
def repeated(columns: Complexes, order: Integers, factors: Complexes) -> Complexes:
    """(M, L): columns[m, order[l]] · factors[l], for `columns` (M, K) and the others (L,)."""
    waveform = np.empty((len(columns), len(order)), np.complex128)
    for m in range(len(columns)):
        for sample in range(len(order)):
            waveform[m, sample] = columns[m, np.uintp(order[sample])] * factors[sample]
    return waveform
