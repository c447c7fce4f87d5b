import numpy as np
import pytest
from hypothesis import given

import fastbeam as fb
from fastbeam_kernels.quadrature import gauss_legendre_panels, lag_sums
from tests.cases import CASES, WAVEFORMS, case_prior, paper_radar, random_waveform
from tests.model import plain
from tests.strategies import priors, radars

# Reversed, the paper's array is the same array, but takes the path of uneven ones.
_REVERSED = fb.LinearArray(-np.arange(8) / 2)


@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize("kind", WAVEFORMS)
@pytest.mark.parametrize("order", [1, -1], ids=["even", "general"])
def test_bounds_match_the_reference(name, kind, order):
    radar = paper_radar() if order == 1 else paper_radar(tx=_REVERSED)
    case, arguments = CASES[name], (radar, case_prior(name), WAVEFORMS[kind][::order])
    assert fb.pcrb(*arguments) == pytest.approx(case["pcrb_0db"][kind], rel=1e-5)
    if kind in case.get("expected_crb_0db", {}):
        expected = case["expected_crb_0db"][kind]
        assert fb.expected_crb(*arguments) == pytest.approx(expected, rel=1e-5)


@given(radars, priors)
def test_moments_match_their_definitions(radar, prior):
    moments = fb.prior_moments(radar, prior)
    ours = (moments.receive_slope, moments.total_slope, moments.coupling, moments.illumination)
    for matrix, expected in zip(ours, plain.moments(radar, prior), strict=True):
        np.testing.assert_allclose(matrix, expected, atol=1e-10 * np.abs(expected).max())


@given(radars, priors)
def test_pcrb_follows_from_the_moments_and_lies_under_its_upper_bound(radar, prior):
    waveform = random_waveform(radar)
    receive, total, coupling, lit = (
        np.vdot(waveform, matrix @ waveform) for matrix in plain.moments(radar, prior)
    )
    twice_gain = 2 * 10**0.7 / radar.power
    exact = 1 / (prior.information + twice_gain * (total.real - abs(coupling) ** 2 / lit.real))
    upper = 1 / (prior.information + twice_gain * receive.real)
    assert fb.pcrb(radar, prior, waveform, 7) == pytest.approx(exact, rel=1e-8)
    assert fb.pcrb_upper_bound(radar, prior, waveform, 7) == pytest.approx(upper, rel=1e-8)
    assert exact <= upper * (1 + 1e-9)


@given(radars)
def test_crb_inverts_the_fisher_matrix_of_the_echo(radar):
    waveform = random_waveform(radar)
    amplitude = np.sqrt(10**0.3 / radar.power) * np.exp(0.8j)
    fisher = plain.fisher_matrix(radar, waveform, -0.6, amplitude)
    assert fb.crb(radar, waveform, -0.6, 3) == pytest.approx(np.linalg.inv(fisher)[0, 0], rel=1e-6)


def test_pcrb_inverts_the_mean_fisher_matrix_of_the_echo():
    radar = fb.Radar(fb.LinearArray([0, 0.6, 1.9]), 5, samples=4, papr=2)
    prior, waveform = fb.GaussianMixture([-0.4, 0.3], 0.1, [1, 2]), random_waveform(radar)
    fisher = sum(
        weight * plain.fisher_matrix(radar, waveform, angle, np.exp(0.8j))
        for angle, weight in zip(*plain.fine_rule(prior, 10), strict=True)
    )
    fisher[0, 0] += prior.information
    assert fb.pcrb(radar, prior, waveform) == pytest.approx(np.linalg.inv(fisher)[0, 0], rel=1e-6)


def test_the_total_slope_is_the_appendixs_and_not_the_main_texts():
    radar, prior, waveform = paper_radar(), case_prior("1-2"), WAVEFORMS["sweep"]
    moments = fb.prior_moments(radar, prior)
    receive, coupling, lit = (
        np.vdot(waveform, matrix @ waveform)
        for matrix in (moments.receive_slope, moments.coupling, moments.illumination)
    )
    misprinted = 1 / (2 * (receive + coupling - abs(coupling) ** 2 / lit).real)
    assert misprinted == pytest.approx(3.67e-4, rel=2e-3)
    assert fb.pcrb(radar, prior, waveform) == pytest.approx(2.148e-4, rel=2e-4)


def test_the_pcrb_of_a_uniform_prior_lies_over_the_true_error_at_low_snr():
    arguments = (paper_radar(), case_prior("1-2"), WAVEFORMS["omni"])
    assert fb.monte_carlo(*arguments, snr_db=[-30], trials=2000).mse[0] < fb.pcrb(*arguments, -30)


def test_omni_has_its_closed_form():
    radar, angles = paper_radar(rx=5), np.array([-1.2, 0, 0.5])
    expected = 6 / (10 * 5 * np.pi**2 * np.cos(angles) ** 2 * (64 + 25 - 2))
    np.testing.assert_allclose(fb.crb(radar, WAVEFORMS["omni"], angles, 10), expected)


@pytest.mark.parametrize("power", [1e-6, 1e6])
@pytest.mark.parametrize("bound", [fb.pcrb, fb.pcrb_upper_bound, fb.expected_crb])
def test_bounds_depend_on_power_only_through_the_snr(bound, power):
    prior, waveform, levels = case_prior("2-3"), WAVEFORMS["sweep"], [[-10, 0], [10, 20]]
    scaled = bound(paper_radar(power=power), prior, waveform * power**0.5, levels)
    np.testing.assert_allclose(scaled, bound(paper_radar(), prior, waveform, levels), rtol=1e-9)
    assert scaled.shape == (2, 2)


def test_an_infinite_bound_comes_with_its_cause():
    radar = paper_radar()
    with pytest.warns(fb.FastbeamWarning, match="±90°"):
        assert (
            fb.expected_crb(radar, fb.UniformMixture([(1, np.pi / 2)]), WAVEFORMS["omni"]) == np.inf
        )
    with pytest.warns(fb.FastbeamWarning, match="null"):
        broadside = fb.project(radar, np.ones((8, 25)))
        assert fb.expected_crb(radar, fb.UniformMixture([(0, 0.5)]), broadside) == np.inf


def test_a_waveform_of_the_wrong_energy_is_warned_of():
    with pytest.warns(fb.FastbeamWarning, match="power=4"):
        fb.pcrb(paper_radar(), case_prior("1-1"), 2 * WAVEFORMS["omni"])


def test_lag_sums_match_numpy():
    phases, weights = np.random.default_rng(0).uniform(-3, 3, (2, 600))
    lags = np.empty(300, complex)
    lag_sums(phases, weights, lags)
    expected = np.exp(1j * np.outer(np.arange(300), phases)) @ weights
    np.testing.assert_allclose(lags, expected, atol=1e-9)


@pytest.mark.parametrize("rate", [0.1, 30.0, 13_000.0])
def test_panels_integrate_a_sinusoid_at_any_aperture(rate):
    pieces = np.array([[-1.0, -0.9999, np.inf], [0.2, 1.3, 0.5]])
    nodes, weights = gauss_legendre_panels(pieces, rate)
    exact = np.diff(np.exp(1j * rate * pieces[:, :2])).sum() / (1j * rate)
    assert weights @ np.exp(1j * rate * nodes) == pytest.approx(exact, abs=1e-12)


def test_moments_of_a_large_array_span_several_threads_blocks():
    radar, prior = fb.Radar(1100, 2, samples=1), fb.UniformMixture([(0.3, 0.35)])
    angles, weights = plain.fine_rule(prior)
    vectors = plain.steering(radar.tx_array, angles)[0]
    expected = 2 * (vectors * weights) @ vectors[0].conj()
    np.testing.assert_allclose(
        fb.prior_moments(radar, prior).illumination[:, 0], expected, atol=1e-9
    )
