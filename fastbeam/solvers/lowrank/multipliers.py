"""An ascent on an augmented Lagrangian, whose penalty grows and whose multipliers move with it.

A soft penalty finds the optimum soon, but leaves ripples that take long to die out. So once the
multipliers' mean is steady, a quench raises the penalty thousands of times in a few steps.
`python -m bench.designs_on_random_scenes` sets its constants beside their halves and doubles.
"""

import math
from typing import NamedTuple

from fastbeam_kernels.jit import Reals
from fastbeam_kernels.projection import PeakLimit

from .ascent import Ascended, Ascent, plain_record

FIRST_PENALTY = 12.0
_TOP_PENALTY = 1e7
_TOP_GROWTH = 2.5
_STAGE = 32
_STIFFNESS = 8.0
# The multipliers' mean tells a good start from a poor one after this many steps.
_TRIAL_STEPS = 64
# The peak limit holds a waveform some way under the relaxation. Digits far finer than that
# distance mean nothing, so this share of it joins the tolerance.
_DISTANCE_SHARE = 0.3
# A quench's steps, the penalty that it ends at, and the share by which its multipliers move.
_QUENCH_STEPS, _QUENCH_PENALTY, _QUENCH_RATE = 24, 3e4, 0.3
# The mean is steady if a stage moves it by under this share of the slack, or more as steps pass.
_STEADY, _PATIENT_STEPS = 1.0, 128
# A mean that rises by more is still on a long slope, however wide the slack.
_MOST_RISE = 6e-4


class Schedule(NamedTuple):
    """Soft constraints settle their multipliers sooner, and stiff ones their value."""

    stage: int
    stiffening: float
    """What the curvature gains at each step."""
    rate: float = 0.0
    """The share by which the multipliers move at each step. At 0 it follows the curvature."""


STIFFENING = Schedule(_STAGE, 0.15)
SOFT = Schedule(2 * _STAGE, 0.0)
GENTLE = Schedule(_STAGE, 0.0, 0.15)
"""For a relaxation that starts near its optimum, and has only to smooth its multipliers."""


class MultiplierAscent(Ascent):
    """Its compiled objective is a `max_min.MaxMin`.

    The value, which needs every constraint met, lags behind the multipliers' mean.
    """

    def __init__(
        self,
        objective: Ascended,
        feasible: PeakLimit,
        start: Reals,
        tolerance: float,
        schedule: Schedule,
    ) -> None:
        # The residual says nothing while the multipliers move, so the kernel never stops on it.
        super().__init__(objective, feasible, start, 0.0)
        self._share, self._status = tolerance, plain_record(self.compiled.status)
        self.state.curvature[:] = FIRST_PENALTY
        self._stage, self._stiffening, self._status["rate"] = schedule
        self._head_start, self._mean = 0, 0.0
        self._before = (-math.inf, 0.0)
        self._quench_is_due = self._was_quenched = False

    @property
    def best(self) -> Reals:
        best: Reals = self.compiled.best
        return best

    @property
    def estimate(self) -> float:
        return self._mean

    def stage(self, most: int) -> Reals:
        status, self._before = self._status, (self.value, self._mean)
        is_due, self._quench_is_due = self._quench_is_due, False
        # A quench that is cut short says nothing of where the ascent would end.
        self._was_quenched = is_due and most >= _QUENCH_STEPS
        if is_due:
            return self._quench(most)
        length = max(self._stage, self.steps // 4 // _STAGE * _STAGE)
        wanted = _STIFFNESS + self._stiffening * (self._head_start + self.steps + length)
        room = min(_TOP_GROWTH, _TOP_PENALTY / status["penalty"])
        status["growth"] = min(max(wanted / self.state.curvature[0], 1.0), room) ** (1 / length)
        history = self._run(min(length, most))
        self.value, self._mean = float(status["best"]), float(status["mean"])
        return history

    def _quench(self, most: int) -> Reals:
        """Only the columns keep what it does, so that the ascent can go on as soft as it was."""
        status, curvature = self._status, self.state.curvature
        multipliers, soft = self.compiled.grid.multiplier, (status["penalty"], status["rate"])
        kept = multipliers.copy(), curvature.copy()
        status["growth"] = max(_QUENCH_PENALTY / status["penalty"], 2.0) ** (1 / _QUENCH_STEPS)
        status["rate"] = _QUENCH_RATE
        history = self._run(min(_QUENCH_STEPS, most))
        (multipliers[:], curvature[:]), (status["penalty"], status["rate"]) = kept, soft
        self.value, status["active"], self._fresh = float(status["best"]), 0, True
        return history

    def stiffen(self, penalty: float, steps: int) -> None:
        """Head for this penalty over so many steps, for a caller that takes them by itself."""
        growth = min(max(penalty / self._status["penalty"], 1.0), _TOP_GROWTH)
        self._status["growth"] = growth ** (1 / steps)

    def is_on_trial(self) -> bool:
        return self.steps < _TRIAL_STEPS

    def knows_optimum(self, slack: float) -> bool:
        mean, mean_before = self._mean, self._before[1]
        return self.value > mean * (1 - slack) or abs(mean - mean_before) < mean * slack / 3

    def is_finished(self, goal: float, bound: float) -> bool:
        value, mean, (value_before, mean_before) = self.value, self._mean, self._before
        slack = max(1.5 * self._share, _DISTANCE_SHARE * (1 - mean / goal))
        self.settled = value >= bound * (1 - 2 * self._share)
        if self._was_quenched:
            self.settled |= value > mean * (1 - slack) or value <= value_before * (1 + slack / 4)
        else:
            scale = _STEADY * max(self.steps / _PATIENT_STEPS, 1) * mean
            rise = min(slack, max(_MOST_RISE, self._share / 4))
            is_steady = -slack * scale <= mean - mean_before <= rise * scale
            self._quench_is_due = is_steady or mean > bound * (1 - self._share)
        return self.settled

    def go_on(self, perturbation: Reals | None) -> None:
        if perturbation is not None:
            # This revives columns that have died out, so that the multipliers answer for them.
            self.state.columns[:] += perturbation
            self._fresh = True

    def trust_start(self) -> None:
        """Begin stiff, so as not to lose the start, and look up sooner to see if it is done."""
        self._head_start, self._stage = 4 * _STAGE, _STAGE // 2
        factor = 1 + self._stiffening * self._head_start / _STIFFNESS
        self._status["penalty"] *= factor
        self.state.curvature[:] *= factor
