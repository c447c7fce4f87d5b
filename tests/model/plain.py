"""The model's definitions, written out in NumPy with no care for speed."""

import numpy as np


def steering(array, angles):
    """a and ȧ, each (elements, angles)."""
    wavenumbers = 2 * np.pi * array.positions[:, None]
    vectors = np.exp(1j * wavenumbers * np.sin(angles))
    return vectors, 1j * wavenumbers * np.cos(angles) * vectors


def fine_rule(prior, panels=60):
    """Angles and weights for a mean over the prior."""
    nodes, weights = np.polynomial.legendre.leggauss(12)
    edges = np.array([np.linspace(start, end, panels + 1) for start, end, _ in prior.pieces])
    halves = np.diff(edges).reshape(-1, 1) / 2
    angles = (edges[:, :-1].reshape(-1, 1) + halves * (nodes + 1)).reshape(-1)
    return angles, (halves * weights).reshape(-1) * prior.pdf(angles)


def moments(radar, prior):
    """Ξ0 to Ξ3."""
    angles, weights = fine_rule(prior)
    vectors, slopes = steering(radar.tx_array, angles)
    receive = np.sum(np.abs(steering(radar.rx_array, angles)[1]) ** 2, axis=0)
    first = (vectors * weights * receive) @ vectors.conj().T
    return (
        first,
        first + radar.rx * (slopes * weights) @ slopes.conj().T,
        radar.rx * (slopes * weights) @ vectors.conj().T,
        radar.rx * (vectors * weights) @ vectors.conj().T,
    )


def beampattern(radar, waveform, angles):
    return np.sum(np.abs(steering(radar.tx_array, angles)[0].conj().T @ waveform) ** 2, axis=1)


def fisher_matrix(radar, waveform, angle, amplitude, step=1e-6):
    """For (θ, Re ς, Im ς) at unit noise power, from finite differences of the noiseless echo."""

    def echo(point):
        receive, transmit = (steering(a, point[:1])[0] for a in (radar.rx_array, radar.tx_array))
        return (complex(*point[1:]) * receive @ transmit.conj().T @ waveform).reshape(-1)

    point = np.array([angle, amplitude.real, amplitude.imag])
    slopes = np.array([echo(point + move) - echo(point - move) for move in step * np.eye(3)])
    return 2 * (slopes.conj() @ slopes.T).real / (2 * step) ** 2


def projection(waveform, energy, peak_power):
    """By bisection on the gain, for a waveform with no zero entries."""
    low, high = -200.0, 200.0
    for _ in range(100):
        middle = (low + high) / 2
        sizes = np.minimum(np.exp(middle) * np.abs(waveform), np.sqrt(peak_power))
        low, high = (middle, high) if np.sum(sizes**2) < energy else (low, middle)
    return sizes * np.exp(1j * np.angle(waveform))
