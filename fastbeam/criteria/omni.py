"""The omnidirectional baseline: R = (P/Mt) I at constant modulus."""

import numpy as np

from ..solvers.interface import Options, Problem, Solution
from .base import Criterion


def _check(problem: Problem) -> None:
    radar = problem.radar
    if radar.samples < radar.tx:
        raise ValueError(
            f"omni needs as many samples as transmit elements to make their signals orthogonal, "
            f"but samples={radar.samples} and tx={radar.tx}; use samples={radar.tx} or more"
        )


def _orthogonal_tones(problem: Problem, options: Options) -> Solution:
    radar = problem.radar
    turns = np.outer(np.arange(radar.tx), np.arange(radar.samples)) % radar.samples
    amplitude = np.sqrt(radar.power / (radar.tx * radar.samples))
    waveform = amplitude * np.exp((2j * np.pi / radar.samples) * turns)
    return Solution(waveform, converged=True, history=np.empty((0, 2)))


OMNI = Criterion("omni", None, {"auto": _orthogonal_tones}, check=_check)
