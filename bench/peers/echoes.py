"""Monte Carlo on whole echoes, and the MAP search on a grid, in batched NumPy."""

import numpy as np

GRID_STEP = np.radians(0.5)
# Echoes in a batch: enough for BLAS, and few enough to stay near the cache.
_BATCH = 160


def _steering(array, angles):
    return np.exp(2j * np.pi * np.outer(np.sin(angles), array.positions))


def support_grid(prior):
    """Angles a step apart, ends included, where the density is over 1e-6 of its peak."""
    spans = [
        np.linspace(a, b, int(np.ceil((b - a) / GRID_STEP - 1e-9)) + 1) for a, b, _ in prior.pieces
    ]
    angles = np.unique(np.concatenate(spans))
    density = prior.pdf(angles)
    return angles[density > 1e-6 * density.max()]


class GridSearch:
    """MAP with the amplitude unknown: one BLAS product with every grid angle's unit echo."""

    def __init__(self, radar, prior, waveform):
        self.angles = support_grid(prior)
        fields = _steering(radar.tx_array, self.angles).conj() @ waveform
        units = _steering(radar.rx_array, self.angles)[:, :, None] * fields[:, None, :]
        units = units.reshape(len(self.angles), -1)
        self.filters = (units.conj() / np.linalg.norm(units, axis=1, keepdims=True)).T.copy()
        self.log_prior = np.log(prior.pdf(self.angles))

    def __call__(self, echoes):
        found = np.empty(len(echoes))
        for start in range(0, len(echoes), _BATCH):
            span = slice(start, start + _BATCH)
            outputs = echoes[span].reshape(-1, len(self.filters)) @ self.filters
            scores = outputs.real**2 + outputs.imag**2 + self.log_prior
            found[span] = self.angles[scores.argmax(axis=1)]
        return found


def monte_carlo_mse(radar, prior, waveform, snr_db, trials, seed=0):
    """The MSE in rad², and its standard error."""
    search = GridSearch(radar, prior, waveform)
    rng = np.random.default_rng(seed)
    sent = np.sqrt(10 ** (snr_db / 10) / radar.power) * waveform
    truth, found = prior.draw(rng, trials), np.empty(trials)
    parts = np.empty((_BATCH, radar.rx, 2 * radar.samples))
    for start in range(0, trials, _BATCH):
        angles = truth[start : start + _BATCH]
        noise = rng.standard_normal(out=parts[: len(angles)])
        noise *= np.sqrt(0.5)
        echoes = noise.view(complex)
        fields = _steering(radar.tx_array, -angles) @ sent
        echoes += _steering(radar.rx_array, angles)[:, :, None] * fields[:, None, :]
        found[start : start + _BATCH] = search(echoes)
    squares = (found - truth) ** 2
    return squares.mean(), squares.std() / np.sqrt(trials)
