"""Successive convex approximation as one would write it in CVXPY, on complex variables."""

import cvxpy as cp
import numpy as np

from .setting import fair_angles, linear_matrix, project, random_start, steering

TOL = 1e-4


def design(radar, prior, criterion, tol=TOL, max_iter=200):
    """A waveform, once a step gains less than `tol` of the value."""
    entries = radar.tx * radar.samples
    current = random_start(radar) * np.sqrt(entries / radar.power)
    waveform = cp.Variable(current.shape, complex=True)
    limits = [cp.norm(waveform, "fro") <= np.sqrt(entries), cp.abs(waveform) <= np.sqrt(radar.papr)]
    pose = _fair if criterion == "fair" else _linear
    problem, linearise = pose(radar, prior, criterion, waveform, limits)
    previous = 0.0
    for _ in range(max_iter):
        value = linearise(current)
        if value - previous <= tol * value:
            break
        problem.solve(solver="CLARABEL")
        current, previous = project(waveform.value, entries, radar.papr), value
    return current * np.sqrt(radar.power / entries)


def _linear(radar, prior, criterion, waveform, limits):
    matrix = linear_matrix(radar, prior, criterion)
    matrix /= matrix[0, 0].real
    slope = cp.Parameter(waveform.shape, complex=True)

    def linearise(current):
        slope.value = (matrix @ current).conj()
        return np.sum(slope.value * current).real

    return cp.Problem(cp.Maximize(cp.real(cp.sum(cp.multiply(slope, waveform)))), limits), linearise


def _fair(radar, prior, criterion, waveform, limits):
    angles = fair_angles(radar, prior)
    adjoint = steering(radar, angles).conj().T / np.sqrt(waveform.size)
    density = prior.pdf(angles) / prior.pdf(angles).max()
    fields = cp.Parameter((len(angles), radar.samples), complex=True)
    powers, level = cp.Parameter(len(angles)), cp.Variable()
    tangents = 2 * cp.real(cp.sum(cp.multiply(fields, adjoint @ waveform), axis=1)) - powers

    def linearise(current):
        fields.value = (adjoint @ current).conj()
        powers.value = np.sum(np.abs(fields.value) ** 2, axis=1)
        return np.min(powers.value / density)

    return cp.Problem(cp.Maximize(level), [*limits, tangents >= level * density]), linearise
