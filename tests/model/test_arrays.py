import warnings

import numpy as np
import pytest

import fastbeam as fb
from tests.cases import WAVEFORMS, paper_radar


def test_steering_has_matlabs_sign():
    """The figures are from MathWorks' page on steervec."""
    vector = fb.LinearArray(np.arange(5) / 10, frequency=1e9).steering(45, degrees=True)
    expected = [1, 0.0887 + 0.9961j, -0.9843 + 0.1767j, -0.2633 - 0.9647j, 0.9376 - 0.3478j]
    np.testing.assert_allclose(vector / vector[0], expected, atol=1e-4)


def test_only_even_rising_positions_take_the_fast_path():
    assert fb.LinearArray([3, 5, 7]).spacing == 2
    assert fb.LinearArray(np.arange(64) * 0.0149896229, frequency=1e10).spacing is not None
    assert fb.LinearArray([0, 2, 4.001]).spacing is None
    assert fb.LinearArray([4, 2, 0]).spacing is None


def test_positions_are_centred_and_keep_their_order():
    np.testing.assert_allclose(fb.LinearArray([4, 0, 5]).positions, [1, -3, 2])


def test_rx_defaults_to_tx_and_papr_to_one():
    radar = fb.Radar(tx=fb.LinearArray([0, 2, 4]), samples=5)
    assert (radar.rx_array, radar.papr, radar.power) == (radar.tx_array, 1, 1)


def test_a_radar_survives_its_own_record():
    radar = fb.Radar(fb.LinearArray([0.1, 0.7, 2.9]), 4, samples=3, papr=1.3, power=7)
    assert fb.Radar.from_dict(radar.to_dict()) == radar != radar.replace(papr=1.4)


def test_a_steered_beam_peaks_at_power_times_elements():
    radar = paper_radar(power=3)
    waveform = fb.project(radar, radar.tx_array.steering(np.full(25, 30), degrees=True))
    angles = np.linspace(-90, 90, 361)
    pattern = fb.beampattern(radar, waveform, angles, degrees=True)
    assert (angles[pattern.argmax()], pattern.max()) == (30, pytest.approx(24))


def test_beampattern_keeps_the_shape_of_its_angles():
    flat = fb.beampattern(paper_radar(), WAVEFORMS["omni"], np.zeros((2, 3)))
    np.testing.assert_allclose(flat, np.ones((2, 3)))
    assert isinstance(fb.beampattern(paper_radar(), WAVEFORMS["omni"], 0.1), float)


def _two_modes(first, second):
    return fb.GaussianMixture([first, second], 1, degrees=True)


def test_grating_lobes_inside_the_prior_are_warned_of():
    radar = fb.Radar(fb.LinearArray.uniform(4, 1.0), samples=8)
    with pytest.warns(fb.AmbiguityWarning, match=r"-30\.\d° and (30|29)\.\d°") as caught:
        fb.design(radar, _two_modes(-30, 30), "integrated")
    assert caught[0].filename == __file__


def test_uneven_arrays_have_grating_lobes_too():
    radar = fb.Radar(fb.LinearArray([0, 1, 4, 6]), samples=8)
    with pytest.warns(fb.AmbiguityWarning):
        fb.design(radar, _two_modes(-30, 30), "omni")


@pytest.mark.parametrize(
    ("tx", "rx", "prior"),
    [
        (fb.LinearArray.uniform(4, 1.0), None, _two_modes(-10, 30)),
        (fb.LinearArray([0, 2, 4]), 4, _two_modes(-30, 30)),
        (8, 8, fb.UniformMixture([(-90, 90)], degrees=True)),
    ],
)
def test_lobes_that_the_prior_or_the_other_array_resolves_pass(tx, rx, prior):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fb.design(fb.Radar(tx, rx, samples=8), prior, "omni")
    assert not caught
