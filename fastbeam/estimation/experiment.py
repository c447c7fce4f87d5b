"""One Monte Carlo experiment, cut into chunks that can run anywhere and in any order."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fastbeam_kernels.jit import Complexes, Reals

from ..model.radar import Radar, echo_gain
from ..priors.base import Prior
from ..runtime.threads import blocks, serial_blas, thread_map
from .search import Search

CHUNK_TRIALS = 1 << 20
_BLOCK_TRIALS = 1 << 10


@dataclass(frozen=True, eq=False)
class Experiment:
    """All that fixes the outcome of every trial. The values must be checked already."""

    radar: Radar
    prior: Prior
    waveform: Complexes
    snr_db: float
    seed: int
    amplitude_known: bool = False
    estimator: str = "map"
    grid: int | None = None
    angle: float | None = None
    """The target's angle in every trial, or None to draw it from the prior."""


class Summary(NamedTuple):
    """An experiment's figures, as `MonteCarloResult` describes them."""

    mse: float
    standard_error: float
    rmse_deg: float
    bias: float
    wild_share: float
    trials: int


def chunk_spans(trials: int) -> list[tuple[int, int]]:
    """(first trial, count) of each chunk. The split depends on nothing but `trials`."""
    return [(span.start, span.stop - span.start) for span in blocks(trials, CHUNK_TRIALS)]


def run_chunk(experiment: Experiment, first_trial: int, count: int) -> Reals:
    """Sums over a chunk's errors e: the count, Σe, Σe², Σe⁴ and the number of wild ones."""
    radar = experiment.radar
    amplitude = math.sqrt(echo_gain(radar, experiment.snr_db))

    def run(span: slice) -> Reals:
        n = span.stop - span.start
        rng = np.random.default_rng([experiment.seed, first_trial + span.start])
        truth = experiment.prior.draw(rng, n)
        if experiment.angle is not None:
            truth[:] = experiment.angle
        statistic = rng.standard_normal((n, 2 * len(search.lags))).view(complex) @ search.factor.T
        statistic += np.exp(2j * np.pi * np.outer(np.sin(truth), search.lags)) @ (
            amplitude * search.gram.T
        )
        known = amplitude if experiment.amplitude_known else None
        found = search.run(statistic, known, experiment.estimator)[0]
        errors = found - truth
        wild = np.abs(np.sin(found) - np.sin(truth)) * np.ptp(search.lags) > 1
        return np.array([n, errors.sum(), np.sum(errors**2), np.sum(errors**4), wild.sum()])

    with serial_blas():
        search = Search(radar, experiment.prior, experiment.waveform)
        return np.sum(thread_map(run, blocks(count, _BLOCK_TRIALS)), axis=0)


def summarise(chunk_sums: Iterable[Reals]) -> Summary:
    """The figures of an experiment, from what `run_chunk` gave for its chunks, in order."""
    totals = np.zeros(5)
    for sums in chunk_sums:
        totals += sums
    trials = int(totals[0])
    bias, mse, fourth, wild_share = (totals[1:] / trials).tolist()
    # One trial says nothing of its own scatter.
    variance = max(fourth - mse * mse, 0.0) / (trials - 1) if trials > 1 else math.inf
    return Summary(mse, math.sqrt(variance), math.degrees(math.sqrt(mse)), bias, wild_share, trials)
