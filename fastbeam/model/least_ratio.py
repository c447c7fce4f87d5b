"""The least value of B(θ)/f(θ) over the whole support of a prior."""

from collections.abc import Callable

import numpy as np

from fastbeam_kernels.jit import Complexes, Reals
from fastbeam_kernels.pattern_taps import TAPS, interpolate

from ..priors.base import Prior
from ..runtime.threads import blocks
from .arrays import LinearArray
from .response import few_columns, power_at

# Below this share of its peak a density is outweighed by the rounding error of B.
_LEAST_DENSITY = 1e-12
_ACCURACY = 1e-6
_SHARES = np.linspace(0, 1, 9)
_ROUNDS = 8
_OVERSAMPLING = 16
_BLOCK_ENTRIES = 1 << 20


def least_ratio(array: LinearArray, prior: Prior, waveform: Complexes) -> float:
    """min B/f.

    Each panel is cut in eight, and a part is cut again while its curvature says that it could hide
    a lower value.
    """
    power = _power_function(array, waveform)
    starts, widths = prior.panels(2 * array.aperture + 2, 0.5)
    # Just inside its ends, a panel has its own density and not its neighbour's.
    starts, widths = starts + 1e-14, widths - 2e-14
    least, floor = np.inf, 0.0
    most_panels = 8 * len(starts) + 64
    for _ in range(_ROUNDS):
        angles = starts[:, None] + widths[:, None] * _SHARES
        density = prior.density(angles.reshape(-1))
        floor = floor or _LEAST_DENSITY * density.max()
        ratios = (power(angles.reshape(-1)) / np.maximum(density, floor)).reshape(angles.shape)
        least = min(least, ratios.min())
        bends = np.empty_like(ratios)
        bends[:, 1:-1] = ratios[:, :-2] + ratios[:, 2:] - 2 * ratios[:, 1:-1]
        bends[:, 0], bends[:, -1] = bends[:, 1], bends[:, -2]
        # A parabola dips an eighth of its second difference under its samples; allow twice that.
        hopes = np.minimum(ratios[:, :-1], ratios[:, 1:])
        hopes -= np.maximum(bends[:, :-1], bends[:, 1:]) / 4
        panel, part = np.nonzero(hopes < least * (1 - _ACCURACY))
        if not len(panel) or least <= 0:
            break
        if len(panel) > most_panels:
            keep = np.argpartition(hopes[panel, part], most_panels)[:most_panels]
            panel, part = panel[keep], part[keep]
        starts, widths = angles[panel, part], widths[panel] / 8
    return max(float(least), 0.0)


def _power_function(array: LinearArray, waveform: Complexes) -> Callable[[Reals], Reals]:
    spacing = array.spacing
    if spacing is None:
        columns = few_columns(waveform)
        return lambda angles: power_at(array, columns, angles)
    size = 2 << (len(array) - 1).bit_length()
    coarse = np.zeros(size)
    for span in blocks(waveform.shape[1], _BLOCK_ENTRIES // size):
        fields = np.fft.fft(waveform[:, span].T, size)
        coarse += np.sum(fields.real**2 + fields.imag**2, axis=0)
    period = size * _OVERSAMPLING // 2
    fine = np.fft.irfft(np.fft.rfft(coarse)[: len(array)] * (period / size), period)
    samples = np.concatenate([fine, fine[:TAPS]])

    def power(angles: Reals) -> Reals:
        result = np.empty(len(angles))
        interpolate(samples, spacing * np.sin(angles), result)
        return result

    return power
