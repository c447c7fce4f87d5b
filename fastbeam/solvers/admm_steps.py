"""The state of the paper's ADMM at unit energy, in the form that its kernels take."""

import math
from abc import ABC, abstractmethod

import numpy as np

from fastbeam_kernels.admm import fair_iterations, linear_iterations, waveform_step
from fastbeam_kernels.angle_lift import common_level, field_norms, lift_fields
from fastbeam_kernels.jit import Complexes, Reals

from ..runtime.threads import blocks, thread_map

# Eigenvalues under this share of the largest are rounding error.
_RANK_TOLERANCE = 1e-14
_PEAK_PENALTY_SHARE = 0.1
_PRODUCTS_PER_THREAD = 1 << 21


class Spectrum:
    """The eigenvalues that count of a positive semidefinite matrix, falling, and their vectors.

    Sums of steering vectors over part of the angles have far from full rank, and an iteration's
    cost falls in proportion. One null vector is kept, to stand for the others.
    """

    def __init__(self, matrix: Complexes) -> None:
        values, vectors = np.linalg.eigh(matrix)
        values[values < _RANK_TOLERANCE * values[-1]] = 0.0
        kept = np.count_nonzero(values) + 1
        self.values: Reals = values[::-1][:kept].copy()
        self.vectors: Complexes = vectors[:, ::-1][:, :kept].copy()


class Iterate(ABC):
    """X and its dual D, which every criterion has."""

    products: int
    """The complex products in one iteration, roughly."""

    def __init__(self, start: Complexes, papr: float) -> None:
        self._waveform = _stacked(start)
        self._dual = np.zeros_like(self._waveform)
        self._peak_power = papr / start.size

    @property
    def waveform(self) -> Complexes:
        """X, which has unit energy but may pass the peak limit."""
        half = len(self._waveform) // 2
        return self._waveform[:half] + 1j * self._waveform[half:]

    @abstractmethod
    def advance(self, iterations: int) -> Reals:
        """Iterate, and return the objective and the residual of each iteration."""

    @abstractmethod
    def stiffen(self, factor: float) -> None:
        """Multiply the penalties, and keep the multipliers that they scale."""

    def _use_basis(self, vectors: Complexes) -> None:
        self._basis = np.hstack([_stacked(vectors), _stacked(1j * vectors)])
        self.products = self._waveform.size * (vectors.shape[1] + 8)


class LinearIterate(Iterate):
    """ADMM for the largest tr(XᴴΞX), with the penalty ρ1."""

    def __init__(self, start: Complexes, papr: float, spectrum: Spectrum, penalty: float) -> None:
        super().__init__(start, papr)
        self._use_basis(spectrum.vectors)
        self._penalty = penalty
        self._curvatures = (-2 / penalty) * spectrum.values

    def advance(self, iterations: int) -> Reals:
        history = np.empty((iterations, 2))
        linear_iterations(
            self._waveform, self._dual, self._basis, self._curvatures, self._peak_power, history
        )
        history[:, 0] *= self._penalty
        return history

    def stiffen(self, factor: float) -> None:
        self._penalty *= factor
        self._curvatures /= factor
        self._dual /= factor


class FairIterate(Iterate):
    """ADMM for the largest min ‖aₚᴴX‖²/fₚ, with `steering` A (tx, angles) and `density` f.

    The penalties are ρ3 = `stiffness`/Σf and ρ2 = ρ3 ‖A‖₂²/10.
    """

    def __init__(
        self, start: Complexes, papr: float, steering: Complexes, density: Reals, stiffness: float
    ) -> None:
        super().__init__(start, papr)
        self._angle_penalty = stiffness / float(density.sum())
        self._angles = AngleLift(density[:0], start.shape[1])
        self._pull_weight = 0.0
        self.impose(steering, density)

    def impose(self, steering: Complexes, density: Reals) -> None:
        """Work on these angles, which begin with the present ones."""
        spectrum = Spectrum(steering @ steering.conj().T)
        values, vectors = spectrum.values[::-1], spectrum.vectors[:, ::-1]
        self._use_basis(vectors)
        self._pull_weight = self._pull_weight or 1 / (_PEAK_PENALTY_SHARE * float(values[-1]))
        self._curvatures = self._pull_weight * values
        rows = steering.conj().T @ vectors
        parts = np.hstack([rows.real, -rows.imag, rows.imag, rows.real])
        self._steering = parts.reshape(2 * len(density), -1)
        samples, duals = self._waveform.shape[1], self._angles.duals
        self._angles = AngleLift(density, samples)
        self._angles.duals[: len(duals)] = duals
        self._reset_pull()
        self.products += 2 * rows.size * samples
        # An even number of spans, by the size alone, so that the bits do not depend on the threads.
        shares = 2 * (rows.size * samples // (2 * _PRODUCTS_PER_THREAD)) or 1
        self._spans = blocks(len(density), -(-len(density) // shares))

    def advance(self, iterations: int) -> Reals:
        history = np.empty((iterations, 2))
        if len(self._spans) > 1:
            for row in history:
                row[:] = self._threaded_iteration()
            return history
        fair_iterations(
            self._waveform,
            self._dual,
            self._pull,
            self._angles.duals,
            self._basis,
            self._curvatures,
            self._steering,
            self._angles.roots,
            self._angle_penalty,
            self._pull_weight,
            self._peak_power,
            history,
        )
        return history

    def stiffen(self, factor: float) -> None:
        self._angle_penalty *= factor
        self._dual /= factor
        self._angles.duals /= factor
        self._reset_pull()

    def _reset_pull(self) -> None:
        """GᴴA(g + β), with g = AᴴX."""
        fields = self._steering @ (self._basis.T @ self._waveform)
        self._pull = self._steering.T @ (fields + self._angles.duals.reshape(fields.shape))

    def _threaded_iteration(self) -> tuple[float, float]:
        coefficients = np.empty_like(self._pull)
        mismatch, change = waveform_step(
            self._waveform,
            self._dual,
            coefficients,
            self._basis,
            self._curvatures,
            self._pull,
            self._pull_weight,
            self._peak_power,
        )
        angles = self._angles

        def rows(span: slice) -> slice:
            return slice(2 * span.start, 2 * span.stop)

        stacked = angles.fields.reshape(len(self._steering), -1)

        def measure(span: slice) -> float:
            np.dot(self._steering[rows(span)], coefficients, stacked[rows(span)])
            return angles.measure(span)

        def lift(span: slice) -> tuple[float, Reals]:
            return angles.lift(span, level), self._steering[rows(span)].T @ stacked[rows(span)]

        objective = min(thread_map(measure, self._spans))
        level = angles.level(self._angle_penalty)
        mismatches, pulls = zip(*thread_map(lift, self._spans), strict=True)
        self._pull = np.sum(pulls, axis=0)
        return objective, math.sqrt(mismatch + self._pull_weight * sum(mismatches) + change)


class AngleLift:
    """The g and η step, in three stages, of which the first and last take any span of angles."""

    def __init__(self, density: Reals, samples: int) -> None:
        self.roots = np.sqrt(density)
        self.fields = np.zeros((len(density), 2 * samples))
        self.duals = np.zeros_like(self.fields)
        self._norms = np.empty(len(density))

    def measure(self, span: slice) -> float:
        """Take each ‖hₚ‖ from the `fields` aₚᴴX, and return the least B/f."""
        return field_norms(self.fields[span], self.duals[span], self.roots[span], self._norms[span])

    def level(self, penalty: float) -> float:
        """√η, once every angle is measured."""
        return common_level(self._norms, self.roots, penalty)

    def lift(self, span: slice, level: float) -> float:
        """Update the `duals` β, put g + β in `fields`, and return Σ ‖gₚ − aₚᴴX‖²."""
        return lift_fields(
            self.fields[span], self.duals[span], self.roots[span], self._norms[span], level
        )


def _stacked(matrix: Complexes) -> Reals:
    return np.ascontiguousarray(np.vstack([matrix.real, matrix.imag]))
