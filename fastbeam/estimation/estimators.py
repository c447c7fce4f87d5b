"""The target's angle from its echoes."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..model.radar import Radar, as_radar, require_angle_information
from ..model.waveforms import WaveformLike, as_waveform
from ..priors.base import Prior, as_prior
from .echoes import as_echoes
from .search import ESTIMATORS, Search


def estimate(
    radar: Radar,
    prior: Prior,
    waveform: WaveformLike,
    echoes: ArrayLike,
    noise_power: float = 1.0,
    amplitude: ArrayLike | None = None,
    estimator: str = "map",
    *,
    grid: int | None = None,
    degrees: bool = False,
    return_std: bool = False,
) -> Any:
    """The angle of the target in one (rx, samples) echo, or in each of a batch."""
    require_angle_information(as_radar(radar))
    sent = as_waveform(radar, waveform)
    given = as_echoes(radar, echoes)
    noise = checks.positive("noise_power", noise_power) ** 0.5
    estimator = checks.choice("estimator", estimator, ESTIMATORS)
    known = None if amplitude is None else checks.complexes("amplitude", amplitude).item() / noise
    search = Search(radar, as_prior(prior), sent)
    matched = (given @ sent.conj().T).reshape(-1, radar.rx * radar.tx) / noise
    statistic = np.zeros((len(matched), len(search.lags)), complex)
    np.add.at(statistic.T, search.index, matched.T)
    results = [search.run(statistic, known, estimator)[0]]
    if return_std:
        results.append(search.run(statistic, known, "mmse")[1])
    shaped = [
        checks.unwrapped((np.degrees(r) if degrees else r).reshape(given.shape[:-2]))
        for r in results
    ]
    return tuple(shaped) if return_std else shaped[0]
