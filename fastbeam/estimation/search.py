"""The search for the angle, on a fine grid with parabolic refinement."""

import numpy as np

from ..solvers.grids import piece_grid

ESTIMATORS = ("map", "mmse")


class Search:
    def __init__(self, radar, prior, waveform):
        self.radar = radar
        aperture = radar.tx_array.aperture + radar.rx_array.aperture
        self.angles = piece_grid(prior, 24 * (aperture + 1), 4)
        self.log_prior = prior.log_density(self.angles)
        gaps = np.diff(self.angles) * (prior.density((self.angles[1:] + self.angles[:-1]) / 2) > 0)
        self.widths = np.r_[0, gaps] + np.r_[gaps, 0]
        self.joined = np.r_[False, gaps > 0, False]
        lags = np.subtract.outer(radar.rx_array.positions, radar.tx_array.positions).round(9)
        self.lags, self.index = np.unique(lags.reshape(-1), return_inverse=True)
        self.steering = np.exp(-2j * np.pi * np.outer(self.lags, np.sin(self.angles)))
        self.covariance = waveform.conj() @ waveform.T
        fields = waveform.conj().T @ radar.tx_array.steering(self.angles)
        self.power = np.maximum(radar.rx * np.sum(np.abs(fields) ** 2, axis=0), 1e-300)
        self.gram = np.zeros((len(self.lags),) * 2, complex)
        for row in self.index.reshape(radar.rx, radar.tx):
            self.gram[np.ix_(row, row)] += self.covariance
        values, vectors = np.linalg.eigh(self.gram)
        self.factor = vectors * np.sqrt(np.maximum(values, 0) / 2)

    def run(self, statistic, amplitude, estimator):
        z = statistic @ self.steering
        if amplitude is None:
            score = (z.real**2 + z.imag**2) / self.power + self.log_prior
        else:
            score = 2 * (np.conj(amplitude) * z).real - abs(amplitude) ** 2 * self.power
            score += self.log_prior
        best = score.argmax(axis=1)
        rows = np.arange(len(best))
        if estimator == "mmse":
            weights = np.exp(score - score[rows, best, None]) * self.widths
            weights /= weights.sum(axis=1, keepdims=True)
            mean = weights @ self.angles
            return mean, np.sqrt(np.sum(weights * (self.angles - mean[:, None]) ** 2, axis=1))
        mid = best + ~self.joined[best] - ~self.joined[best + 1]
        mid = np.clip(mid, 1, len(self.angles) - 2)
        a, b, c = (self.angles[mid + k] for k in (-1, 0, 1))
        with np.errstate(all="ignore"):
            left = (score[rows, mid] - score[rows, mid - 1]) / (b - a)
            bend = ((score[rows, mid + 1] - score[rows, mid]) / (c - b) - left) / (c - a)
            top = np.clip((a + b) / 2 - left / (2 * bend), a, c)
        good = (bend < 0) & np.isfinite(top) & self.joined[mid] & self.joined[mid + 1]
        return np.where(good, top, self.angles[best]), None
