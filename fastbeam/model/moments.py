"""Means of steering vectors over a prior: the matrices Ξ0 to Ξ3."""

from dataclasses import dataclass

import numpy as np

from fastbeam_kernels.jit import Complexes, Reals
from fastbeam_kernels.quadrature import lag_sums

from .. import limits
from ..priors.base import Prior, as_prior
from ..runtime.threads import blocks, serial_blas, thread_map
from .arrays import LinearArray
from .radar import Radar, as_radar

_LAGS_PER_THREAD = 512
_BLOCK_ENTRIES = 1 << 20


@dataclass(frozen=True, eq=False)
class Moments:
    """The paper's Ξ0 to Ξ3, each (tx, tx), and Λ. E is the mean over the prior."""

    receive_slope: Complexes
    """Ξ0 = E[‖ȧᵣ‖² aₜaₜᴴ]."""
    total_slope: Complexes
    """Ξ1 = Ξ0 + Mr E[ȧₜȧₜᴴ]."""
    coupling: Complexes
    """Ξ2 = Mr E[ȧₜaₜᴴ]."""
    illumination: Complexes
    """Ξ3 = Mr E[aₜaₜᴴ]."""
    prior_information: float
    """Λ = E[(f′/f)²]."""


def prior_moments(radar: Radar, prior: Prior) -> Moments:
    """Ξ0 to Ξ3 and Λ, by Gauss–Legendre quadrature."""
    array = as_radar(radar).tx_array
    remedy = "use pcrb or score, which need no dense matrices"
    limits.require_at_most("tx for prior_moments", len(array), limits.MOMENT_ELEMENTS, remedy)
    angles, weights = as_prior(prior).quadrature(array.aperture)
    plain, cosine, squared = (
        outer_sum(array, np.sin(angles), weights * np.cos(angles) ** order) for order in range(3)
    )
    wavenumbers = 2 * np.pi * array.positions
    receive_slope = radar.rx_array.slope_energy * squared
    return Moments(
        receive_slope=receive_slope,
        total_slope=receive_slope + radar.rx * np.outer(wavenumbers, wavenumbers) * squared,
        coupling=1j * radar.rx * wavenumbers[:, None] * cosine,
        illumination=radar.rx * plain,
        prior_information=prior.information,
    )


def outer_sum(array: LinearArray, sines: Reals, weights: Reals) -> Complexes:
    """Σₙ weights[n] · a aᴴ, with a the steering vector at sin θ = sines[n]."""
    if array.spacing is not None:
        return hermitian_toeplitz(outer_sum_lags(array, sines, weights))
    total = np.zeros((len(array), len(array)), np.complex128)
    with serial_blas():
        for span in blocks(len(sines), _BLOCK_ENTRIES // len(array)):
            vectors = array.steering_at_sines(sines[span])
            total += (vectors * weights[span]) @ vectors.conj().T
    return (total + total.conj().T) / 2


def outer_sum_lags(array: LinearArray, sines: Reals, weights: Reals) -> Complexes:
    """The first column of `outer_sum`, which is Toeplitz for an evenly spaced array."""
    assert array.spacing is not None
    phases = (2 * np.pi * array.spacing) * sines
    lags = np.empty(len(array), np.complex128)
    if len(lags) <= _LAGS_PER_THREAD:
        lag_sums(phases, weights, 0, lags)
    else:
        spans = blocks(len(lags), _LAGS_PER_THREAD)
        thread_map(lambda span: lag_sums(phases, weights, span.start, lags[span]), spans)
    return lags


def hermitian_toeplitz(lags: Complexes) -> Complexes:
    """The Hermitian Toeplitz matrix with this first column."""
    both_sides = np.concatenate([lags[::-1], lags[1:].conj()])
    return np.lib.stride_tricks.sliding_window_view(both_sides, len(lags))[::-1].copy()
