"""The solver for `mse`: descents from several starts, of which the best is taken to its end."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fastbeam_kernels import error_descent as kernels
from fastbeam_kernels.error_model import Scene
from fastbeam_kernels.jit import Complexes, Reals

from ..auto.fair import solve_fair
from ..interface import Options, Problem, Solution
from . import columns
from .prediction import build_scene, nodes_for, predicted_error, with_scratch

_TOLERANCE = 3e-4
_MAX_ITER = 5000
_STAGE = 10


class Descent:
    def __init__(self, scene: Scene, caps: Reals, start: Complexes) -> None:
        self.scene, self.caps = scene, caps
        self.state = np.zeros((kernels.STATE_ROWS, len(caps)))
        self.state[kernels.POINT] = columns.as_lanes(start).reshape(-1)
        self.tally = np.zeros(kernels.TALLY_SIZE)
        self.history: list[Reals] = []
        self.steps = 0
        self.fall = math.inf

    @property
    def error(self) -> float:
        return float(self.tally[kernels.ERROR])

    def run(self, tolerance: float, most: int) -> None:
        while self.fall > tolerance and self.steps < most:
            before = self.error
            history = np.empty((min(_STAGE, most - self.steps), 2))
            taken = kernels.descend(self.scene, self.caps, self.state, self.tally, history)
            self.history.append(history[:taken])
            self.steps += taken
            if taken < len(history):
                self.fall = 0.0
            elif before and taken == _STAGE:
                self.fall = math.log(before / self.error)


def solve_mse(problem: Problem, options: Options) -> Solution:
    """Minimise the predicted error."""
    radar, rng = problem.radar, np.random.default_rng(options.seed)
    scene = with_scratch(
        build_scene(problem, nodes_for(problem, options.grid)), columns.column_count(radar)
    )
    caps = columns.entry_caps(radar)
    first = options.start
    if first is None:
        first = solve_fair(problem, Options(options.report, options.seed)).waveform
    noise = columns.noise(radar, rng)
    tolerance, most = options.tol or _TOLERANCE, options.max_iter or _MAX_ITER
    descents = [
        Descent(scene, caps, s)
        for s in (columns.from_waveform(radar, first, rng) + 0.05 * noise, noise)
    ]
    for descent in descents:
        descent.run(tolerance, most)
    best = min(descents, key=lambda d: d.error)
    waveform = columns.to_waveform(radar, columns.from_lanes(radar, best.state[kernels.POINT]))
    return Solution(waveform, best.fall <= tolerance, np.concatenate(best.history))
