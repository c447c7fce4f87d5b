"""The figures that claims are judged on, and the numbers that stand for the paper's words."""

from collections.abc import Callable, Iterable, Iterator
from itertools import pairwise

import numpy as np

from .cases import ANGLES_DEG, SNR_DB, Setup, intervals_deg
from .measuring import Data, Reals
from .verdicts import Check, Estimate, mean

SAME_DB = 1.0
CLOSE_DB = 3.0
SAME_PATTERN_PERCENT = 15.0
HIGH_SNR_DB = 10.0
HIGH_SNRS = SNR_DB[SNR_DB >= HIGH_SNR_DB]
AT_HIGH_SNR = f"at every SNR from {HIGH_SNR_DB:g} dB up"

_DB_PER_NEPER = 10 / np.log(10)


def error_db(data: Data, setup: Setup, snr_db: float | Reals = SNR_DB) -> Estimate:
    """The MSE in dB, averaged over some SNRs; by default over all."""
    curve = data.errors[setup]
    return _mean_db(curve.mse, curve.standard_error / curve.mse, snr_db)


def bound_db(data: Data, setup: Setup, snr_db: float | Reals = SNR_DB) -> Estimate:
    """The design's own PCRB or CRB in dB, averaged likewise."""
    bound = data.errors[setup].bound
    return _mean_db(bound, np.zeros_like(bound), snr_db)


def excess_db(data: Data, setup: Setup, snr_db: float | Reals = SNR_DB) -> Estimate:
    """How far the MSE lies above that bound."""
    return error_db(data, setup, snr_db) - bound_db(data, setup, snr_db)


def _mean_db(values: Reals, relative_errors: Reals, snr_db: float | Reals) -> Estimate:
    chosen = np.isin(SNR_DB, snr_db)
    levels, errors = 10 * np.log10(values[chosen]), _DB_PER_NEPER * relative_errors[chosen]
    return mean(map(Estimate, levels.tolist(), errors.tolist()))


def near_bound(data: Data, setups: Iterable[Setup], limit_db: float) -> Iterator[Check]:
    """That each MSE lies within `limit_db` of its bound at every high SNR."""
    for setup in setups:
        for snr_db in HIGH_SNRS:
            subject = f"{named(setup)}, {snr_db:g} dB, distance from the bound"
            yield Check(subject, abs(excess_db(data, setup, snr_db)), "<", limit_db)


def ranked(where: str, figure: Callable[[str], Estimate], *criteria: str) -> Iterator[Check]:
    """That `figure` rises from each of the criteria to the next."""
    for lower, higher in pairwise(criteria):
        yield Check(f"{where}, {higher} over {lower}", figure(higher) - figure(lower), ">", 0)


def levels_db(data: Data, setup: Setup, angles_deg: Iterable[float]) -> Reals:
    """The beampattern at some angles."""
    return np.interp(list(angles_deg), ANGLES_DEG, data.patterns[setup])


def interval_levels_db(data: Data, setup: Setup) -> list[float]:
    """The mean power on each of the prior's intervals, from left to right."""
    return [10 * np.log10(np.mean(10 ** (part / 10))) for part in _on_intervals(data, setup)]


def fair_has_highest_floor(data: Data, case: str, tx: int) -> Iterator[Check]:
    """That the lowest level inside the prior is higher for "fair" than for the other two."""

    def floor(criterion: str) -> Estimate:
        return Estimate(min(map(np.min, _on_intervals(data, Setup(case, criterion, tx=tx)))))

    for other in ("pcrb", "integrated"):
        yield from ranked(f"Case {case}, lowest level", floor, other, "fair")


def same_pattern(data: Data, first: Setup, second: Setup) -> Check:
    """That little of the radiated energy must move to turn one pattern into the other."""
    weights = np.cos(np.radians(ANGLES_DEG))
    one, other = (weights * 10 ** (data.patterns[each] / 10) for each in (first, second))
    moved = 50 * np.abs(one / one.sum() - other / other.sum()).sum()
    subject = f"{named(first)} against {named(second)}, energy moved"
    return Check(subject, Estimate(moved), "<", SAME_PATTERN_PERCENT, "%")


def seconds(data: Data, setup: Setup) -> Estimate:
    """The median computing time, with the standard error that its repeats suggest."""
    runs = data.seconds[setup]
    spread = np.std(runs, ddof=1) if len(runs) > 1 else 0.0
    return Estimate(float(np.median(runs)), float(spread / np.sqrt(len(runs))))


def named(setup: Setup) -> str:
    """A design, in a few words."""
    plain = Setup(setup.case, setup.criterion)
    solver = " by SCA" if setup.solver == "sca" else ""
    size = "" if setup.tx == plain.tx else f", M = {setup.tx}"
    return f"{setup.criterion}{solver} in Case {setup.case}{size}"


def _on_intervals(data: Data, setup: Setup) -> list[Reals]:
    pattern = data.patterns[setup]
    spans = intervals_deg(setup.case)
    return [pattern[(low <= ANGLES_DEG) & (high >= ANGLES_DEG)] for low, high in spans]
