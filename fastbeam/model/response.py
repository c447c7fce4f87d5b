"""What a waveform does at each angle: its power there, and the information in its echo."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fastbeam_kernels.jit import Complexes, Reals

from .. import checks
from ..runtime.threads import blocks, serial_blas, thread_map
from .arrays import LinearArray
from .radar import Radar
from .waveforms import WaveformLike, as_waveform

_BLOCK_ENTRIES = 1 << 18
# Below this share of its largest possible value, a power is rounding error.
NULL_LEVEL = 1e-26


def beampattern(
    radar: Radar, waveform: WaveformLike, angles: ArrayLike, *, degrees: bool = False
) -> Any:
    """The power sent towards each angle, B(θ) = aₜᴴ X Xᴴ aₜ, in the shape of `angles`."""
    array = as_waveform(radar, waveform)
    radians = checks.angles("angles", angles, degrees)
    powers = power_at(radar.tx_array, array, radians.reshape(-1))
    return checks.unwrapped(powers.reshape(radians.shape))


def power_at(array: LinearArray, waveform: Complexes, angles: Reals) -> Reals:
    """B(θ) for flat angles, unchecked."""
    power = np.empty(len(angles))

    def store(span: slice, fields: Complexes) -> None:
        power[span] = _row_energy(fields)

    _over_fields(array, few_columns(waveform), angles, store)
    return power


def field_products(
    array: LinearArray, waveform: Complexes, angles: Reals
) -> tuple[Reals, Complexes, Reals]:
    """B = ‖s‖², c = sᴴt/B and ‖t − c s‖² at flat angles, for s = aₜᴴX and t = aₜᴴ diag(2πp) X.

    All three are 0 in a null.
    """
    columns = few_columns(waveform)
    null = NULL_LEVEL * len(array) * _row_energy(columns).sum()
    power, across = np.empty((2, len(angles)))
    along = np.empty(len(angles), np.complex128)

    def store(span: slice, fields: Complexes) -> None:
        field, slope = np.hsplit(fields, 2)
        power[span] = _row_energy(field)
        along[span] = np.sum(field.conj() * slope, axis=1) / np.maximum(power[span], null)
        # The residual itself, not a difference of squares, which cancels for a single beam.
        across[span] = _row_energy(slope - along[span, None] * field)

    slopes = 2 * np.pi * array.positions[:, None] * columns
    _over_fields(array, np.hstack([columns, slopes]), angles, store)
    lit = power > null
    return power * lit, along * lit, across * lit


def information_at(radar: Radar, waveform: Complexes, angles: Reals) -> Reals:
    """J(θ) = ‖ȧᵣ‖² B + Mr (ȧₜᴴRȧₜ − |aₜᴴRȧₜ|²/B) for flat angles; 0 in a null and at ±90°."""
    power, _, across = field_products(radar.tx_array, waveform, angles)
    # With one receive element and a single beam, rounding is all that is left of the residual.
    across[across < NULL_LEVEL * radar.tx_array.slope_energy * radar.power] = 0
    information = (radar.rx_array.slope_energy * power + radar.rx * across) * np.cos(angles) ** 2
    return np.where(np.abs(angles) < checks.HALF_PI, information, 0.0)


def few_columns(waveform: Complexes) -> Complexes:
    """A matrix with the waveform's X Xᴴ and no more columns than rows."""
    if waveform.shape[1] <= waveform.shape[0]:
        return waveform
    with serial_blas():
        return np.asarray(np.linalg.qr(waveform.T, mode="r")).T.copy()


def _row_energy(matrix: Complexes) -> Reals:
    return np.sum(matrix.real**2 + matrix.imag**2, axis=1)


def _over_fields(
    array: LinearArray, columns: Complexes, angles: Reals, store: Callable[[slice, Complexes], None]
) -> None:
    """Hand `store` the rows aₜ(θ)ᴴ · columns, a block of angles at a time."""

    def fill(span: slice) -> None:
        store(span, array.steering_at_sines(-np.sin(angles[span])).T @ columns)

    with serial_blas():
        thread_map(fill, blocks(len(angles), _BLOCK_ENTRIES // len(array)))
