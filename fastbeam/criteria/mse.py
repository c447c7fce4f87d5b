"""The predicted mean squared error of MAP at one SNR, or the expected CRB. Lower is better."""

from fastbeam_kernels.jit import Complexes

from ..model.radar import require_angle_information
from ..solvers.interface import Problem
from ..solvers.mse.prediction import error_of, nodes_for
from ..solvers.mse.search import solve_mse
from .base import Criterion


def _value(problem: Problem, waveform: Complexes) -> float:
    return error_of(problem, [waveform])[0]


def _check(problem: Problem) -> None:
    require_angle_information(problem.radar)
    if problem.radar.rx == 1 and problem.radar.samples == 1:
        raise ValueError(
            "with rx=1 and samples=1 the echo is one number, which cannot tell the angle from the "
            "target's amplitude; use two or more of either"
        )
    # Refuses a problem that is too large, before a study or a solver starts on it.
    nodes_for(problem)


MSE = Criterion("mse", _value, {"auto": solve_mse}, settings=("snr_db",), check=_check)
