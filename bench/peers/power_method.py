"""The linear criteria by a projected power method with momentum, in NumPy. It proves nothing."""

import numpy as np
from scipy import fft

from .setting import linear_matrix, linear_weights, project, steering

_MOST_DENSE = 128
_MOST_STEPS = 2000
_STALLED = 1e-7


def design(radar, prior, criterion, target):
    """One beam, from a start steered at each mode of the prior, until it reaches `target`.

    Returns the waveform and the steps taken from all starts.
    """
    multiply = _product(radar, prior, criterion)
    peak, best, steps = radar.peak_power * radar.samples, (-np.inf, None), 0
    for beam in steering(radar, _modes(prior)).T * np.sqrt(radar.power / radar.tx):
        last, before = 0.0, 0.0
        for k in range(_MOST_STEPS):
            gradient = multiply(beam)
            value = np.vdot(beam, gradient).real
            if value > best[0]:
                best = value, beam
            if value >= target or abs(value - before) < _STALLED * value:
                break
            beam = project(gradient + k / (k + 3) * (gradient - last), radar.power, peak)
            last, before, steps = gradient, value, steps + 1
        if best[0] >= target:
            break
    return np.outer(best[1], np.full(radar.samples, radar.samples**-0.5)), steps


def lag_sums(phases, weights, count):
    """Σ w·exp(jk·phase), as a product of two short tables of powers, which saves exponentials."""
    side = int(count**0.5) + 1
    low, high = (np.exp(np.outer(1j * step * np.arange(side), phases)) for step in (1, side))
    return ((high * weights) @ low.T).reshape(-1)[:count]


def _modes(prior):
    """The middle of each sector, or the mean of each Gaussian."""
    return prior.means if hasattr(prior, "means") else prior.intervals.mean(axis=1)


def _product(radar, prior, criterion):
    """x → T x, by FFT for a large, evenly spaced array."""
    if radar.tx <= _MOST_DENSE:
        return linear_matrix(radar, prior, criterion).dot
    angles, weights = linear_weights(radar, prior, criterion)
    lags = lag_sums(2 * np.pi * radar.tx_array.spacing * np.sin(angles), weights, radar.tx)
    size = fft.next_fast_len(2 * radar.tx)
    spectrum = 2 * fft.fft(lags, size).real - lags[0].real
    return lambda beam: fft.ifft(spectrum * fft.fft(beam, size))[: radar.tx]
