"""The directions at which the default solver raises B/f, and those for an array on a line."""

import math
from typing import Any, Self

import numpy as np

from fastbeam_kernels.jit import Complexes, Reals
from fastbeam_kernels.lowrank.line_grid import needed_points, point_weights, prominence

from ..model.arrays import LinearArray
from ..model.least_ratio import angles_around_dips
from ..priors.base import Prior
from ..priors.grids import fair_grid
from .fair_bounds import spread_bound
from .plane_grid import PlaneGrid


class LineGrid:
    """Rising angles inside the prior, fine enough for B/f to hold to a share `fineness`."""

    def __init__(
        self,
        array: LinearArray,
        prior: Prior,
        angles: Reals,
        density: Reals,
        fineness: float,
        is_fixed: bool,
    ) -> None:
        self._array, self._prior, self.fineness, self.is_fixed = array, prior, fineness, is_fixed
        self.angles, self.density = angles, density
        self.operator = array.at(self.angles)
        sines, beam = self.operator.cosines[:, 0], array.beam_width
        self.weights = point_weights(sines, prominence(sines, self.density, beam), beam)
        """They add up to about 1 in each beamwidth, which keeps the curvature near the penalty."""
        self.spread_bound = spread_bound(array, prior)

    @classmethod
    def first(cls, array: LinearArray, prior: Prior, fineness: float, points: int | None) -> Self:
        """A grid that is fine enough for a smooth pattern, or a fixed, even one of `points`."""
        # What a grid misses between its points goes as the square of its step.
        per_beam = 0.33 / math.sqrt(fineness)
        angles, density = fair_grid(prior, array.aperture, per_beam, points, 0.0, 1.2 * per_beam)
        if points is None:
            sines, beam = np.sin(angles), array.beam_width
            kept, ratios = np.empty(len(angles), np.int64), prominence(sines, density, beam)
            kept = kept[: needed_points(sines, ratios, beam / per_beam / 4, kept)]
            angles, density = angles[kept], density[kept]
        return cls(array, prior, angles, density, fineness, points is not None)

    def around_dips(self, waveform: Complexes, level: float) -> Self:
        """This grid, with more points wherever B/f could fall under `level`."""
        added = angles_around_dips(self._array, self._prior, waveform, level, self.fineness)
        angles = np.union1d(self.angles, added)
        density = self._prior.density(angles)
        inside = angles[density > 0], density[density > 0]
        return type(self)(self._array, self._prior, *inside, self.fineness, False)

    def carried_over(self, earlier: Any, values: Reals) -> Reals:
        """Values on an earlier grid, at this one's points."""
        return np.asarray(np.interp(self.angles, earlier.angles, values))


Grid = LineGrid | PlaneGrid


def first_grid(array: Any, prior: Prior, fineness: float, points: int | None) -> Grid:
    """The `first` grid of the kind that suits a line or a plane."""
    return (LineGrid if array.dimensions == 1 else PlaneGrid).first(array, prior, fineness, points)
