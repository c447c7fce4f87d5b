"""Grating lobes that give two parts of a prior the same echo."""

import functools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from fastbeam_kernels.jit import Reals

from ..alerts import AmbiguityWarning, warn
from ..directions import Directions
from ..priors.base import Prior
from ..runtime.threads import blocks
from .arrays import LinearArray
from .planar import direction_cosines
from .plane_lobes import SAME_ECHO, plane_grating_shifts
from .radar import Radar

_NOTICEABLE_PROBABILITY = 1e-3
_POINTS_PER_LOBE = 32
# A rule for this aperture has nodes about a degree apart.
_PLANE_RESOLUTION = 32.0
# A prior that spans more lobes than this has twins among the nearest.
_MOST_PLANE_SHIFTS = 256

_Twins = tuple[Directions, Reals, Reals, Any]
"""The prior's nodes and density, the nodes a grating lobe away, and which of those exist."""


def warn_if_ambiguous(radar: Radar, prior: Prior) -> None:
    """Warn when no waveform and no SNR lets the radar tell two likely angles apart."""
    twins = (_plane_twins if radar.is_planar else _line_twins)(radar, prior)
    for (angles, weights), density, others, is_real in twins:
        twin_density = np.where(is_real, prior.density(others), 0)
        confused = weights * np.minimum(twin_density, density) / np.maximum(density, 1e-300)
        if confused.sum() > _NOTICEABLE_PROBABILITY:
            middle = np.argmax(np.cumsum(confused) >= confused.sum() / 2)
            warn(
                f"grating lobes make {_shown(angles[middle])} and "
                f"{_shown(others[middle])} impossible to tell apart, and the prior "
                "allows both; space one array's elements more closely, or narrow the prior",
                AmbiguityWarning,
            )
            return


def _shown(direction: Reals) -> str:
    text = ", ".join(f"{math.degrees(angle):.1f}°" for angle in np.atleast_1d(direction))
    return f"({text})" if np.ndim(direction) else text


def _line_twins(radar: Radar, prior: Prior) -> Iterator[_Twins]:
    if _is_dense(radar.tx_array) or _is_dense(radar.rx_array):
        return
    shifts = _grating_shifts(radar.tx_array, radar.rx_array)
    if shifts:
        rule = prior.quadrature(4 * (radar.tx_array.aperture + radar.rx_array.aperture) + 16)
        density = prior.density(rule.angles)
    for shift in shifts:
        sines = np.sin(rule.angles) + shift
        yield rule, density, np.arcsin(np.minimum(sines, 1)), sines <= 1


def _plane_twins(radar: Radar, prior: Any) -> Iterator[_Twins]:
    shifts = plane_grating_shifts(radar.transmitter, radar.receiver)
    if len(shifts):
        rule = prior.quadrature(_PLANE_RESOLUTION, positive=True)
        density, cosines = prior.density(rule.angles), direction_cosines(rule.angles)
        shifts = shifts[(np.abs(shifts) < np.ptp(cosines, axis=0) + 1e-9).all(axis=1)]
    for shift in shifts[:_MOST_PLANE_SHIFTS]:
        across, up = (cosines + shift).T
        ahead = 1 - across**2 - up**2
        azimuth = np.arctan2(across, np.sqrt(np.maximum(ahead, 0)))
        yield rule, density, np.column_stack([azimuth, np.arcsin(up.clip(-1, 1))]), ahead >= 0


@functools.lru_cache(maxsize=32)
def _grating_shifts(tx: LinearArray, rx: LinearArray) -> tuple[float, ...]:
    """The changes in sin θ that leave both steering vectors as they were, but for a phase."""
    points = math.ceil(2 * _POINTS_PER_LOBE * (tx.aperture + rx.aperture)) + 2
    shifts = np.linspace(0, 2, points)
    alike = _correlation(tx, shifts)
    candidates = alike > SAME_ECHO
    alike[candidates] *= _correlation(rx, shifts[candidates])
    inner = alike[1:-1]
    peaks = 1 + np.flatnonzero((inner > SAME_ECHO) & (inner >= alike[:-2]) & (inner > alike[2:]))
    return tuple(_refined_peak(tx, rx, shifts[peak], shifts[1]) for peak in peaks)


def _is_dense(array: LinearArray) -> bool:
    """Whether it has no grating lobes."""
    return array.step is not None and abs(array.step) <= 0.5 and len(array) > 1


def _refined_peak(tx: LinearArray, rx: LinearArray, shift: float, step: float) -> float:
    # A prior can be far narrower than the search step.
    for _ in range(4):
        nearby = shift + np.linspace(-step, step, 33)
        shift = float(nearby[np.argmax(_correlation(tx, nearby) * _correlation(rx, nearby))])
        step /= 16
    return shift


def _correlation(array: LinearArray, shifts: Reals) -> Reals:
    if array.step is not None:
        cycles = array.step * shifts
        cycles -= np.round(cycles)
        return np.abs(np.sinc(len(array) * cycles) / np.sinc(cycles))
    result = np.empty(len(shifts))
    for span in blocks(len(shifts), (1 << 18) // len(array)):
        result[span] = np.abs(array.at_sines(shifts[span]).steering().mean(axis=0))
    return result
