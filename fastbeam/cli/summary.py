"""What `fastbeam design` prints, for a person or for a script."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from .. import checks
from ..bounds.cramer_rao import pcrb
from ..criteria.mse import MSE
from ..designs import Design
from ..priors import GaussianMixture, Prior, UniformMixture

FORMAT_VERSION = 1

_PARTS_SHOWN = 6


def checked_snr_db(given: float | None) -> float:
    """The SNR at which the summary gives the PCRB."""
    return 0.0 if given is None else float(checks.snr_db(given))


def record(design: Design, snr_db: float, files: dict[str, Path]) -> dict[str, Any]:
    """The summary as plain values."""
    radar = design.radar
    try:
        error = pcrb(radar, design.prior, design, snr_db)
    except ValueError:
        # The echo says nothing about the angle, which leaves the design itself sound.
        error = None
    return {
        "format_version": FORMAT_VERSION,
        "criterion": design.criterion,
        "solver": design.solver,
        "value": design.value,
        "bound": design.bound,
        "gap": design.gap,
        "converged": bool(design.converged),
        "iterations": design.iterations,
        "snr_db": snr_db,
        "pcrb_rad2": error,
        "pcrb_is_bound": design.prior.pcrb_is_bound,
        "tx": radar.tx,
        "rx": radar.rx,
        "samples": radar.samples,
        "papr": radar.papr,
        "power": radar.power,
        "prior": _prior_record(design.prior),
        "files": {role: str(path) for role, path in files.items()},
    }


def as_text(design: Design, facts: dict[str, Any]) -> str:
    """The summary as aligned lines."""
    lines = {
        "radar": "{tx} tx, {rx} rx, {samples} samples, PAPR {papr:g}".format_map(facts),
        "prior": _prior_text(facts["prior"]),
        "criterion": design.criterion,
    }
    if design.value is not None:
        state = "converged" if design.converged else "not converged"
        steps = f"{design.iterations:,} iteration{'s' * (design.iterations != 1)}"
        lines["solver"] = f"{design.solver}, {state} after {steps}"
        lines["value"] = _value_text(design, design.value)
        lines["bound"] = "none proven"
    if design.gap is not None:
        lines["bound"] = f"{design.bound:.6g} (proven: no waveform does better)"
        lines["gap"] = f"{100 * design.gap:.2g}%"
    lines["PCRB"] = _pcrb_text(facts)
    lines["wrote"] = ", ".join(facts["files"].values())
    return "\n".join(f"{label:<11}{text}" for label, text in lines.items())


def _prior_record(prior: Prior) -> dict[str, Any]:
    """The prior under a study file's keys."""
    assert isinstance(prior, UniformMixture | GaussianMixture)
    angles = (
        {"intervals_deg": prior.intervals}
        if isinstance(prior, UniformMixture)
        else {"means_deg": prior.means, "std_deg": prior.std}
    )
    in_degrees = {name: np.degrees(value).round(12).tolist() for name, value in angles.items()}
    return in_degrees | {"weights": prior.weights.tolist()}


def _prior_text(prior: dict[str, Any]) -> str:
    if "intervals_deg" in prior:
        parts = [f"{start:g}° to {end:g}°" for start, end in prior["intervals_deg"]]
    else:
        pairs = zip(prior["means_deg"], prior["std_deg"], strict=True)
        parts = [f"{mean:.4g}° ± {std:.3g}°" for mean, std in pairs]
    shown = [f"{part} ({weight:.0%})" for part, weight in zip(parts, prior["weights"], strict=True)]
    if len(shown) > _PARTS_SHOWN:
        shown[_PARTS_SHOWN - 1 :] = [f"and {len(shown) - _PARTS_SHOWN + 1} more"]
    return ", ".join(shown)


def _value_text(design: Design, value: float) -> str:
    if design.criterion != MSE.name:
        return f"{value:.6g}"
    snr_db = design.settings["snr_db"]
    if snr_db is None:
        return f"{_error_text(value, 0)}: the expected CRB, which MAP reaches at high SNR"
    return f"{_error_text(value, snr_db)}: the predicted MSE"


def _error_text(error: float, snr_db: float) -> str:
    return f"{error:.4g} rad² ({math.degrees(error**0.5):.3g}° rms) at {snr_db:g} dB SNR"


def _pcrb_text(facts: dict[str, Any]) -> str:
    error = facts["pcrb_rad2"]
    if error is None:
        return "none: the echo does not depend on the angle"
    text = _error_text(error, facts["snr_db"])
    return text if facts["pcrb_is_bound"] else f"{text}; not a lower bound, as the prior jumps"
