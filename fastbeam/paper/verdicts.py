"""From figures with sampling errors to a verdict on a claim."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import Literal, Self

from .measuring import Data

STANDARD_ERRORS = 3


class Verdict(StrEnum):
    HOLDS = "holds"
    FAILS = "does not hold"
    UNDECIDED = "undecided"
    UNTESTED = "not tested"


@dataclass(frozen=True)
class Estimate:
    """A figure and its standard error, which is 0 for one that is computed exactly."""

    value: float
    error: float = 0.0

    def __sub__(self, other: Self) -> "Estimate":
        # As if independent. Trials that share a seed err alike, so this overstates the error.
        return Estimate(self.value - other.value, math.hypot(self.error, other.error))

    def __truediv__(self, other: Self) -> "Estimate":
        ratio = self.value / other.value
        return Estimate(ratio, math.hypot(self.error, ratio * other.error) / abs(other.value))

    def __abs__(self) -> "Estimate":
        return Estimate(abs(self.value), self.error)


def mean(figures: Iterable[Estimate]) -> Estimate:
    """The mean, with the error that it has if all the figures err together."""
    values, errors = zip(*((each.value, each.error) for each in figures), strict=True)
    return Estimate(sum(values) / len(values), sum(errors) / len(errors))


@dataclass(frozen=True)
class Check:
    """One figure against one limit. With `cut_short`, a longer run might mend a miss."""

    subject: str
    figure: Estimate
    relation: Literal[">", "<"]
    limit: float
    unit: str = "dB"
    cut_short: bool = False

    @property
    def margin(self) -> float:
        """How far the figure lies on the right side of the limit."""
        excess = self.figure.value - self.limit
        return excess if self.relation == ">" else -excess

    @property
    def verdict(self) -> Verdict:
        doubt = STANDARD_ERRORS * self.figure.error
        if self.margin > doubt:
            return Verdict.HOLDS
        return Verdict.FAILS if self.margin <= -doubt and not self.cut_short else Verdict.UNDECIDED

    def __str__(self) -> str:
        value, error = self.figure.value, self.figure.error
        figure = f"{value:.2f} ± {error:.2f}" if error else f"{value:.3g}"
        needed = f"needs {self.relation} {self.limit:g}"
        return f"{self.subject}: {figure} {self.unit} ({needed})"


Checks = Callable[[Data], Iterable[Check]]


@dataclass(frozen=True)
class Claim:
    """What the paper says, in our words; the result that shows it; and how we test it."""

    result: str
    statement: str
    test: str
    checks: Checks


def claim_list() -> tuple[list[Claim], Callable[[str, str, str], Callable[[Checks], None]]]:
    """An empty list, and a decorator of (result, statement, test) that adds a claim to it."""
    claims: list[Claim] = []

    def claim(result: str, statement: str, test: str) -> Callable[[Checks], None]:
        return lambda checks: claims.append(Claim(result, statement, test, checks))

    return claims, claim


@dataclass(frozen=True)
class Finding:
    """A claim with its checks on one run's data, the least favourable first."""

    claim: Claim
    checks: Sequence[Check]

    @property
    def verdict(self) -> Verdict:
        """A claim falls with any of its checks, and holds only with all of them."""
        return self.checks[0].verdict if self.checks else Verdict.UNTESTED


def judge(claim: Claim, data: Data) -> Finding:
    """Test a claim on a run's data."""
    order = [Verdict.FAILS, Verdict.UNDECIDED, Verdict.HOLDS]
    checks = sorted(claim.checks(data), key=lambda one: (order.index(one.verdict), one.margin))
    return Finding(claim, checks)
