"""The pictures of beampatterns, errors and ADMM's work, drawn by `fastbeam.plots`."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes

import fastbeam as fb
from fastbeam import plots

from . import cases
from .cases import CRITERIA, PAPR_CASE, PAPRS, SIZE_CASE, SIZES, Setup, prior_of, setup_for
from .measuring import Data, Errors
from .readings import error_db
from .sheets import Row, Sheet, finished, panels

_OBJECTIVES = {
    "pcrb": f"PCRB's upper bound at {cases.PAPER_SNR_DB:g} dB (rad²)",
    "fair": "Least B/f",
    "integrated": "Mean of B over the prior",
}
_BEAMPATTERN_LIMITS_DB = (-30, 14)


def convergence(data: Data) -> Sheet:
    figure, axes = panels(CRITERIA, columns=3)
    figure.set_figheight(4.1)
    rows = []
    for ax, criterion in zip(axes, CRITERIA, strict=True):
        setups = [Setup(PAPR_CASE, criterion, papr=papr) for papr in PAPRS]
        shown = {setup: _in_the_papers_terms(data.designs[setup]) for setup in setups}
        labels = {f"κ = {setup.papr:g}: {each.value:#.5g}": each for setup, each in shown.items()}
        plots.convergence(labels, ax=ax)
        ax.set_ylabel(_OBJECTIVES[criterion])
        ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.22), fontsize="small", frameon=False)
        rows += [
            setup._asdict() | {"iteration": step, "objective": objective, "residual": residual}
            for setup in setups
            for step, (objective, residual) in enumerate(shown[setup].history.tolist(), 1)
        ]
    return finished(figure, rows, one_legend=False)


def _in_the_papers_terms(design: fb.Design) -> fb.Design:
    """For "pcrb" the paper draws a bound that falls, and not the trace that the solver raises."""
    if design.criterion != "pcrb":
        return design
    radar, prior, history = design.radar, design.prior, design.history.copy()
    gain = 10 ** (cases.PAPER_SNR_DB / 10) / radar.power
    history["objective"] = 1 / (prior.information + 2 * gain * history["objective"])
    value = fb.pcrb_upper_bound(radar, prior, design, cases.PAPER_SNR_DB)
    return replace(design, history=history, value=value, bound=None)


def amplitudes(data: Data) -> Sheet:
    paprs = PAPRS[0], PAPRS[-1]
    figure, axes = panels([f"κ = {papr:g}" for papr in paprs], columns=1)
    rows = []
    for ax, papr in zip(axes, paprs, strict=True):
        setups = [Setup(PAPR_CASE, criterion, papr=papr) for criterion in CRITERIA]
        plots.amplitudes([data.designs[setup] for setup in setups], ax=ax)
        rows += [
            setup._asdict()
            | {"element": element + 1, "sample": sample + 1, "amplitude": abs(entry)}
            | {"peak_limit": setup.radar.peak_power**0.5}
            for setup in setups
            for (element, sample), entry in np.ndenumerate(data.designs[setup].waveform)
        ]
    return finished(figure, rows, one_legend=False)


def beampatterns(data: Data, scenario: Iterable[str]) -> Sheet:
    return _beampatterns(
        data, {cases.described(case): [Setup(case, c) for c in CRITERIA] for case in scenario}
    )


def antennas_beampatterns(data: Data) -> Sheet:
    return _beampatterns(data, _by_size(), columns=1)


def errors(data: Data, scenario: Iterable[str]) -> Sheet:
    groups = {
        cases.described(case): [Setup(case, c, s) for c in CRITERIA for s in ("admm", "sca")]
        for case in scenario
    }
    return _errors(data, groups)


def antennas_errors(data: Data) -> Sheet:
    return _errors(data, _by_size())


def separation_errors(data: Data) -> Sheet:
    figure, (ax,) = panels([f"SNR {cases.PAPER_SNR_DB:g} dB"], columns=1)
    figure.set_size_inches(6.4, 4.4)
    chosen = cases.SNR_DB == cases.PAPER_SNR_DB
    points: dict[str, list[Errors]] = {criterion: [] for criterion in CRITERIA}
    rows = []
    for criterion in CRITERIA:
        for case, separation in cases.SEPARATIONS_DEG.items():
            setup = Setup(case, criterion)
            point = Errors(*(column[chosen] for column in data.errors[setup]))
            points[criterion].append(point)
            rows += [row | {"separation_deg": separation} for row in _rows(data, setup, point)]
    plots.mse(
        points,
        bounds={"pcrb": {c: [point.bound[0] for point in points[c]] for c in CRITERIA}},
        prior=[prior_of(case) for case in cases.SEPARATIONS_DEG],
        x=list(cases.SEPARATIONS_DEG.values()),
        xlabel="Gap between the intervals (degrees)",
        ax=ax,
    )
    return finished(figure, rows)


def lowest_error(data: Data) -> Sheet:
    """The errors above, and the gain of "mse" over the best of the others below."""
    widest = cases.WIDEST_CASES
    figure, axes = panels([f"Case {case}" for case in widest * 2], columns=3, sharey="row")
    rows = []
    for case, upper, lower in zip(widest, axes, axes[len(widest) :], strict=False):
        *others, ours = setups = [setup_for(case, c) for c in (*CRITERIA, "omni", "mse")]
        plots.mse({setup.criterion: data.errors[setup] for setup in setups}, ax=upper)
        gains = {
            snr_db: min((error_db(data, s, snr_db) for s in others), key=lambda e: e.value)
            - error_db(data, ours, snr_db)
            for snr_db in cases.SNR_DB
        }
        (curve,) = lower.plot(list(gains), [gain.value for gain in gains.values()])
        curve.update_from(upper.lines[-1])
        curve.set_transform(lower.transData)
        curve.set_clip_path(lower.patch)
        for snr_db, gain in gains.items():
            reach = 2 * gain.error
            lower.vlines(snr_db, gain.value - reach, gain.value + reach, curve.get_color(), lw=0.9)
        lower.axhline(0, color="0.5", linewidth=0.8, zorder=1)
        lower.grid(color="0.88", linewidth=0.5)
        lower.set(xlabel="SNR (dB)", ylabel="Gain over the best other (dB)")
        for setup in setups:
            for row in _rows(data, setup, data.errors[setup]):
                gain = gains[row["snr_db"]]
                row["gain_db"] = gain.value if setup == ours else None
                row["gain_standard_error_db"] = gain.error if setup == ours else None
                rows.append(row)
    for ax in axes:
        if not ax.get_subplotspec().is_first_col():  # type: ignore[union-attr]
            ax.set_ylabel("")
    return finished(figure, rows)


def _by_size() -> dict[str, list[Setup]]:
    criteria = (*CRITERIA, "crb", "omni")
    return {f"M = {tx}": [setup_for(SIZE_CASE, c, tx) for c in criteria] for tx in SIZES}


def _beampatterns(data: Data, groups: Mapping[str, list[Setup]], columns: int = 2) -> Sheet:
    figure, axes = panels(list(groups), columns)
    rows = []
    for ax, setups in zip(axes, groups.values(), strict=True):
        plots.beampattern([data.designs[setup] for setup in setups], ax=ax)
        ax.set_ylim(*_BEAMPATTERN_LIMITS_DB)
        density = prior_of(setups[0].case).pdf(cases.ANGLES_DEG, degrees=True)
        rows += [
            setup._asdict() | {"angle_deg": angle, "beampattern_db": level, "prior_per_rad": pdf}
            for setup in setups
            for angle, level, pdf in zip(
                cases.ANGLES_DEG, data.patterns[setup], density, strict=True
            )
        ]
    return finished(figure, rows)


def _errors(data: Data, groups: Mapping[str, list[Setup]]) -> Sheet:
    figure, axes = panels(list(groups))
    rows: list[Row] = []
    for ax, wanted in zip(axes, groups.values(), strict=True):
        setups = [setup for setup in wanted if setup in data.errors]
        _draw_errors(ax, data, setups)
        rows += [row for setup in setups for row in _rows(data, setup, data.errors[setup])]
    return finished(figure, rows)


def _draw_errors(ax: Axes, data: Data, setups: list[Setup]) -> None:
    both_solvers = any(setup.solver == "sca" for setup in setups)
    curves = {}
    bounds: dict[str, dict[str, np.ndarray]] = {"pcrb": {}, "crb": {}}
    for setup in setups:
        label = setup.criterion
        if label == "crb":
            label += f", target at {cases.CRB_ANGLE_DEG:g}°"
        elif both_solvers:
            label += f", {setup.solver.upper()}"
        curves[label] = data.errors[setup]
        if setup.solver != "sca":
            bounds["crb" if setup.criterion == "crb" else "pcrb"][label] = curves[label].bound
    drawn = {kind: owned for kind, owned in bounds.items() if owned}
    plots.mse(curves, bounds=drawn, prior=prior_of(setups[0].case), ax=ax)


def _rows(data: Data, setup: Setup, curve: Errors) -> Iterator[Row]:
    at_one_angle = setup.criterion == "crb"
    is_bound = None if at_one_angle else prior_of(setup.case).pcrb_is_bound
    for snr_db, mse, standard_error, bound in zip(*curve, strict=True):
        yield setup._asdict() | {
            "snr_db": snr_db,
            "trials": data.effort.trials,
            "mse_rad2": mse,
            "standard_error_rad2": standard_error,
            "pcrb_rad2": None if at_one_angle else bound,
            "pcrb_is_bound": is_bound,
            "crb_rad2": bound if at_one_angle else None,
        }
