"""The predicted mean squared error of MAP at one SNR, or the expected CRB. Lower is better."""

from fastbeam_kernels.jit import Complexes

from ..bounds.cramer_rao import expected_crb
from ..model.radar import require_angle_information
from ..solvers.interface import Problem
from ..solvers.mse.prediction import build_scene, nodes_for, predicted_error
from ..solvers.mse.search import solve_mse
from .base import Criterion


def _value(problem: Problem, waveform: Complexes) -> float:
    if problem.snr_db is None:
        return float(expected_crb(problem.radar, problem.prior, waveform))
    return predicted_error(problem.radar, build_scene(problem, nodes_for(problem)), waveform)


def _check(problem: Problem) -> None:
    require_angle_information(problem.radar)


MSE = Criterion("mse", _value, {"auto": solve_mse}, settings=("snr_db",), check=_check)
