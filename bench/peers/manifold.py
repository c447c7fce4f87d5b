"""Constant-modulus design in Pymanopt: conjugate gradients on a product of circles."""

import numpy as np
import pymanopt
from pymanopt.manifolds import ComplexCircle
from pymanopt.optimizers import ConjugateGradient

from .setting import fair_angles, linear_matrix, random_start, steering

_LINEAR_STARTS = 8
_SHARPNESS = (10, 100, 1000)


def design(radar, prior, criterion):
    """A waveform for a radar with papr=1."""
    phases = _fair(radar, prior) if criterion == "fair" else _linear(radar, prior, criterion)
    return phases * np.sqrt(radar.peak_power)


def _minimise(cost, gradient, start, **stops):
    circles = ComplexCircle(len(start))
    on_circles = pymanopt.function.numpy(circles)
    problem = pymanopt.Problem(circles, on_circles(cost), euclidean_gradient=on_circles(gradient))
    return ConjugateGradient(verbosity=0, **stops).run(problem, initial_point=start / np.abs(start))


def _linear(radar, prior, criterion):
    """One column is enough, but it needs several starts."""
    matrix = linear_matrix(radar, prior, criterion)
    matrix /= np.trace(matrix).real
    runs = [
        _minimise(
            lambda column: -np.vdot(column, matrix @ column).real,
            lambda column: -2 * (matrix @ column),
            random_start(radar, seed)[:, 0],
            min_gradient_norm=1e-3,
        )
        for seed in range(_LINEAR_STARTS)
    ]
    return np.outer(min(runs, key=lambda run: run.cost).point, np.ones(radar.samples))


def _fair(radar, prior):
    """Maximise an ever sharper soft minimum of ln(B/f)."""
    angles = fair_angles(radar, prior)
    vectors, log_density = steering(radar, angles), np.log(prior.pdf(angles))
    adjoint = np.ascontiguousarray(vectors.conj().T)

    def soften(entries):
        fields = adjoint @ entries.reshape(radar.tx, -1)
        powers = np.vecdot(fields, fields).real
        levels = np.log(powers) - log_density
        return fields, powers, levels.min(), np.exp(sharpness * (levels.min() - levels))

    def cost(entries):
        _, _, least, weights = soften(entries)
        return np.log(weights.sum()) / sharpness - least

    def gradient(entries):
        fields, powers, _, weights = soften(entries)
        return (vectors @ ((-2 * weights / (weights.sum() * powers))[:, None] * fields)).reshape(-1)

    entries = random_start(radar).reshape(-1)
    for sharpness in _SHARPNESS:  # noqa: B007  (the cost and its gradient read it)
        entries = _minimise(
            cost, gradient, entries, max_iterations=150, min_gradient_norm=1e-4
        ).point
    return entries.reshape(radar.tx, -1)
