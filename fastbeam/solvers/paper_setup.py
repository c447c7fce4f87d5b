"""What the paper's two methods, ADMM and SCA, start from and work on."""

import numpy as np

from fastbeam_kernels.jit import Complexes, Reals

from ..model.arrays import LinearArray
from ..model.response import power_at
from .grids import fair_grid, piece_grid
from .interface import Options, Problem, Weighting

_POINTS_PER_BEAM = 12
_CHECKS_PER_BEAM = 128
_CHECKS_PER_SCALE = 24
_LEAST_DENSITY = 1e-12
# Over the number of elements, the share of the peak density that is asked for in any tail. It
# keeps nulls out of the tails, for at most this share of the energy.
_TAIL_SHARE = 5e-3
_DIP_DEPTH = 2e-3
_JITTER = 0.1


def random_phases(rng: np.random.Generator, tx: int, samples: int) -> Complexes:
    """A waveform of constant modulus and unit energy."""
    return np.exp(2j * np.pi * rng.random((tx, samples))) / np.sqrt(tx * samples)


def strongest_beam(
    rng: np.random.Generator, array: LinearArray, matrix: Complexes, sines: Reals
) -> Complexes:
    """The unit column (tx, 1) that points at the best of `sines` for the value xᴴ matrix x.

    Its phases are jittered, since a symmetric start can sit on a saddle for good.
    """
    beams = array.steering_at_sines(sines[:: max(len(sines) // (4 * len(array) + 64), 1)])
    best = beams[:, [np.argmax(np.sum(beams.conj() * (matrix @ beams), axis=0).real)]]
    return best * np.exp(1j * _JITTER * rng.standard_normal(best.shape)) / np.sqrt(len(array))


def linear_terms(problem: Problem, options: Options, weighting: Weighting) -> tuple[Reals, Reals]:
    """A linear criterion's sines and weights, each moved to the nearest point of any `grid`."""
    sines, weights = weighting(problem)
    if options.grid is None:
        return sines, weights
    step = np.pi / (options.grid - 1)
    return np.sin(
        np.rint(np.arcsin(sines) / step + (options.grid - 1) / 2) * step - np.pi / 2
    ), weights


class FairConstraints:
    """The angles at which B ≥ η f is imposed, with f scaled to a peak of 1.

    With `points` they are the paper's fixed grid. Otherwise they start as a few to a beamwidth,
    and `review` adds those at which a waveform dips between them.
    """

    def __init__(self, problem: Problem, points: int | None) -> None:
        self._array = problem.radar.tx_array
        prior, beams = problem.prior, self._array.aperture + 0.5
        if points is None:
            self._checked = piece_grid(prior, _CHECKS_PER_BEAM * beams, _CHECKS_PER_SCALE)
            density = prior.density(self._checked)
        else:
            self._checked, density = fair_grid(
                prior, self._array.aperture, _POINTS_PER_BEAM, points, _LEAST_DENSITY
            )
        self.peak_density = float(density.max())
        self._true = np.maximum(density / self.peak_density, _LEAST_DENSITY)
        self._asked = self._true
        imposed = np.ones(len(density), bool)
        if points is None:
            tail = _TAIL_SHARE / len(self._array)
            self._asked = np.maximum(self._true, tail)
            cells = np.floor(np.sin(self._checked) * (_POINTS_PER_BEAM * beams))
            by_cell = np.lexsort((-density, cells))
            imposed = np.isin(self._checked, prior.support)
            imposed[by_cell[np.unique(cells[by_cell], return_index=True)[1]]] = True
            imposed &= self._true > tail
        self._order = np.flatnonzero(imposed)

    def __len__(self) -> int:
        return len(self._order)

    @property
    def steering(self) -> Complexes:
        """The steering vectors, (tx, angles). Added angles come last."""
        return self._array.steering_at_sines(np.sin(self._checked[self._order]))

    @property
    def density(self) -> Reals:
        """The f that is asked for at each angle."""
        return self._asked[self._order]

    def review(self, waveform: Complexes) -> tuple[float, bool]:
        """The least B/f between the angles too, and whether any had to be added."""
        power = power_at(self._array, waveform, self._checked)
        least = float(np.min(power / self._true))
        ratio = power / self._asked
        deep = (1 - _DIP_DEPTH) * ratio[self._order].min()
        if least >= deep:
            return least, False
        padded = np.r_[np.inf, ratio, np.inf]
        dips = np.flatnonzero((ratio < deep) & (ratio <= padded[:-2]) & (ratio < padded[2:]))
        self._order = np.r_[self._order, dips[np.argsort(ratio[dips])[: 2 * len(self._array)]]]
        return least, True
