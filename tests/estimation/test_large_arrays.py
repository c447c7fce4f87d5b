"""The FFT kernels and the narrowed band, which large arrays take, against plain NumPy."""

import numpy as np
import pytest

import fastbeam as fb
from fastbeam.estimation.line.probes import Probes
from fastbeam.estimation.line.statistic import Statistic
from tests.cases import case_prior, random_waveform
from tests.processes import run_python

from . import naive
from .scenes import SCENES, echoes_from

SURVEYED = fb.LinearArray(np.arange(150) / 2 + np.random.default_rng(0).normal(0, 0.02, 150))
RADARS = {
    "odd lags": fb.Radar(150, samples=3),
    "even lags": fb.Radar(150, 131, samples=11, convention="physical"),
    "sparse": fb.Radar(fb.LinearArray.uniform(20, 4.0), 8, samples=2),
    "surveyed": fb.Radar(SURVEYED, samples=3),
}
SPANS = np.array([[-0.6, -0.5], [0.1, 0.13], [0.131, 0.2]])


@pytest.mark.parametrize("name", [name for name in SCENES if "uneven" not in name])
def test_the_correlator_matches_echoes_as_numpy_does(name):
    radar, _, waveform = scene = SCENES[name]
    statistic, echoes = Statistic(radar, waveform), echoes_from(*scene, 0, 13)[1]
    (real, imaginary), energies = statistic.correlator.of_echoes(echoes)
    alone = np.hstack([statistic.of_echoes(echo[None])[0] for echo in echoes])
    np.testing.assert_allclose(real + 1j * imaginary, alone, atol=1e-12)
    np.testing.assert_allclose(energies, np.sum(np.abs(echoes) ** 2, axis=(1, 2)), rtol=1e-13)


def test_the_correlator_matches_them_without_wide_registers_too():
    script = """
        from fastbeam_kernels.jit import has_wide_registers
        from tests.estimation import test_large_arrays as tests
        assert not has_wide_registers()
        for name in [name for name in tests.SCENES if "uneven" not in name]:
            tests.test_the_correlator_matches_echoes_as_numpy_does(name)
    """
    run_python(script, NUMBA_CPU_NAME="generic", NUMBA_CPU_FEATURES=None)


@pytest.mark.parametrize("name", RADARS)
def test_a_narrowed_band_is_exact_on_its_spans(name):
    radar, waveform = RADARS[name], random_waveform(RADARS[name])
    statistic = Statistic(radar, waveform, SPANS)
    assert statistic.band.size < Statistic(radar, waveform).band.size
    sines = np.linspace(*(SPANS + statistic.cell_radius * np.array([-0.9, 0.9])).T, 9).ravel()
    sines = sines[(sines < 0.1305) | (sines > 0.131)]
    echoes = fb.simulate(radar, waveform, [0.11, -0.55])
    ours = statistic.of_echoes(echoes)[0].T @ statistic.band.basis(sines)
    expected = naive.matched(radar, waveform, echoes, np.arcsin(sines))[0]
    np.testing.assert_allclose(ours, expected, atol=1e-10)


@pytest.mark.parametrize(("parts", "real"), [(1, np.float32), (2, np.float64)])
@pytest.mark.parametrize("name", RADARS)
def test_probes_by_fft_match_the_direct_sum(name, parts, real):
    statistic = Statistic(RADARS[name], random_waveform(RADARS[name]))
    sines = np.r_[-0.987654, np.arange(-440, 430) * statistic.cell_step, 0.987654]
    weights = np.random.default_rng(0).standard_normal((parts, statistic.band.size, 11))
    probes = Probes(statistic, sines)
    assert len(probes._by_product) == 2
    expected = statistic.band.basis(sines).T @ weights
    tolerance = 1e-10 + 300 * np.finfo(real).eps
    np.testing.assert_allclose(probes(weights.astype(real)), expected, atol=tolerance)


@pytest.mark.parametrize("name", ["odd lags", "even lags", "sparse"])
def test_single_precision_changes_a_draw_by_its_rounding_alone(name):
    correlator = Statistic(RADARS[name], random_waveform(RADARS[name])).correlator
    single, double = (
        correlator.draw(np.linspace(-1, 1, 13), 100.0, np.random.default_rng(0), real).copy()
        for real in (np.float32, np.float64)
    )
    np.testing.assert_allclose(single, double, atol=1e-6 * np.abs(double).max())


@pytest.mark.parametrize("name", ["odd lags", "even lags", "sparse"])
def test_the_correlator_draws_the_mean_and_covariance_of_real_outputs(name):
    radar, waveform = RADARS[name], random_waveform(RADARS[name])
    statistic, angles, trials = Statistic(radar, waveform), np.array([0.3, 0.302, -0.7]), 4003
    sines, rng = np.full(trials, np.sin(0.3)), np.random.default_rng(0)
    parts = statistic.correlator.draw(sines, 5.0, rng, np.float32)
    outputs = statistic.band.basis(np.sin(angles)).T @ (parts[0] + 1j * parts[1])
    fields = naive.conjugate_fields(radar, waveform, angles).conj().T
    signals = naive.steering(radar.rx_array, angles).T[:, :, None] * fields[:, None, :]
    gram = np.einsum("arl,brl->ab", signals.conj(), signals)
    spreads = np.sqrt(gram.diagonal().real)
    noise = (outputs - 5 * gram[:, :1]) / spreads[:, None]
    np.testing.assert_allclose(noise.mean(axis=1), 0, atol=0.05)
    expected = gram / np.outer(spreads, spreads)
    np.testing.assert_allclose(noise @ noise.conj().T / trials, expected, atol=0.06)


@pytest.mark.parametrize("known", [False, True])
@pytest.mark.parametrize(
    ("name", "case"), [("odd lags", "2-3"), ("odd lags", "3-2"), ("surveyed", "2-3")]
)
def test_trials_near_threshold_err_as_whole_echoes_do(name, case, known):
    radar, prior, waveform = RADARS[name], case_prior(case), random_waveform(RADARS[name])
    truth, echoes, amplitude = echoes_from(radar, prior, waveform, -13, 3000)
    found = fb.estimate(radar, prior, waveform, echoes, amplitude=amplitude if known else None)
    squares = (found - truth) ** 2
    result = fb.monte_carlo(radar, prior, waveform, -13, 6000, amplitude_known=known)
    spread = np.hypot(result.standard_error[0], squares.std() / np.sqrt(len(squares)))
    assert 0.05 < result.wild_share[0] < 0.6
    assert abs(result.mse[0] - squares.mean()) < 4 * spread
