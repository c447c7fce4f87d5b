"""What a solver is given, and what it gives back."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fastbeam_kernels.jit import Complexes, Reals

from ..constraints.keep_outs import KeepOut
from ..directions import Directions
from ..model.matrices import Hermitian
from ..model.radar import Radar
from ..priors.base import Prior
from ..runtime.progress import Report

HISTORY = np.dtype((np.record, [("objective", np.float64), ("residual", np.float64)]))


def as_records(history: Reals) -> np.recarray:
    """A `Solution`'s history as records of `HISTORY`."""
    # A view, or recarray's own constructor, takes a tenth of the quickest design's time.
    return np.ndarray.__new__(np.recarray, len(history), HISTORY, np.ascontiguousarray(history))


class Problem(NamedTuple):
    """What to design for, already checked. `angle` is in radians."""

    radar: Radar
    prior: Prior
    snr_db: float | None = None
    angle: float | tuple[float, float] | None = None
    avoid: tuple[KeepOut, ...] = ()
    grid: int | None = None
    """Only for a criterion whose very value is taken over that grid."""


class Options(NamedTuple):
    """How to search, already checked. None leaves the choice to the solver."""

    report: Report
    seed: int = 0
    start: Complexes | None = None
    tol: float | None = None
    max_iter: int | None = None
    grid: int | None = None


class Majorant(NamedTuple):
    """No feasible R of unit trace has a better value than reported(tr(matrix · R) + offset)."""

    matrix: Hermitian
    offset: float
    reported: Callable[[float], float]


class Solution(NamedTuple):
    """A feasible waveform, and how it was reached.

    `history` is (iterations, 2): the objective, in the unit of the criterion's value, and the
    residual that the solver drives to zero. Without a `value`, the criterion computes it.
    """

    waveform: Complexes
    converged: bool
    history: Reals
    value: float | None = None
    bound: float | None = None
    tangent: Majorant | None = None
    """The plane that `bound` rests on."""


Solver = Callable[[Problem, Options], Solution]
Weighting = Callable[[Problem], Directions]
"""The directions at which a criterion looks at the beampattern, and their weights."""
