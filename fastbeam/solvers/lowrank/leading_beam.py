"""A multistart of single beams in which only the leader goes on, at an eighth of the cost.

Should another start have won in the end, the certificate shows a gap. The runners-up then get their
turn, and at last all go on together.
"""

from typing import Any

import numpy as np

from fastbeam_kernels.jit import Complexes, Reals
from fastbeam_kernels.lowrank import packing
from fastbeam_kernels.projection import PeakLimit
from fastbeam_kernels.simd.lanes import LANES

from .ascent import Ascended, Ascent

# Steps after which the order of the starts seldom changes by more than the tolerance.
_HEAT = 8
# The leader's steps are cheap, so it settles at this share of the tolerance.
_FINER = 0.25
# Beyond so many beams in turn, eight at once are as quick.
_FINALISTS = 3


class _Packed:
    """An objective for one beam that fills the lanes by itself."""

    def __init__(self, objective: Ascended, packed: Any) -> None:
        self.work, self.unit, self._packed = objective.work / LANES, objective.unit, packed

    def compiled(self) -> Any:
        return self._packed


class LeadingBeam(Ascent):
    """Eight beams take the first stage, and the best of them takes all later ones as `packed`."""

    def __init__(
        self,
        objective: Ascended,
        packed: Any,
        feasible: PeakLimit,
        start: Reals,
        tolerance: float,
    ) -> None:
        super().__init__(objective, feasible, start, tolerance)
        self._packed = _Packed(objective, packed)
        self._alone: Ascent | None = None
        self._finalists: list[int] = []

    def stage(self, most: int) -> Reals:
        if not self.steps:
            history = super().stage(min(most, _HEAT))
            self._finalists = self.state.value.argsort()[-_FINALISTS:].tolist()
            return history
        lane = self._finalists[-1]
        parts = self.state.columns[:, lane::LANES]
        beam = parts.copy().view(np.complex128)[:, 0]
        alone = self._alone = self._alone or self._ascent_from(beam)
        alone.enough = self.enough
        history = alone.stage(most)
        if alone.value > self.state.value[lane]:
            packing.unpack(alone.best, beam)
            parts[:] = beam[:, None].view(np.float64)
            self.state.value[lane], self.value = alone.value, max(self.value, alone.value)
        self.steps, self.settled = self.steps + len(history), alone.settled
        return history

    def hand_over(self) -> bool:
        """Let the next finalist go on, and say whether there is one."""
        self._finalists.pop()
        self._alone, self.settled = None, False
        return bool(self._finalists)

    def _ascent_from(self, beam: Complexes) -> Ascent:
        feasible = packing.packed_limit(len(beam), self.feasible.caps[0, 0])
        return Ascent(self._packed, feasible, packing.packed(beam), _FINER * self.tolerance)
