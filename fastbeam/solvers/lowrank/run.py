"""What the stages of one search share: its budget of steps, its ascents and its bound."""

import itertools

from fastbeam_kernels.jit import Reals
from fastbeam_kernels.lowrank.starts import random_columns
from fastbeam_kernels.projection import PeakLimit

from ...pulses import columns
from ..interface import Options
from .ascent import Ascent
from .certificate import Certificate
from .objective import Objective

LARGE = 512
"""From this many elements on, a factorisation takes longer than the search."""
MAX_ITER = 20_000

_NOISE_ENERGY = 0.1
_SEEDS_EACH = 1009


class Run:
    """One search for the optimum of an objective."""

    def __init__(self, objective: Objective, options: Options) -> None:
        self.objective, self.options, self.radar = objective, options, objective.radar
        self.rules, self.lowered = objective.rules(options.tol), objective.lowered
        self.max_iter = self.steps_left = options.max_iter or MAX_ITER
        self.seeds = itertools.count(options.seed * _SEEDS_EACH % 2**62)
        self.noise = random_columns(next(self.seeds), self.radar.tx, _NOISE_ENERGY)
        self.beams = objective.beams(self.noise)
        self.lead: Ascent | None = None
        """An ascent from the objective's `first_columns` that began before the relaxation."""
        self.finished: list[Ascent] = []
        self.history: list[Reals] = []
        self.certificate: Certificate | None = None
        self.bound = objective.known_bound
        self.goal = self.bound
        """The relaxation's value, which no waveform can pass, as far as it is known."""
        self._reported_steps = 0

    def given_columns(self) -> Reals | None:
        """The user's start, in lanes."""
        start = self.options.start
        return None if start is None else columns.as_lanes(columns.from_waveform(start))

    def ascent(self, feasible: PeakLimit, start: Reals, after: Ascent | None = None) -> Ascent:
        """A new ascent, which has taken no step yet."""
        ascent = self.objective.ascent(feasible, start, self.rules, after)
        if self.beams is not None and self.radar.tx >= LARGE:
            ascent.enough = self.lowered(self.objective.known_bound, self.rules.tolerance)
        return ascent

    def finish(self, ascent: Ascent) -> float:
        """Take an ascent to its end, and return its value."""
        while not (ascent.steps and ascent.is_finished(self.goal, self.bound)) and self.steps_left:
            self.advance(ascent)
        self.finished.append(ascent)
        return ascent.value

    def advance(self, ascent: Ascent, most: int | None = None) -> None:
        """Take a stage that counts towards `max_iter` and the history."""
        self.history.append(self.stage(ascent, min(most or self.steps_left, self.steps_left)))
        self.steps_left -= len(self.history[-1])

    def stage(self, ascent: Ascent, most: int) -> Reals:
        """Take a stage of at most `most` steps, and report the progress."""
        history = ascent.stage(most)
        self._reported_steps += len(history)
        self.options.report(self._reported_steps, 2 * self.max_iter)
        return history
