"""The grid on which the default solver raises B/f, in the arrays that its kernels take."""

import math
from typing import Any

import numpy as np

from fastbeam_kernels.fair_ascent import DENSITY, TARGET, WEIGHT
from fastbeam_kernels.jit import Reals
from fastbeam_kernels.lanes import ROW
from fastbeam_kernels.pattern_taps import TAPS, interpolation_taps
from fastbeam_kernels.starts import nearby_sums

from ... import limits
from ...model.arrays import LinearArray
from .columns import aligned_zeros, transform_size, transform_tables

_DENSE_ENTRIES = 1 << 25


class FairGrid:
    """Rising sines, the density there, and the means to evaluate a beampattern on them."""

    def __init__(self, array: LinearArray, sines: Reals, density: Reals, floor: float) -> None:
        """`floor` is the share of the energy to spread evenly, for where the prior fades out.

        The ascent's errors are even in amplitude, so without it they would swamp B/f there.
        """
        self.array, self.sines, self.density = array, sines, density
        self.rows = np.zeros((4, len(sines)))
        self.rows[WEIGHT] = _point_weights(sines, density, 1 / (array.aperture + 0.5)) / len(array)
        self.rows[DENSITY] = density
        mean = np.sum(self.rows[WEIGHT] * density) / np.sum(self.rows[WEIGHT])
        raised = density + floor * mean
        self.rows[TARGET] = np.sqrt(raised / np.sum(self.rows[WEIGHT] * raised))
        self.kernel_arguments, self.work_per_step = self._evaluator()

    def _evaluator(self) -> tuple[tuple[Any, ...], float]:
        elements, points = len(self.array), len(self.sines)
        firsts = np.zeros(points, np.int64)
        if self.array.spacing is None:
            limits.require_at_most(
                "elements × grid points, for an unevenly spaced array,",
                elements * points,
                _DENSE_ENTRIES,
                "pass a smaller grid=, or use a smaller aperture",
            )
            vectors = np.ascontiguousarray(self.array.steering_at_sines(self.sines).T)
            fields = aligned_zeros(1, points, ROW)
            arguments = (vectors, firsts, *transform_tables(1, 1), np.zeros(0), fields)
            return arguments, 4.0 * points * (elements + 8)
        size = transform_size(elements)
        # Small arrays are solved to more digits, so they are interpolated from more samples.
        cosets = math.ceil(max((6 if elements <= 16 else 4) * elements, TAPS) / size)
        period = cosets * size
        taps = aligned_zeros(1, points, TAPS)
        interpolation_taps(self.array.spacing * self.sines, period, firsts, taps[0])
        turns, order = transform_tables(size, cosets)
        samples, fields = np.zeros(period + TAPS), aligned_zeros(cosets, size, ROW)
        work = 2.0 * period * (size.bit_length() + 2) + 16 * points
        return (taps, firsts, turns, order, samples, fields), work


def _point_weights(sines: Reals, density: Reals, beam: float) -> Reals:
    """Each beamwidth weighs the same, however many points it has; the curvature is then near ρ.

    Inside a beamwidth the weight goes to where the density stands out, since B is met there first.
    """
    local_mean = nearby_sums(sines, density, beam) / nearby_sums(sines, np.ones(len(sines)), beam)
    shares = 0.1 + (density / np.maximum(local_mean, 1e-6 * density.max())) ** 2
    return shares / np.maximum(nearby_sums(sines, shares, beam), shares)
