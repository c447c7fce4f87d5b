"""The fine stage of the angle search: the peak of the log posterior inside each marked cell.

A cell spans θ = CENTRE + HALF·t for t in [−1, 1]. On it z and E (see `cell_scan`) are polynomials
in x = X_CENTRE + X_SINE·sin(HALF·t) − X_VERSINE·(1 − cos(HALF·t)), a scaled and shifted sin θ,
and ln f is a polynomial in t plus ln(1 + RAMP·t).

GROUP (trial, cell) pairs go together, one to a vector lane. Their values share one flat array,
with row r of lane i at r·GROUP + i, because fixed offsets prove to LLVM that rows do not overlap.
"""

import numpy as np

from .cell_scan import JOINS_ABOVE, JOINS_BELOW
from .elementary import inlined, log, sine_versine
from .jit import Integers, Reals, kernel

GROUP = 32
TERMS = 12
PRIOR_TERMS = 6
# Harmonics are taken this many at a time, so their number must be a multiple of it.
HARMONIC_BLOCK = 4

# Columns of the table of cells, and the first rows of a group. A closed end (1, not 0) may be
# evaluated. PHASOR holds cos and sin of the lowest harmonic at x = 0, and TURN those of the step.
CENTRE, HALF, X_CENTRE, X_SINE, X_VERSINE, RAMP, LOW_CLOSED, HIGH_CLOSED = range(8)
PHASOR = 8
TURN = PHASOR + 2
PRIOR = TURN + 2
ENERGY = PRIOR + PRIOR_TERMS
COLUMNS = ENERGY + TERMS
# The other rows of a group.
AMPLITUDE, PEAK, SCORE, _LOW, _HIGH = range(COLUMNS, COLUMNS + 5)
REAL = _HIGH + 1
IMAGINARY = REAL + TERMS
_PHASORS = IMAGINARY + TERMS
_COEFFICIENTS = _PHASORS + 2 * HARMONIC_BLOCK
_WEIGHTS = _COEFFICIENTS + 2 * HARMONIC_BLOCK
ROWS = _WEIGHTS + -(-HARMONIC_BLOCK * TERMS // GROUP)

_MOST_STEPS = 60
_LAST_STEP = 1e-5
_LAST_GAIN = 1e-4


@inlined
def at(row: int, lane: int) -> int:
    """The place of a value in a group's array."""
    return row * GROUP + lane


@inlined
def polynomial(
    group: Reals, row: int, terms: int, lane: int, x: float
) -> tuple[float, float, float]:
    """p(x), p′(x) and p″(x)/2, for rising coefficients from `row` on."""
    value, slope, bend = group[at(row + terms - 1, lane)], 0.0, 0.0
    for term in range(terms - 2, -1, -1):
        bend = bend * x + slope
        slope = slope * x + value
        value = value * x + group[at(row + term, lane)]
    return value, slope, bend


@kernel
def load_group(
    coefficients: Reals,
    amplitudes: Reals,
    cells: Reals,
    expansion: Reals,
    pairs: Integers,
    group: Reals,
) -> None:
    """Fill `group` for GROUP (trial, cell) `pairs`, with z as a polynomial on each cell.

    `coefficients` (parts, 2n, trials) weigh the cosine and sine of each of z's n harmonics.
    `expansion` (n, TERMS) holds each cosine's even and each sine's odd powers of x.
    """
    trials = np.empty(GROUP, np.uint64)
    for lane in range(GROUP):
        trials[lane] = pairs[lane, 0]
        group[at(AMPLITUDE, lane)] = amplitudes[trials[lane]]
        cell = np.uint64(pairs[lane, 1])
        for column in range(COLUMNS):
            group[at(column, lane)] = cells[cell, column]
    for place in range(at(REAL, 0), at(IMAGINARY + TERMS, 0)):
        group[place] = 0.0
    for block in range(len(expansion) // HARMONIC_BLOCK):
        for k in range(HARMONIC_BLOCK):
            for term in range(TERMS):
                group[at(_WEIGHTS, k * TERMS + term)] = expansion[block * HARMONIC_BLOCK + k, term]
        for lane in range(GROUP):
            cosine, sine = group[at(PHASOR, lane)], group[at(PHASOR + 1, lane)]
            turn_cos, turn_sin = group[at(TURN, lane)], group[at(TURN + 1, lane)]
            for k in range(HARMONIC_BLOCK):
                group[at(_PHASORS + 2 * k, lane)] = cosine
                group[at(_PHASORS + 2 * k + 1, lane)] = sine
                cosine, sine = (
                    cosine * turn_cos - sine * turn_sin,
                    sine * turn_cos + cosine * turn_sin,
                )
            group[at(PHASOR, lane)], group[at(PHASOR + 1, lane)] = cosine, sine
        for part in range(len(coefficients)):
            for lane in range(GROUP):
                trial = trials[lane]
                for k in range(2 * HARMONIC_BLOCK):
                    row = np.uint64(2 * HARMONIC_BLOCK * block + k)
                    group[at(_COEFFICIENTS + k, lane)] = coefficients[part, row, trial]
            if part == 0:
                _add_harmonics(group, REAL)
            else:
                _add_harmonics(group, IMAGINARY)


@inlined
def _add_harmonics(group: Reals, row: int) -> None:
    """Shift a block of harmonics to x = 0, and add their powers of x to the rows from `row` on."""
    for lane in range(GROUP):
        for k in range(HARMONIC_BLOCK):
            cosine, sine = group[at(_PHASORS + 2 * k, lane)], group[at(_PHASORS + 2 * k + 1, lane)]
            even = group[at(_COEFFICIENTS + 2 * k, lane)]
            odd = group[at(_COEFFICIENTS + 2 * k + 1, lane)]
            even, odd = even * cosine + odd * sine, odd * cosine - even * sine
            for term in range(TERMS):
                weight = group[at(_WEIGHTS, k * TERMS + term)]
                group[at(row + term, lane)] += weight * (odd if term % 2 else even)


@inlined
def _log_posterior(group: Reals, lane: int, t: float, known: bool) -> tuple[float, float, float]:
    """ℓ + ln f at t, less the ramp's logarithm, and the two derivatives in t of the whole."""
    half = group[at(HALF, lane)]
    sine, versine = sine_versine(half * t)
    along, across = group[at(X_SINE, lane)], group[at(X_VERSINE, lane)]
    x = group[at(X_CENTRE, lane)] + along * sine - across * versine
    x1 = half * (along * (1 - versine) - across * sine)
    x2 = -half * half * (along * sine + across * (1 - versine))
    re, re1, re2 = polynomial(group, REAL, TERMS, lane, x)
    im, im1, im2 = polynomial(group, IMAGINARY, TERMS, lane, x)
    energy, energy1, energy2 = polynomial(group, ENERGY, TERMS, lane, x)
    if known:
        amplitude = group[at(AMPLITUDE, lane)]
        value = amplitude * (2 * re - amplitude * energy)
        slope = amplitude * (2 * re1 - amplitude * energy1)
        bend = amplitude * (2 * re2 - amplitude * energy2)
    else:
        inverse = 1 / energy
        value = (re * re + im * im) * inverse
        slope = (2 * (re * re1 + im * im1) - value * energy1) * inverse
        bend = re1 * re1 + im1 * im1 + 2 * (re * re2 + im * im2) - slope * energy1 - value * energy2
        bend *= inverse
    prior, prior1, prior2 = polynomial(group, PRIOR, PRIOR_TERMS, lane, t)
    ramp = group[at(RAMP, lane)] / (1 + group[at(RAMP, lane)] * t)
    curvature = 2 * (bend * x1 * x1 + prior2) + slope * x2 - ramp * ramp
    return value + prior, slope * x1 + prior1 + ramp, curvature


@kernel
def climb_group(group: Reals, known: bool) -> None:
    """Set each lane's PEAK (a value of t), and its SCORE, the log posterior there.

    Newton's method inside a shrinking bracket. A closed end starts outside the bracket, so that
    a step past it tries the end itself; any other bad step halves the bracket.
    """
    for lane in range(GROUP):
        group[at(PEAK, lane)] = 0.0
        group[at(_LOW, lane)] = -1 - group[at(LOW_CLOSED, lane)]
        group[at(_HIGH, lane)] = 1 + group[at(HIGH_CLOSED, lane)]
    for _ in range(_MOST_STEPS):
        moving = 0
        for lane in range(GROUP):
            t = group[at(PEAK, lane)]
            score, slope, curvature = _log_posterior(group, lane, t, known)
            low, high = group[at(_LOW, lane)], group[at(_HIGH, lane)]
            low, high = (t if slope > 0 else low), (high if slope > 0 else t)
            newton = t - slope / min(curvature, -1e-100)
            goal = min(max(newton, -1.0), 1.0)
            inside = ((low < goal) & (goal < high)) | (goal == t)
            goal = goal if inside else (max(low, -1.0) + min(high, 1.0)) / 2
            step = goal - t
            group[at(PEAK, lane)] = goal
            group[at(SCORE, lane)] = score + step * (slope + step * curvature / 2)
            group[at(_LOW, lane)], group[at(_HIGH, lane)] = low, high
            moving += (abs(step) > _LAST_STEP) | (step * slope > _LAST_GAIN)
        if not moving:
            break
    for lane in range(GROUP):
        group[at(SCORE, lane)] += log(1 + group[at(RAMP, lane)] * group[at(PEAK, lane)])


@kernel
def raise_peaks(
    coefficients: Reals,
    amplitudes: Reals,
    cells: Reals,
    expansion: Reals,
    links: Integers,
    marked: Integers,
    best: Reals,
) -> None:
    """Raise `best` (2, trials), each trial's angle and log posterior, by the `marked` pairs' peaks.

    A lane that ends on its cell's edge, still rising, goes on into the next cell.
    """
    group = np.empty(ROWS * GROUP)
    # Trial, cell, and the way that the lane has been going.
    pairs = np.zeros((GROUP, 3), np.int64)
    taken = lanes = 0
    while lanes or taken < len(marked):
        while lanes < GROUP and taken < len(marked):
            pairs[lanes, 0], pairs[lanes, 1], pairs[lanes, 2] = (
                marked[taken, 0],
                marked[taken, 1],
                0,
            )
            lanes += 1
            taken += 1
        load_group(coefficients, amplitudes, cells, expansion, pairs, group)
        climb_group(group, len(coefficients) == 1)
        going = 0
        for lane in range(lanes):
            trial, cell, t = pairs[lane, 0], pairs[lane, 1], group[at(PEAK, lane)]
            angle = group[at(CENTRE, lane)] + group[at(HALF, lane)] * t
            score = group[at(SCORE, lane)]
            best[0, trial] = angle if score > best[1, trial] else best[0, trial]
            best[1, trial] = max(score, best[1, trial])
            if abs(t) == 1:
                way = 1 if t > 0 else -1
                if links[cell, JOINS_ABOVE if t > 0 else JOINS_BELOW] and pairs[lane, 2] != -way:
                    pairs[going, 0], pairs[going, 1], pairs[going, 2] = trial, cell + way, way
                    going += 1
        lanes = going
