"""The exact projection onto a given energy and peak: min(g·|z|, peak) · phase(z)."""

import math

import numpy as np

from .jit import Complexes, Reals, kernel

# A power below this, beside a largest one near 1, has no phase worth keeping.
NEGLIGIBLE_POWER = 1e-280


@kernel
def entry_powers(entries: Complexes, scale: float, out: Reals) -> None:
    """out = |scale · entries|², all (n,)."""
    for i in range(len(entries)):
        re, im = scale * entries[i].real, scale * entries[i].imag
        out[i] = re * re + im * im


@kernel
def clipping_gain(powers: Reals, energy: float, peak_power: float) -> tuple[float, float]:
    """The g² with Σ min(g²·powers, peak_power) = energy, and the power left for each zero entry.

    g² is infinite when every other entry clips; only then do zero entries get any power.
    """
    size = len(powers)
    if peak_power * size <= energy * (1.0 + 1e-14):
        return math.inf, energy / size
    gain = 0.0
    clipped_before = -1
    # Newton's method on a concave, piecewise linear sum: it rises to the root and ends there.
    while True:
        free_power = 0.0
        clipped = 0
        for i in range(size):
            clips = gain * powers[i] >= peak_power
            clipped += clips
            free_power += 0.0 if clips or powers[i] < NEGLIGIBLE_POWER else powers[i]
        left = max(energy - clipped * peak_power, 0.0)
        if free_power == 0.0:
            return math.inf, left / max(size - clipped, 1)
        if clipped <= clipped_before:
            return gain, 0.0
        clipped_before = clipped
        gain = max(gain, left / free_power)


@kernel
def clip_entries(
    entries: Complexes,
    powers: Reals,
    scale: float,
    gain: float,
    zero_power: float,
    peak_power: float,
    out: Complexes,
) -> None:
    """out = min(√gain · |scale · entries|, √peak_power) · phase(entries), all (n,)."""
    fill = math.sqrt(zero_power)
    for i in range(len(entries)):
        factor = scale * math.sqrt(min(gain, peak_power / max(powers[i], NEGLIGIBLE_POWER)))
        zero = powers[i] < NEGLIGIBLE_POWER
        out[i] = complex(
            fill if zero else factor * entries[i].real, 0.0 if zero else factor * entries[i].imag
        )


@kernel
def unit_scale(entries: Complexes) -> float:
    """The factor that brings the largest real or imaginary part of `entries` (n,) to 1."""
    largest = 1e-300
    for i in range(len(entries)):
        largest = max(largest, max(abs(entries[i].real), abs(entries[i].imag)))
    return 1.0 / largest


@kernel
def project_entries(entries: Complexes, energy: float, peak_power: float, out: Complexes) -> None:
    """The whole projection in one call, for sizes that do not pay for threads; all (n,)."""
    scale, powers = unit_scale(entries), np.empty(len(entries))
    entry_powers(entries, scale, powers)
    gain, zero_power = clipping_gain(powers, energy, peak_power)
    clip_entries(entries, powers, scale, gain, zero_power, peak_power, out)
