"""The paper's PSBP-1: the least power per unit of probability density, min B(θ)/f(θ)."""

import numpy as np

from fastbeam_kernels.jit import Complexes

from ..model.response import power_at
from ..solvers import admm, plain, sca
from ..solvers.grids import fair_grid
from ..solvers.interface import Problem
from .base import Criterion


def _least_ratio(problem: Problem, waveform: Complexes) -> float:
    array = problem.radar.tx_array
    angles, density = fair_grid(problem.prior, array.aperture, 128, None, 1e-12)
    return float(np.min(power_at(array, waveform, angles) / density))


FAIR = Criterion(
    "fair",
    _least_ratio,
    {"auto": plain.solve_fair, "admm": admm.solve_fair, "sca": sca.solve_fair},
    aliases=("psbp1",),
)
