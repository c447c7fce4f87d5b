"""Plain NumPy ascent, without certificates."""

import numpy as np

from fastbeam_kernels.jit import Complexes

from ..model.moments import outer_sum, prior_moments
from ..model.waveforms import nearest_feasible
from .grids import fair_grid
from .interface import Options, Problem, Solution, Weighting
from .pulse_code import p4_code


def _random(problem: Problem, options: Options) -> Complexes:
    shape = (problem.radar.tx, 2 * problem.radar.samples)
    return np.random.default_rng(options.seed).standard_normal(shape).view(np.complex128)


def _spread(problem: Problem, column: Complexes, history: list[list[float]]) -> Solution:
    radar = problem.radar
    waveform = np.outer(column, p4_code(radar.samples))
    feasible = nearest_feasible(waveform, radar.power, radar.peak_power)
    return Solution(feasible, True, np.array(history).reshape(-1, 2))


def _power_method(problem: Problem, options: Options, matrix: Complexes) -> Solution:
    radar = problem.radar
    runs = []
    for column in _random(problem, options).T[:8]:
        history: list[list[float]] = []
        for _ in range(150):
            new = nearest_feasible(matrix @ column, radar.power, radar.peak_power * radar.samples)
            history.append([np.vdot(new, matrix @ new).real, np.linalg.norm(new - column)])
            column = new
        runs.append((column, history))
    return _spread(problem, *max(runs, key=lambda run: run[1][-1][0]))


def solve_pcrb(problem: Problem, options: Options) -> Solution:
    return _power_method(
        problem, options, prior_moments(problem.radar, problem.prior).receive_slope
    )


def solve_linear(problem: Problem, options: Options, weighting: Weighting) -> Solution:
    return _power_method(problem, options, outer_sum(problem.radar.tx_array, *weighting(problem)))


def solve_crb(problem: Problem, options: Options) -> Solution:
    return _spread(problem, problem.radar.tx_array.steering(problem.angle or 0.0), [])


def solve_fair(problem: Problem, options: Options) -> Solution:
    radar = problem.radar
    angles, density = fair_grid(problem.prior, radar.tx_array.aperture, 12, options.grid, 1e-3)
    vectors = radar.tx_array.steering(angles)
    waveform = nearest_feasible(_random(problem, options), radar.power, radar.peak_power)
    previous, history = waveform, []
    for sharpness in np.geomspace(3, 300, 1000):
        ahead = waveform + 0.95 * (waveform - previous)
        fields = vectors.conj().T @ ahead
        power = np.sum(np.abs(fields) ** 2, axis=1)
        ratio = power / density
        weights = (ratio.min() / ratio) ** sharpness
        ascent = vectors @ ((weights / weights.sum() / power)[:, None] * fields)
        step = ahead + 0.3 * radar.power / sharpness * ascent
        previous, waveform = waveform, nearest_feasible(step, radar.power, radar.peak_power)
        history.append([ratio.min(), np.linalg.norm(waveform - previous)])
    return Solution(waveform, True, np.array(history))
