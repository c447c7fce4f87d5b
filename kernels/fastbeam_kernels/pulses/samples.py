"""A waveform from its few distinct columns."""

import numpy as np

from ..jit import Complexes, kernel


@kernel
def beam_times_code(beam: Complexes, scale: float, code: Complexes) -> Complexes:
    """(M, L): scale · beam[m] · code[l], for a `beam` (M,) and a `code` (L,)."""
    waveform = np.empty((len(beam), len(code)), np.complex128)
    for m in range(len(beam)):
        entry = scale * beam[m]
        for sample in range(len(code)):
            waveform[m, sample] = entry * code[sample]
    return waveform
