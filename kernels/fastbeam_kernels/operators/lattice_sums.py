"""Exact sums over a lattice, at scattered directions.

`phases` (n, 2) are each direction's phase steps from one column, and one row, to the next.
Directions of one elevation share the second, and the work that goes with it.
"""

import cmath

import numpy as np

from ..jit import Complexes, Integers, Reals, kernel
from ..quadrature import lag_sums
from ..simd.columns import load_row, store_row
from ..simd.lanes import LANES, ROW, load, splat, total
from .fourier import TAPS, taps_at


@kernel
def lattice_fields(
    indices: Integers,
    shape: tuple[int, int],
    columns: Reals,
    phases: Reals,
    order: Integers,
    out: Reals,
) -> None:
    """out[p] = Σₘ exp(−j indices[m] · phases[p]) columns[m], for columns (M, 16) and out (n, 16).

    `order` (n,) lists the directions so that those of one elevation come together.
    """
    turns, row = np.empty(shape[1], np.complex128), np.empty((shape[0], ROW))
    for i in range(len(order)):
        p = order[i]
        if i == 0 or phases[p, 1] != phases[order[i - 1], 1]:
            turns[0], step = 1.0, cmath.exp(-1j * phases[p, 1])
            for j in range(1, len(turns)):
                turns[j] = turns[j - 1] * step
            for k in range(len(row)):
                store_row(row, k, splat(0.0), splat(0.0))
            for m in range(len(columns)):
                k, z = indices[m, 0], turns[indices[m, 1]]
                (re, im), (sum_re, sum_im) = load_row(columns, m), load_row(row, k)
                store_row(
                    row, k, sum_re + z.real * re - z.imag * im, sum_im + z.real * im + z.imag * re
                )
        z, re, im = cmath.exp(-1j * phases[p, 0]), splat(0.0), splat(0.0)
        for k in range(len(row) - 1, -1, -1):
            row_re, row_im = load_row(row, k)
            re, im = row_re + z.real * re - z.imag * im, row_im + z.real * im + z.imag * re
        store_row(out, p, re, im)


@kernel
def row_lag_sums(phases: Reals, weights: Reals, starts: Integers, out: Complexes) -> None:
    """out[r, k] = Σ weights · exp(j k phases), over the directions from starts[r] to starts[r + 1].

    Here `phases` (n,) holds the horizontal steps alone.
    """
    for r in range(len(out)):
        lag_sums(phases[starts[r] : starts[r + 1]], weights[starts[r] : starts[r + 1]], out[r])


@kernel
def interpolate_plane(samples: Reals, cycles: Reals, out: Reals) -> None:
    """`fourier.interpolate` along both axes of `samples`, at `cycles` (n, 2)."""
    width, height = samples.shape
    across = np.empty((1, TAPS))
    for p in range(len(cycles)):
        column, left, right = taps_at(cycles[p, 0], width - TAPS)
        store_row(across, 0, left, right)
        first, lower, upper = taps_at(cycles[p, 1], height - TAPS)
        low, high = splat(0.0), splat(0.0)
        for k in range(TAPS):
            at = (column + k) * height + first
            low += across[0, k] * load(samples, at)
            high += across[0, k] * load(samples, at + LANES)
        out[p] = total(low * lower + high * upper)
