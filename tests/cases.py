"""The paper's 14 cases, their reference figures, and what many tests ask of a waveform."""

import json
from pathlib import Path

import numpy as np

import fastbeam as fb

DATA = Path(__file__).parent / "data"
CASES = json.loads((DATA / "paper_cases.json").read_text())["cases"]

_ELEMENT, _SAMPLE = np.ogrid[:8, :25]
WAVEFORMS = {
    "sweep": np.exp(1j * np.pi * _ELEMENT * (0.02 * _SAMPLE - 0.3)) / np.sqrt(200),
    "omni": np.exp(2j * np.pi * _ELEMENT * _SAMPLE / 25) / np.sqrt(200),
}


def paper_radar(papr=1.2, **changes):
    return fb.Radar(**({"tx": 8, "samples": 25, "papr": papr} | changes))


def case_prior(name):
    spec = CASES[name]["prior"]
    if "intervals_deg" in spec:
        return fb.UniformMixture(spec["intervals_deg"], spec["weights"], degrees=True)
    return fb.GaussianMixture(spec["means_deg"], spec["std_deg"], spec["weights"], degrees=True)


def random_waveform(radar, seed=0):
    parts = np.random.default_rng(seed).standard_normal((radar.tx, 2 * radar.samples))
    return fb.project(radar, parts.view(complex))


def assert_feasible(radar, waveform):
    powers = np.abs(waveform) ** 2
    assert waveform.shape == (radar.tx, radar.samples)
    assert abs(powers.sum() / radar.power - 1) <= 1e-12
    assert powers.max() <= radar.papr * radar.power / powers.size * (1 + 1e-12)
