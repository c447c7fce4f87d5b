import numpy as np
import pytest

import fastbeam as fb

from . import naive
from .scenes import SCENES

RADAR, _, WAVEFORM = SCENES["uneven"]


def test_an_echo_is_the_model_plus_white_noise_of_power_one():
    angles = np.linspace(-1.5, 1.5, 4000)
    fields = naive.steering(RADAR.tx_array, angles).conj().T @ WAVEFORM
    signals = naive.steering(RADAR.rx_array, angles).T[:, :, None] * fields[:, None, :]
    echoes = fb.simulate(RADAR, WAVEFORM, angles, snr_db=20)
    noise = (echoes - np.sqrt(100 / RADAR.power) * signals).reshape(len(angles), -1)
    np.testing.assert_allclose(noise.conj().T @ noise / len(angles), np.eye(18), atol=0.07)
    np.testing.assert_allclose(noise.T @ noise / len(angles), 0, atol=0.08)


def test_the_seed_fixes_the_noise():
    first, again, other = (fb.simulate(RADAR, WAVEFORM, 0.2, seed=seed) for seed in (1, 1, 2))
    assert first.shape == (1, RADAR.rx, RADAR.samples)
    np.testing.assert_array_equal(first, again)
    assert not np.allclose(first, other)


def test_degrees_are_taken_on_request_and_suggested_otherwise():
    in_degrees = fb.simulate(RADAR, WAVEFORM, [30], degrees=True)
    np.testing.assert_allclose(in_degrees, fb.simulate(RADAR, WAVEFORM, [np.pi / 6]))
    with pytest.raises(ValueError, match="degrees=True"):
        fb.simulate(RADAR, WAVEFORM, [30])


def test_too_many_echoes_are_refused():
    radar = fb.Radar(1, 1000, samples=1000)
    with pytest.raises(ValueError, match="monte_carlo"):
        fb.simulate(radar, np.full((1, 1000), 1000**-0.5), np.zeros(1000))
