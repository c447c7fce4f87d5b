"""The nodes on which `match` compares the beampattern with the prior's shape.

B is periodic in each angle and has few harmonics, so a midpoint rule gives the mean of B². No such
rule resolves a prior's edges. But the mean of B·f sees only those harmonics of f that B has, and so
f is cut off after them.
"""

import math
from typing import NamedTuple

import numpy as np

from fastbeam_kernels.jit import Reals
from fastbeam_kernels.quadrature import lag_sums

from ..model.arrays import Array
from ..priors.base import Prior
from ..priors.grids import even_grid
from ..priors.plane.base import PlanarPrior
from ..priors.plane.rules import cell_rule, grid_points, product_rule
from ..runtime.threads import blocks

# The square of a Gaussian is integrated as if it turned by so many radians to a scale.
_TURN_PER_SCALE = 10.0
_BLOCK_ENTRIES = 1 << 19


class MatchRule(NamedTuple):
    """Nodes of equal weight, over which the error is mean(B²) − mean(B·shape)²."""

    angles: Reals
    shape: Reals
    """Its mean square is at most 1, which makes the error convex in B."""


def match_rule(array: Array, prior: Prior, points: int | None) -> MatchRule:
    """The rule for all angles within ±90°, or for an even grid of `points` on each axis."""
    if points is not None:
        angles, density = even_grid(prior, points)
        return MatchRule(angles, density / math.sqrt(np.mean(density**2)))
    apertures = np.array([array.extents[0], math.hypot(*array.extents)])[: array.dimensions]
    # The harmonics of B² are Bessel functions of this, which die within a few cube roots beyond it.
    phases = 4 * math.pi * apertures
    counts = np.ceil(phases / 2 + 5 * np.cbrt(phases) + 2).astype(int).tolist()
    axes = [(np.arange(count) + 0.5) * (math.pi / count) - math.pi / 2 for count in counts]
    if len(axes) == 1:
        angles, shape = axes[0], _cut_off_on_line(prior, *counts)
    else:
        angles, shape = grid_points(*axes), _cut_off_on_plane(prior, *counts)
    mean_square = max(math.pi ** len(axes) * _integral_of_square(prior), float(np.mean(shape**2)))
    return MatchRule(angles, shape / math.sqrt(mean_square))


def _cut_off_on_line(prior: Prior, count: int) -> Reals:
    """π·f at the nodes, from the first `count` terms of its cosine series in θ + π/2."""
    from scipy.fft import dct

    angles, weights = prior.quadrature(count / (2 * math.pi))
    moments = np.empty(count, np.complex128)
    lag_sums(angles + math.pi / 2, weights, moments)
    return np.asarray(dct(moments.real, 3))


def _cut_off_on_plane(prior: Prior, across: int, up: int) -> Reals:
    """π²·f likewise. Past a pole azimuth changes sign, so its odd terms take sines in elevation."""
    from scipy.fft import dct, dst

    angles, weights = prior.quadrature(np.array([across, up]) / (2 * math.pi))
    moments = np.zeros((across, up))
    for span in blocks(len(weights), max(_BLOCK_ENTRIES // max(across, up), 1)):
        azimuths, elevations = angles[span].T + math.pi / 2
        left = np.cos(np.outer(np.arange(across), azimuths)) * weights[span]
        moments[::2] += left[::2] @ np.cos(np.outer(elevations, np.arange(up)))
        moments[1::2, :-1] += left[1::2] @ np.sin(np.outer(elevations, np.arange(1, up)))
    moments[::2], moments[1::2] = dct(moments[::2], 3), dst(moments[1::2], 3)
    return np.asarray(dct(moments, 3, axis=0)).reshape(-1)


def _integral_of_square(prior: Prior) -> float:
    """∫ f²."""
    if not isinstance(prior, PlanarPrior):
        angles, weights = prior.quadrature(0.0)
        return float(weights @ prior.density(angles))
    # The prior's own rule follows each part alone, and misses where another cuts across it.
    sides = []
    for (starts, ends, scales), knots in zip(
        prior.pieces.transpose(1, 2, 0), prior.knots, strict=True
    ):
        edges = np.unique(np.concatenate([starts, ends, knots]))
        covers = (starts <= edges[:-1, None]) & (ends >= edges[1:, None])
        rates = (covers * (_TURN_PER_SCALE / scales)).max(axis=1)
        # Two nodes to a cell at least, for the square of a table.
        sides.append(cell_rule(edges, np.maximum(rates, 0.01 / np.diff(edges))))
    angles, weights = product_rule(*sides)
    return float(weights @ prior.density(angles) ** 2)
