"""One beam that fills the lanes by itself: its entry 8r + l lies in row r and lane l."""

import numpy as np

from ..jit import Complexes, Reals, kernel
from ..projection import SATURATED, PeakLimit
from ..simd.columns import aligned_rows, aligned_vector
from ..simd.lanes import LANES


@kernel
def packed(beam: Complexes) -> Reals:
    """(⌈M/8⌉, 16), from a `beam` (M,)."""
    rows = aligned_rows((len(beam) + LANES - 1) // LANES)
    for m in range(len(beam)):
        rows[m >> 3, m & 7], rows[m >> 3, LANES + (m & 7)] = beam[m].real, beam[m].imag
    return rows


@kernel
def unpack(rows: Reals, beam: Complexes) -> None:
    """The inverse of `packed`, into `beam` (M,)."""
    for m in range(len(beam)):
        beam[m] = complex(rows[m >> 3, m & 7], rows[m >> 3, LANES + (m & 7)])


@kernel
def packed_limit(elements: int, cap: float) -> PeakLimit:
    """Unit energy, and |x[m]|² ≤ cap. A cap of zero holds the padding at zero."""
    rows = (elements + LANES - 1) // LANES
    lanes = aligned_vector((2 * rows + 1) * LANES).reshape(2 * rows + 1, LANES)
    groups = rows if elements % LANES else 1
    for m in range(min(elements, groups * LANES)):
        lanes[m >> 3, m & 7] = cap
    # Literals would compile a second copy of the projection.
    pool, by_element = np.bool_(True).item(), np.bool_(False).item()
    saturated = cap * elements <= SATURATED
    return PeakLimit(lanes[:groups], pool, by_element, saturated, lanes[rows], lanes[rows + 1 :])
