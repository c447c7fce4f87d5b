"""The coarse stage of the angle search: which cells could hold the posterior's peak or its mass.

The log posterior is ℓ + ln f. With z the matched filter's output, E = Mr·B the echo's energy
and a the amplitude, ℓ = |z|²/E if a is unknown, and 2a·z − a²E, with z real, if it is known.
"""

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from .jit import Integers, Reals, kernel

# Columns of a probe, a point at the edge of one or two cells: E and ln f there.
PROBE_ENERGY, PROBE_PRIOR = range(2)
# Columns of a cell's links: the probe at its lower edge, and whether the prior runs on smoothly
# into the cell below and the cell above.
LOWER_PROBE, JOINS_BELOW, JOINS_ABOVE = range(3)
# Columns of a cell's slack: how far ℓ, as a share of its size, and ln f can rise over their chords.
BEND, SAG = range(2)

_TRIALS = 128
_MASK_BITS = 64
# The size of ℓ that noise alone can give between probes at which it is small.
_NOISE_SIZE = 4.0


@kernel
def mark_cells(
    outputs: Reals,
    amplitudes: Reals,
    probes: Reals,
    links: Integers,
    slack: Reals,
    depth: float,
    marked: Integers,
) -> int:
    """List in `marked` the (trial, cell) pairs that can come within `depth` of the best probe.

    `outputs` is z at the probes: (2, probes, trials) with real and imaginary parts apart, or
    (1, probes, trials) for known `amplitudes` (trials,). It is overwritten. At a depth of 0 only
    peaks matter, and cells on their flanks are left out. Returns the length of the list.
    """
    known = len(outputs) == 1
    scratch = np.empty((2, _TRIALS))
    best, size = scratch[0], scratch[1]
    masks = np.empty(_TRIALS, np.int64)
    count = 0
    for start in range(0, outputs.shape[2], _TRIALS):
        stop = min(start + _TRIALS, outputs.shape[2])
        trials = stop - start
        amplitude = amplitudes[start:stop]
        for t in range(trials):
            best[t] = -np.inf
            size[t] = 0.0
            masks[t] = 0
        for probe in range(len(probes)):
            energy, log_prior = probes[probe, PROBE_ENERGY], probes[probe, PROBE_PRIOR]
            score, imaginary = outputs[0, probe, start:stop], outputs[-1, probe, start:stop]
            if known:
                for t in range(trials):
                    match, loss = 2 * amplitude[t] * score[t], amplitude[t] * amplitude[t] * energy
                    size[t] = max(size[t], abs(match) + 2 * loss)
                    score[t] = match - loss + log_prior
                    best[t] = max(best[t], score[t])
            else:
                inverse = 1 / energy
                for t in range(trials):
                    likelihood = (score[t] * score[t] + imaginary[t] * imaginary[t]) * inverse
                    size[t] = max(size[t], 2 * likelihood + _NOISE_SIZE)
                    score[t] = likelihood + log_prior
                    best[t] = max(best[t], score[t])
        for first in range(0, len(links), _MASK_BITS):
            for cell in range(first, min(first + _MASK_BITS, len(links))):
                probe = links[cell, LOWER_PROBE]
                below = links[cell, JOINS_BELOW] if depth == 0 else 0
                above = links[cell, JOINS_ABOVE] if depth == 0 else 0
                before, lower = outputs[0, probe - below, start:stop], outputs[0, probe, start:stop]
                upper = outputs[0, probe + 1, start:stop]
                after = outputs[0, probe + 1 + above, start:stop]
                bend, rise = slack[cell, BEND], slack[cell, SAG] + depth
                bit = 1 << (cell - first)
                for t in range(trials):
                    near = max(lower[t], upper[t]) + (bend * size[t] + rise) >= best[t]
                    falling = (below > 0) & (before[t] >= upper[t])
                    rising = (above > 0) & (after[t] > lower[t])
                    masks[t] |= bit if near & (not falling) & (not rising) else 0
            for t in range(trials):
                mask, masks[t] = masks[t], 0
                while mask:
                    marked[count, 0] = start + t
                    marked[count, 1] = first + trailing_zeros(mask)
                    count += 1
                    mask &= mask - 1
    return count
