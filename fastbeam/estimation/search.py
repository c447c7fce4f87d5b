"""The posterior's peak and moments, from the weights of the matched filter's output."""

import functools
import math

import numpy as np

from fastbeam_kernels.cell_moments import add_moments
from fastbeam_kernels.cell_peaks import raise_peaks
from fastbeam_kernels.cell_scan import mark_cells
from fastbeam_kernels.jit import Complexes, Integers, Reals

from ..model.radar import Radar
from ..priors.base import Prior, joined
from ..runtime.threads import blocks
from .cells import cut_cells
from .scratch import scratch
from .statistic import Statistic

ESTIMATORS = ("map", "mmse")

# Cells this far under the peak of the log posterior add nothing to its moments.
_MOMENT_DEPTH = 40.0
_BASIS_ENTRIES = 1 << 22
# An FFT of length n takes about as long as this many times n·log₂n multiplications in BLAS.
_FFT_COST = 24
# Harmonics × cells in one kernel call, so that Ctrl-C is heard.
_CALL_WORK = 1 << 25
# Trials go in batches whose values fit the cache, but in batches wide enough for BLAS.
_CACHED_ENTRIES = 1 << 18
_MOST_ENTRIES = 1 << 22
_WIDE_BATCH = 200


class Search:
    """What the estimators keep for one radar, prior and waveform. Call it under `serial_blas`.

    With `tails` it covers the prior's whole support; without, only its pieces.
    """

    def __init__(
        self, radar: Radar, prior: Prior, waveform: Complexes, grid: int | None, tails: bool
    ) -> None:
        self.statistic = Statistic(radar, waveform)
        self.intervals = prior.support if tails else joined(prior.pieces[:, :2])
        self._cells = cut_cells(self.statistic, prior, self.intervals, grid)
        band, sines = self.statistic.band, self._cells.probe_sines
        self._expansion = band.expansion(self.statistic.cell_radius)

        steps = sines / self.statistic.cell_step
        on_step = np.abs(steps - np.rint(steps)) < 1e-15 * (4 + np.abs(steps))
        length = self.statistic.cells_per_period
        on_step &= on_step.sum() * band.size > _FFT_COST * length * math.log2(length)
        self._by_fft, self._by_product = np.flatnonzero(on_step), np.flatnonzero(~on_step)
        self._steps = np.rint(steps[on_step]).astype(np.int64)
        fits = not on_step.any() and len(sines) * band.size <= _BASIS_ENTRIES
        self._basis = band.basis(sines).T.copy() if fits else None

        entries = 4 * band.size + 2 * len(sines) + (4 * length if on_step.any() else 0)
        batch = max(_CACHED_ENTRIES // entries, min(_WIDE_BATCH, _MOST_ENTRIES // entries), 1)
        # An odd multiple of eight fills the vectors, and spreads rows over the cache's sets.
        self.batch = batch if batch < 8 else 8 * ((batch // 8 - 1) | 1)
        """The number of trials to pass at a time."""

    def peaks(self, weights: Reals, amplitudes: Reals) -> Reals:
        """The MAP angles, for z's `real_parts` (parts, size, n) and, if known, n amplitudes."""
        best = np.full((2, len(amplitudes)), -np.inf)
        cells = self._cells
        for marked in self._marked(weights, amplitudes, 0.0):
            raise_peaks(
                weights, amplitudes, cells.table, self._expansion, cells.links, marked, best
            )
        return best[0]

    def moments(self, weights: Reals, amplitudes: Reals) -> tuple[Reals, Reals]:
        """The posterior means and variances, for the same arguments as `peaks`."""
        state = np.zeros((4, len(amplitudes)))
        state[1] = -np.inf
        for marked in self._marked(weights, amplitudes, _MOMENT_DEPTH):
            add_moments(weights, amplitudes, self._cells.table, self._expansion, marked, state)
        return state[0], state[3]

    def _marked(self, weights: Reals, amplitudes: Reals, depth: float) -> list[Integers]:
        """The (trial, cell) pairs that need a close look, in lists short enough for one call."""
        cells = self._cells
        marked = scratch("marked", len(amplitudes) * len(cells.table), 2).view(np.int64)
        outputs = self._at_probes(weights)
        count = mark_cells(
            outputs, amplitudes, cells.probes, cells.links, cells.slack, depth, marked
        )
        return [marked[span] for span in blocks(count, _CALL_WORK // (weights.shape[1] + 100))]

    def _at_probes(self, weights: Reals) -> Reals:
        """z at every probe, (parts, probes, n)."""
        band, sines = self.statistic.band, self._cells.probe_sines
        outputs = scratch("outputs", len(weights), len(sines), weights.shape[2])
        if self._basis is not None:
            return np.matmul(self._basis, weights, out=outputs)
        for span in blocks(len(self._by_product), _BASIS_ENTRIES // band.size):
            probes = self._by_product[span]
            outputs[:, probes] = band.basis(sines[probes]).T @ weights
        if len(self._by_fft):
            from scipy.fft import fft

            length = self.statistic.cells_per_period
            shift = np.exp(-2j * np.pi * band.lowest * sines[self._by_fft, None])
            for part, output in zip(weights, outputs, strict=True):
                sums = fft(part[::2] + 1j * part[1::2], length, axis=0)
                output[self._by_fft] = (sums[self._steps % length] * shift).real
        return outputs


def search_for(
    radar: Radar, prior: Prior, waveform: Complexes, grid: int | None, tails: bool
) -> Search:
    """A `Search`; the latest are kept, since callers come back with one echo or SNR after another."""
    return _kept_search(radar, prior, waveform.tobytes(), grid, tails)


@functools.lru_cache(maxsize=2)
def _kept_search(
    radar: Radar, prior: Prior, waveform: bytes, grid: int | None, tails: bool
) -> Search:
    array = np.frombuffer(waveform, np.complex128).reshape(radar.tx, radar.samples)
    return Search(radar, prior, array, grid, tails)
