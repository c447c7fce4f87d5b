"""The default solver for `fair`.

The relaxation is solved first, for the certificate's multipliers. Its solution, turned at random,
starts the ascent under the true peak limit. The result is then checked between the grid's points.
"""

import math
from collections.abc import Iterator

import numpy as np

from fastbeam_kernels.ascent import RELAXED, WAVEFORM
from fastbeam_kernels.fair_ascent import MULTIPLIER
from fastbeam_kernels.jit import Complexes, Reals

from ...model.least_ratio import least_ratio
from ..grids import fair_grid
from ..interface import Options, Problem, Solution
from . import columns
from .certificate import spread_bound
from .fair_climb import FairClimb
from .fair_grid import FairGrid

_MAX_ITER = 20_000
# A gap of this many tolerances counts as closed: grid, ascent and certificate each take one.
_CLOSED = 3
_RETRY_GAP = 0.012
_MOST_TURNS = 12
_REPAIRS = 4
_SINGLE_BEAM_SHARE = 0.95


def solve_fair(problem: Problem, options: Options) -> Solution:
    """Maximise min B/f."""
    return _Search(problem, options).run()


class _Search:
    def __init__(self, problem: Problem, options: Options) -> None:
        self.radar, self.prior, self.options = problem.radar, problem.prior, options
        self.tolerance = options.tol or min(max(1e-4 * self.radar.tx**0.5, 3e-4), 4e-3)
        self.max_iter = options.max_iter or _MAX_ITER
        self.stir = columns.stir(options.seed, self.radar.tx)
        self.given = None if options.start is None else columns.from_waveform(options.start)
        # What a grid misses between its points goes as the square of its step.
        coarseness = math.sqrt(min(max(self.tolerance, 1e-6), 1e-2))
        self.points_per_lobe, self.floor = 0.33 / coarseness, coarseness**2
        self.history: list[Reals] = []
        self.steps = self.reported = 0

    def run(self) -> Solution:
        grid = self.grid(self.floor)
        relaxed, bound = self.relax(grid)
        climb, converged = self.best_climb(relaxed, bound)
        waveform, value = self.finish(climb)
        for _ in range(_REPAIRS):
            holds = self.options.grid or value > climb.value * (1 - _CLOSED * self.tolerance)
            if holds or self.steps >= self.max_iter:
                break
            self.points_per_lobe *= 1.5
            self.floor *= 4
            start = climb.best + math.sqrt(10 * self.floor) * self.stir
            climb, converged = self.climb(self.grid(self.floor), start, bound)
            waveform, value = max((waveform, value), self.finish(climb), key=lambda pair: pair[1])
        history = np.concatenate(self.history)
        history[:, 0] *= self.radar.power
        power = self.radar.power
        return Solution(waveform, converged, history, value * power, bound * power)

    def grid(self, floor: float) -> FairGrid:
        array, fineness = self.radar.tx_array, self.points_per_lobe
        angles, density = fair_grid(
            self.prior, array.aperture, fineness, self.options.grid, 0.0, 1.2 * fineness
        )
        return FairGrid(array, np.sin(angles), density, floor)

    def relax(self, grid: FairGrid) -> tuple[FairClimb, float]:
        """Climb the relaxation until its multipliers prove it solved, or stop getting better."""
        start = self.stir if self.given is None else self.given + 0.03 * self.stir
        relaxed = FairClimb(self.radar, grid, RELAXED, start)
        best, idle = None, 0
        spread = spread_bound(self.radar.tx_array, self.prior)
        while True:
            self.stage(relaxed, self.max_iter - relaxed.steps)
            if relaxed.value > spread * (1 - _CLOSED * self.tolerance):
                return relaxed, spread
            spent = relaxed.steps >= self.max_iter
            if not spent and relaxed.value < relaxed.mean * (1 - 2 * _CLOSED * self.tolerance):
                continue
            latest = relaxed.certificate(self.stir)
            gained = best is None or latest.promise < best.promise * (1 - self.tolerance / 4)
            idle = 0 if gained else idle + 1
            if best is None or latest.promise < best.promise:
                best = latest
            level = (relaxed.value + relaxed.mean) / 2
            patience = 2 if level > best.promise * (1 - _RETRY_GAP / 2) else 8
            if spent or idle >= patience or level > best.promise * (1 - 1.5 * self.tolerance):
                return relaxed, min(best.prove(self.tolerance), spread)
            if idle:
                relaxed.shake(0.03 * self.stir)

    def starts(self, relaxed: FairClimb) -> Iterator[tuple[Reals, float]]:
        """Columns to climb from, each with the gap under which no other need be tried."""
        samples = self.radar.samples
        if self.given is not None:
            yield self.given + 1e-6 * self.stir, _RETRY_GAP
        beam, share = columns.main_beam(columns.as_complex(relaxed.best))
        if share > _SINGLE_BEAM_SHARE:
            yield columns.repeated(beam, samples), _CLOSED * self.tolerance
        rng = np.random.default_rng([self.options.seed, 1])
        # Which columns go to which part of the prior is luck; on small arrays luck is cheap.
        for _ in range(min(max(128 // self.radar.tx, 2), _MOST_TURNS)):
            yield columns.mixed(relaxed.best, rng, samples), _RETRY_GAP

    def best_climb(self, relaxed: FairClimb, bound: float) -> tuple[FairClimb, bool]:
        grid = relaxed.grid
        multipliers = grid.rows[MULTIPLIER].copy()
        best = None
        for start, enough in self.starts(relaxed):
            grid.rows[MULTIPLIER] = multipliers
            climb, settled = self.climb(grid, start, bound)
            # A near tie goes to the earlier start: a single beam compresses better in range.
            if best is None or climb.value > best[0].value * (1 + self.tolerance / 2):
                best = climb, settled
            if best[0].value > bound * (1 - max(enough, _CLOSED * self.tolerance)):
                break
            if self.steps >= self.max_iter:
                break
        assert best is not None
        return best

    def climb(self, grid: FairGrid, start: Reals, bound: float) -> tuple[FairClimb, bool]:
        """Climb until the gap closes, or the waveform is level and has stopped rising."""
        climb = FairClimb(self.radar, grid, WAVEFORM, start)
        idle = 0
        while self.steps < self.max_iter:
            before = climb.value
            self.history.append(self.stage(climb, self.max_iter - self.steps))
            self.steps += len(self.history[-1])
            idle = idle + 1 if climb.value < before * (1 + self.tolerance / 2) else 0
            level = climb.value > climb.mean * (1 - _CLOSED * self.tolerance)
            if idle >= (1 if level else 4) or climb.value > bound * (1 - 2 * self.tolerance):
                return climb, True
        return climb, False

    def stage(self, climb: FairClimb, most: int) -> Reals:
        history = climb.stage(most)
        self.reported += len(history)
        self.options.report(self.reported, 2 * self.max_iter)
        return history

    def finish(self, climb: FairClimb) -> tuple[Complexes, float]:
        """The waveform, and its min B/f over all angles at unit energy."""
        waveform = columns.to_waveform(self.radar, climb.best)
        return waveform, least_ratio(self.radar.tx_array, self.prior, waveform) / self.radar.power
