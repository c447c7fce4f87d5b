"""A prior from a log of past sightings."""

import math

import numpy as np
from numpy.typing import ArrayLike

from fastbeam_kernels.jit import Reals

from .. import checks, limits
from ..runtime.threads import serial_blas
from .gaussian import GaussianMixture
from .likelihood import WIDEST, Sample, fitted, one_part, one_part_more

_DEGREE = math.pi / 180
_COARSEST_ROUNDING = 10.001 * _DEGREE
# Parts this wide, in rounding steps, blend into a density that ripples by under 0.02%.
_STD_PER_STEP = 0.7
_NARROWEST = 1e-6
# However many observations there are, a part must add this much log-likelihood to each.
_LEAST_GAIN_EACH = 1e-3
_SMALL_PART_PRICE = 4.0
_ORDERS_WITHOUT_GAIN = 2
_QUANTILE_BINS = 384
_WIDEST_BIN = 0.5 * _DEGREE


def fit_prior(
    observed_angles: ArrayLike,
    *,
    degrees: bool = False,
    max_parts: int = 32,
    min_std: float | None = None,
) -> GaussianMixture:
    """Fit a mixture of Gaussians, each truncated to ±90°, to observed angles.

    The fit maximises the likelihood, and the Bayesian information criterion chooses the number
    of parts. It depends on the angles alone, not on their order or on any seed.

    Parameters
    ----------
    max_parts
        The most parts that the mixture may have.
    min_std
        The least standard deviation of a part, in the unit of the angles. By default 0.7 of the
        step to which they were rounded, or of 1° if they are too few to show a step.
    """
    name = "observed_angles"
    angles = checks.vector(name, checks.angles(name, observed_angles, degrees))
    max_parts = checks.count("max_parts", max_parts)
    limits.require_at_most("max_parts", max_parts, limits.MIXTURE_PARTS, "allow fewer")
    ordered = np.sort(angles)
    if min_std is None:
        narrowest = _STD_PER_STEP * _rounding_step(ordered)
    else:
        narrowest = checks.positive("min_std", min_std) * (_DEGREE if degrees else 1.0)
        if narrowest > WIDEST:
            raise ValueError(
                f"min_std is {min_std:g}, far wider than the range of angles; "
                "give it in the unit of observed_angles"
            )
    sample = Sample(*_binned(ordered), max(narrowest, _NARROWEST), _local_spread(ordered))
    with serial_blas():
        means, log_stds, log_weights = _best_mixture(sample, min(max_parts, len(sample.counts)))
    order = np.argsort(means)
    weights = np.exp(log_weights[order])
    return GaussianMixture(means[order], np.exp(log_stds[order]), weights / weights.sum())


def _best_mixture(sample: Sample, max_parts: int) -> Reals:
    """Add parts one at a time until they no longer pay for their three parameters each."""
    total = sample.counts.sum()
    price = max(1.5 * math.log(total), _LEAST_GAIN_EACH * total, 3.0)
    tolerance = price / 200

    def score(fit: tuple[float, Reals]) -> float:
        # A part with few members fits their accidents too, so it pays more.
        members = np.maximum(total * np.exp(fit[1][2]), 1.0)
        return fit[0] - float(np.sum(price + _SMALL_PART_PRICE / members))

    best = latest = fitted(sample, one_part(sample), tolerance)
    for order in range(2, max_parts + 1):
        if order > best[1].shape[1] + _ORDERS_WITHOUT_GAIN:
            break
        starts = one_part_more(sample, latest[1])
        latest = max((fitted(sample, start, tolerance) for start in starts), key=score)
        best = max(best, latest, key=score)
    return best[1]


def _binned(ordered: Reals) -> tuple[Reals, Reals, Reals]:
    """The mean, variance and count of bins that are narrow in both angle and probability."""
    quantiles = ordered[np.arange(_QUANTILE_BINS) * len(ordered) // _QUANTILE_BINS]
    edges = np.r_[quantiles, np.arange(ordered[0], ordered[-1], _WIDEST_BIN)]
    starts = np.unique(ordered.searchsorted(edges))
    starts = starts[starts < len(ordered)]
    counts = np.diff(starts, append=len(ordered))
    means = np.add.reduceat(ordered, starts) / counts
    variances = np.add.reduceat((ordered - np.repeat(means, counts)) ** 2, starts) / counts
    return means, variances, counts.astype(np.float64)


def _local_spread(ordered: Reals) -> float:
    """The distance within which an angle has a handful of neighbours."""
    distinct = np.unique(ordered)
    # A log that repeats each of many readings has no more neighbours for that.
    if len(distinct) >= 20:
        ordered = distinct
    if len(ordered) == 1:
        return 0.0
    handful = max(math.isqrt(len(ordered)) // 2, 1)
    spans = ordered[handful:] - ordered[:-handful]
    return float(min(2 * np.quantile(spans, 0.25), ordered.std()))


def _rounding_step(ordered: Reals) -> float:
    """The step to which the angles, or a good share of them, were rounded; 0 if they were not."""
    starts = np.flatnonzero(np.diff(ordered, prepend=-np.inf) > 1e-9)
    values, counts = ordered[starts], np.diff(starts, append=len(ordered))
    heaped = counts >= max(5, counts.max() / 4)
    if counts[heaped].sum() >= len(ordered) / 5 and (step := _lattice_step(values[heaped])):
        return step
    if step := _lattice_step(values):
        return step
    if len(values) == 1 or _are_whole(values / _DEGREE, 1e-4):
        return _DEGREE
    if len(values) <= len(ordered) / 2:
        # Mostly repeats, on no even lattice: held readings, or beams evenly spaced in sin θ.
        typical_gap = float(np.median(np.diff(values)))
        return min(typical_gap, _COARSEST_ROUNDING if len(values) >= 8 else _DEGREE)
    # A stuck or clipped reading among precise ones would get a part of no width.
    is_stuck = counts.max() >= max(3, len(ordered) / 1000)
    return min(_DEGREE, float(values.std()) / 4) if is_stuck else 0.0


def _lattice_step(values: Reals) -> float:
    """The least gap between rising values if most gaps are small multiples of it, or else 0."""
    gaps = np.diff(values)
    if len(gaps) < 2 or gaps.min() > _COARSEST_ROUNDING:
        return 0.0
    # Over a long gap, the error of single precision adds up to a whole step.
    multiples = gaps[gaps < 4.5 * gaps.min()] / gaps.min()
    is_lattice = len(multiples) > len(gaps) / 2 and _are_whole(multiples, 0.02)
    return float(gaps.min()) if is_lattice else 0.0


def _are_whole(numbers: Reals, within: float) -> bool:
    return bool(np.abs(numbers - np.rint(numbers)).max() < within)
