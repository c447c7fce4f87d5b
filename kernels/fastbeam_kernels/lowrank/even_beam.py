"""The best unit beam x for xᴴ T x, where T is Toeplitz, from its start to its proof."""

import math

import numpy as np

from ..jit import Complexes, Integers, Reals, kernel
from ..operators.definiteness import diagonal_exceeds_toeplitz, exceeds_toeplitz
from ..operators.polyphase import polyphase_by
from ..simd import fft
from ..simd.columns import aligned_rows
from ..simd.lanes import LANES
from .ascent import ascend, new_state
from .certificate import multipliers_from
from .packing import packed, packed_limit, unpack
from .quadratic import Quadratic

# The second and last ascent settles at this share of the first one's residual.
_FINER = 1 / 8


@kernel
def steered_taper(
    lags: Complexes, taper: Reals, overlaps: Reals, twiddles: Complexes, order: Integers
) -> Complexes:
    """The beam taper[m] · exp(jmφ) with the highest xᴴ T x, among 8n even steps of φ.

    That value is 2 Re Σₘ lags[m] · overlaps[m] · exp(−jmφ). Each lane takes one step in 8.

    Parameters
    ----------
    lags, taper : (M,)
    overlaps : (M,)
        The taper's autocorrelation, halved at lag 0.
    twiddles, order : (8n,), (8, n)
        The `fft.tables` of eight cosets.
    """
    turned, rows = aligned_rows(len(lags)), aligned_rows(order.shape[1])
    for m in range(len(lags)):
        for lane in range(LANES):
            term = (lags[m] * overlaps[m]) * twiddles[np.uintp(m * lane)]
            turned[m, lane], turned[m, LANES + lane] = term.real, term.imag
    fft.to_coset(turned, twiddles, np.intp(0).item(), rows)
    best, highest = 0, -math.inf
    for i in range(len(rows)):
        for lane in range(LANES):
            if rows[i, lane] > highest:
                best, highest = order[lane, i], rows[i, lane]
    beam = np.empty(len(lags), np.complex128)
    for m in range(len(lags)):
        beam[m] = taper[m] * twiddles[m * best & len(twiddles) - 1].conjugate()
    return beam


@kernel
def prove_best_beam(
    lags: Complexes,
    twiddles: Complexes,
    cap: float,
    residual: float,
    margins: Reals,
    known: float,
    near: float,
    beam: Complexes,
    history: Reals,
) -> tuple[int, float, float, float]:
    """Ascend xᴴ T x under |x[m]|² ≤ cap, and prove that λmax(T − diag μ) < s.

    Returns the steps, the value, s and Σμ. No R beats s + cap·Σμ. Without a proof, s is infinite.

    Parameters
    ----------
    lags : (M,)
        The first column of T.
    twiddles
        Its `polyphase_twiddles`.
    residual
        At which the ascent has settled.
    margins : (k,)
        The rising shares of the value by which the bound may lie above it.
    known, near
        A figure that λmax(T) cannot pass, and the share above the value at which it is enough. If
        it is finite, only Schur's test is tried, with μ = 0.
    beam : (M,)
        The start, and then the result.
    history : (most steps, 2), output
        The best value so far, and the residual, at each step.
    """
    size, objective = len(lags), Quadratic(polyphase_by(lags, twiddles))
    state, feasible = new_state(packed(beam), 0.0), packed_limit(size, cap)
    powers, pulls, diagonal, steps = np.empty(size), np.empty(size), np.empty(size), 0
    gradient = np.empty(size, np.complex128)
    for attempt in range(2):
        taken, settled = ascend(
            objective, feasible, state, attempt == 0, residual, math.inf, history[steps:]
        )
        for step in range(max(steps, 1), steps + taken):
            history[step, 0] = max(history[step, 0], history[step - 1, 0])
        steps, residual, value = steps + taken, _FINER * residual, state.value[0]
        if not settled:
            break
        unpack(state.columns, beam)
        if known < value * (1 + near):
            return steps, value, known, 0.0
        unpack(state.gradient, gradient)
        pull_squared = 0.0
        for m in range(size):
            powers[m] = (beam[m].conjugate() * beam[m]).real
            pulls[m] = (beam[m].conjugate() * gradient[m]).real
            pull_squared += (gradient[m].conjugate() * gradient[m]).real
        multiplier_sum = multipliers_from(powers, pulls, cap, np.bool_(True).item())
        for margin in margins:
            ceiling = value * (1 + margin)
            # λmax is at least ‖T x‖² / xᴴ T x.
            if ceiling * value > pull_squared and exceeds_toeplitz(ceiling, lags):
                return steps, value, ceiling, 0.0
            if known == math.inf:
                ceiling -= cap * multiplier_sum
                for m in range(size):
                    diagonal[m] = ceiling + pulls[m]
                if diagonal_exceeds_toeplitz(diagonal, lags):
                    return steps, value, ceiling, multiplier_sum
    return steps, 0.0, math.inf, 0.0
