"""The driver of `fastbeam_kernels.lowrank.ceilings`: an ascent that must meet keep-outs."""

import math
from typing import Protocol

from fastbeam_kernels.jit import Reals

from .ascent import Ascended, Ascent, plain_record
from .multipliers import MultiplierAscent

_STAGE = 32
# The least penalty over the objective's size, at first and for each step since, and the penalty of
# an objective that has one, over that of the ceilings.
# `bench/keep_outs_on_random_scenes.py` shows the effect of a change to any constant here.
_STIFFNESS, _STIFFNESS_PER_STEP, _FREE_PENALTY = 6.0, 0.045, 2.0
# The tolerances that the margins may cost. The longer a better waveform takes to come, the more.
_BUDGET, _BUDGET_PER_STEP = 2.0, 0.004
# The estimate is trusted once B is under this multiple of the ceilings, and to meet them would
# cost about this share at most.
_NEAR_EXCESS, _NEAR_COST = 1.5, 0.02
# As in `MultiplierAscent`, this share of the distance from the relaxation joins the tolerance.
_DISTANCE_SHARE = 0.2
# So many stages in a row without progress end the ascent; twice as many while the value lags far.
_IDLE_STAGES, _FAR_LAG = 4, 0.015
# After so many steps, one such stage ends it.
_LONG_ASCENT = 3000
# Where Σ ν B is this multiple of the objective, the ceilings may be out of reach.
_DOUBTFUL_PRICE = 20.0


class Constrained(Ascended, Protocol):
    """An objective whose compiled form is an `UnderCeilings`."""

    known_bound: float
    minimised: bool

    def refuse_if_impossible(self, relaxed: "CeilingAscent") -> None:
        """Raise if the relaxation's multipliers prove that no waveform meets the ceilings."""


class CeilingAscent(Ascent):
    """It takes the steps of the ascent `free`. Its value is −∞ until the ceilings are met."""

    objective: Constrained

    def __init__(
        self, objective: Constrained, free: Ascent, tolerance: float, after: "CeilingAscent | None"
    ) -> None:
        super().__init__(objective, free.feasible, free.state.columns, 0.0)
        self.free, self.state = free, free.state
        self.compiled = self.compiled._replace(free=free.compiled)
        self._share, self._status = tolerance, plain_record(self.compiled.status)
        self._status["unit"] = objective.unit
        self._head_start = self._idle = self._waited = 0
        self._mean, self._exchange, self._overshoot = 0.0, 1.0, math.inf
        self._before = (-math.inf, 0.0, math.inf)
        self.state.curvature[:] = 0.0
        if after is not None:
            self._take_over(after)

    @property
    def best(self) -> Reals:
        """The relaxation only guides the search, so its columns may pass a ceiling."""
        best: Reals = self.state.columns if self.feasible.by_element else self.compiled.best
        return best

    @property
    def estimate(self) -> float:
        """The Lagrangian, which is φ less what it would cost to meet the ceilings."""
        return self._mean

    @property
    def multipliers(self) -> Reals:
        """ν at each point of the grid, in the unit of φ."""
        slopes: Reals = self.compiled.slopes
        return self._exchange * slopes

    def stage(self, most: int) -> Reals:
        status, free, is_relaxed = self._status, self.free, self.feasible.by_element
        self._before = (self.value, self._mean, status["closest"])
        age = self._head_start + self.steps
        length = max((self.steps + self._head_start // 4) // 4 // _STAGE, 1) * _STAGE
        if self.objective.minimised and self.steps:
            # An error shrinks far under its size at the start, and the penalty must shrink with it.
            status["scale"] = max(status["scale"] / 2, abs(status["radial"]) + status["unit"])
            age = self._waited
        status["stiffness"] = _STIFFNESS + _STIFFNESS_PER_STEP * (age + length)
        budget = 1.0 if is_relaxed else _BUDGET + _BUDGET_PER_STEP * self._waited
        status["budget"] = self._share * budget
        if isinstance(free, MultiplierAscent):
            free.stiffen(_FREE_PENALTY * status["penalty"], length)
        # ⟨x, g⟩ sets the ascent's scale, but the penalty can cancel φ's part of it.
        self.state = self.state._replace(
            unit=status["unit"] + min(status["price"], status["scale"])
        )
        history = self._run(min(length, most))
        self.value = free.value = float(status["best"])
        self._waited = self._waited // 4 if self.value > self._before[0] else self._waited + length
        value = float(status["value"])
        if isinstance(free, MultiplierAscent):
            # Its gradient is that of an amplitude, not of φ.
            value = float(free.compiled.status["mean"][0])
            self._exchange = value / float(status["radial"])
        self._mean = value - self._exchange * float(status["debt"])
        is_doubtful = status["price"] > _DOUBTFUL_PRICE * status["scale"]
        if self.value == -math.inf and (is_doubtful or not is_relaxed):
            if is_relaxed:
                self.objective.refuse_if_impossible(self)
            nearer = status["closest"] - 1 < 0.95 * (self._before[2] - 1)
            self._idle = 0 if nearer else self._idle + 1
        self.settled = self.value == -math.inf and self._idle >= 2 * _IDLE_STAGES
        return history

    def is_on_trial(self) -> bool:
        return not (self.settled or (self.steps >= 2 * _STAGE and self._is_near()))

    def knows_optimum(self, slack: float) -> bool:
        reach = slack * (abs(self._mean) + self.objective.unit)
        steady = self.value > self._mean - reach or abs(self._mean - self._before[1]) < reach / 3
        proven = self._status["value"] - self._cost() > self.objective.known_bound - 3 * reach
        return self.settled or ((steady or proven) and self._is_near())

    def is_finished(self, goal: float, bound: float) -> bool:
        value, mean, (value_before, mean_before, _) = self.value, self._mean, self._before
        if value == -math.inf or self.settled:
            return self.settled
        size = abs(mean) + self.objective.unit
        slack = max(1.5 * self._share * size, _DISTANCE_SHARE * min(goal - mean, _NEAR_COST * size))
        rose = value > value_before + slack / 4
        closing = 0 < mean - value < 0.9 * (mean_before - value_before)
        # Columns that are still on their way down to the ceilings will bring a better value.
        overshoot = self._status["excess"] - 1
        if rose:
            self._overshoot = math.inf
        elif self._status["value"] > value + slack and 0 < overshoot < 0.9 * self._overshoot:
            self._overshoot, closing = overshoot, True
        self._idle = 0 if rose or closing else self._idle + 1
        patience = _IDLE_STAGES * (2 if mean - value > _FAR_LAG * size else 1)
        proven = value >= bound - (2 * self._share + 1.5 * self._status["budget"]) * size
        level = value > mean - slack and mean < mean_before + slack and self._is_near() and not rose
        overdue = self.steps > _LONG_ASCENT and not rose
        self.settled = proven or level or overdue or self._idle >= patience
        return self.settled

    def resume(self, free: Ascent) -> None:
        """Begin as stiff as the ascent without ceilings ended, so as to keep what it won."""
        if isinstance(free, MultiplierAscent):
            self._head_start = _STAGE
            self.state.curvature[:] = free.state.curvature
            for name in ("penalty", "level"):
                self.free.compiled.status[name] = free.compiled.status[name]

    def go_on(self, perturbation: Reals | None) -> None:
        """The stages that follow are all that it needs: a perturbation would fill the nulls."""

    def _cost(self) -> float:
        """About what φ would lose if the present columns were made to meet the ceilings."""
        return float(max(self._status["excess"] - 1, 0) * self._status["price"] * self._exchange)

    def _is_near(self) -> bool:
        size = abs(self._mean) + self.objective.unit
        return bool(self._status["excess"] < _NEAR_EXCESS) and self._cost() < _NEAR_COST * size

    def _take_over(self, after: "CeilingAscent") -> None:
        """Go on where a waveform's ascent ended. A new start must first move far, so it is soft."""
        status, earlier = self._status, after._status
        status["scale"], status["penalty"] = earlier["scale"], _STIFFNESS * earlier["scale"]
        if after.feasible is self.feasible:
            status["penalty"], self._head_start = (
                earlier["penalty"],
                after._head_start + after.steps,
            )
            self._waited = after._waited
            self.compiled.multipliers[:] = after.compiled.multipliers
            self.compiled.margins[:] = after.compiled.margins
            if isinstance(self.free, MultiplierAscent):
                for name in ("penalty", "level"):
                    self.free.compiled.status[name] = after.free.compiled.status[name]
        self.state.curvature[:] = status["penalty"]
