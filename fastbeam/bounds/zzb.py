"""The Ziv–Zakai bound."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..model.radar import Radar, as_radar, echo_gain
from ..model.waveforms import WaveformLike, as_transmitted
from ..priors.base import Prior, as_prior


def ziv_zakai(radar: Radar, prior: Prior, waveform: WaveformLike, snr_db: ArrayLike = 0) -> Any:
    """The Ziv–Zakai bound with the amplitude known, in rad², in the shape of `snr_db`."""
    from scipy.special import ndtr

    gains = echo_gain(as_radar(radar), snr_db)
    sent = as_transmitted(radar, waveform)
    angles, weights = as_prior(prior).quadrature(20.0)
    span = prior.pieces[-1, 1] - prior.pieces[0, 0]
    shifts = np.r_[np.geomspace(1e-8, 0.02, 60, endpoint=False), np.linspace(0.02, 1, 100)] * span
    tx, rx = radar.tx_array, radar.rx_array
    fields, arrivals = sent.conj().T @ tx.steering(angles), rx.steering(angles)
    errors = np.zeros((len(shifts), gains.size))
    for row, shift in enumerate(shifts):
        odds = prior.density(angles + shift) / prior.density(angles) + 1e-300
        sines = np.sin(angles + shift)
        other = sent.conj().T @ tx.steering_at_sines(sines)
        cross = np.sum(fields.conj() * other, 0) * np.sum(
            arrivals * rx.steering_at_sines(-sines), 0
        )
        energy = radar.rx * np.sum(abs(fields) ** 2 + abs(other) ** 2, 0) - 2 * cross.real
        apart = np.sqrt(2 * gains.reshape(-1, 1) * np.maximum(energy, 1e-200))
        lean = np.log(odds) / apart
        errors[row] = (ndtr(lean - apart / 2) + odds * ndtr(-lean - apart / 2)) @ weights
    bound = np.trapezoid(shifts[:, None] * errors, shifts, axis=0) / 2
    return checks.unwrapped(bound.reshape(gains.shape))
