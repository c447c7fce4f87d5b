"""Transmit waveforms for a MIMO radar that knows roughly where its target will be."""

from .alerts import AmbiguityWarning, ConvergenceWarning, FastbeamWarning
from .bounds.cramer_rao import crb, expected_crb, pcrb, pcrb_upper_bound
from .designing import design, score
from .designs import Design
from .model.arrays import LinearArray
from .model.moments import Moments, prior_moments
from .model.radar import Radar
from .model.response import beampattern
from .model.waveforms import project
from .priors import GaussianMixture, Prior, TabulatedPrior, UniformMixture
from .version import __version__

__all__ = [
    "AmbiguityWarning",
    "ConvergenceWarning",
    "Design",
    "FastbeamWarning",
    "GaussianMixture",
    "LinearArray",
    "Moments",
    "Prior",
    "Radar",
    "TabulatedPrior",
    "UniformMixture",
    "__version__",
    "beampattern",
    "crb",
    "design",
    "expected_crb",
    "pcrb",
    "pcrb_upper_bound",
    "prior_moments",
    "project",
    "score",
]

_LATER = {
    "simulate": "estimation.echoes",
    "estimate": "estimation.estimators",
    "posterior": "estimation.estimators",
    "Posterior": "estimation.estimators",
    "monte_carlo": "estimation.trials",
    "MonteCarloResult": "estimation.trials",
    "ziv_zakai": "bounds.zzb",
    "fit_prior": "priors.fitting",
    "load": "files.design_file",
    "read_angles": "files.angle_table",
    "read_echoes": "files.signals",
    "read_waveform": "files.signals",
    "Study": "studies",
    "StudyResult": "studies",
    "load_study": "studies",
    "run_study": "studies",
    "load_results": "studies",
}


def __getattr__(name: str) -> object:
    import importlib

    if name not in _LATER:
        raise AttributeError(name)
    return getattr(importlib.import_module("." + _LATER[name], __name__), name)
