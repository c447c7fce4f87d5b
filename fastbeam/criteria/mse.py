"""The predicted mean squared error of MAP at one SNR, or the expected CRB. Lower is better."""

from fastbeam_kernels.jit import Complexes

from ..model.radar import require_resolving_echo
from ..solvers.interface import Problem
from ..solvers.mse.prediction import error_of, nodes_for
from ..solvers.mse.search import solve_mse
from .base import Criterion


def _value(problem: Problem, waveform: Complexes) -> float:
    return error_of(problem, [waveform])[0]


def _check(problem: Problem) -> None:
    require_resolving_echo(problem.radar)
    # Refuses a problem that is too large, before a study or a solver starts on it.
    nodes_for(problem)


MSE = Criterion("mse", _value, {"auto": solve_mse}, settings=("snr_db",), check=_check)
