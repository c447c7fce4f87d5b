"""Projected gradient ascent with Nesterov's momentum, for any objective and feasible set.

The variable is a factor X of R = X Xᴴ at unit energy, as columns in lanes. Where the feasible set
does not pool the lanes, each is an ascent of its own from another start.
"""

from typing import NamedTuple, Protocol

from ..jit import Reals, kernel
from ..projection import PeakLimit
from ..simd.columns import aligned_vector, copy, inner, pooled
from ..simd.lanes import LANES, greater, load, root, splat, store, where_less

TINY = 1e-150
# A step is a little shorter than the secant allows, and grows back by this factor at each step.
_CURVATURE_MARGIN = 1.2
_CURVATURE_DECAY = 0.96
# A start that trails the leader by some share has settled at this part of that share.
_TRAILING_SLACK = 0.1


class State(NamedTuple):
    """An ascent between two steps. The first five have the columns' shape, the next four (8,)."""

    columns: Reals
    gradient: Reals
    """∂φ/∂X*, which is T X for φ = tr(T R)."""
    last_columns: Reals
    last_gradient: Reals
    lookahead: Reals
    value: Reals
    residual: Reals
    """The length of the last projected gradient step, relative to the gradient."""
    curvature: Reals
    """L, the inverse of the step length."""
    age: Reals
    """Steps since the momentum was restarted."""
    unit: float
    """Added to |⟨x, g⟩| and |value| where they set a scale, if they can be near zero."""


@kernel
def new_state(start: Reals, unit: float) -> State:
    """The `State` of an ascent from the columns `start` (M, 16·groups), which may be infeasible."""
    full = aligned_vector(5 * start.size).reshape(5, len(start), start.shape[1])
    lanes = aligned_vector(4 * LANES).reshape(4, LANES)
    copy(start, full[0])
    x, gradient, last_x, last_gradient, lookahead = full[0], full[1], full[2], full[3], full[4]
    return State(
        x, gradient, last_x, last_gradient, lookahead, lanes[0], lanes[1], lanes[2], lanes[3], unit
    )


class Objective(Protocol):
    """A function φ of the columns."""

    def evaluate(self, state: State, pool: bool, steps_left: int) -> None:
        """Set `state.gradient` and `state.value`, which is that of all lanes if `pool` is set."""


@kernel
def restart(state: State, feasible: PeakLimit) -> None:
    """Make the columns feasible, and forget any earlier motion."""
    store(state.age, 0, splat(0.0))
    feasible.project(state.columns)
    copy(state.columns, state.last_columns)


@kernel
def advance(state: State, feasible: PeakLimit) -> None:
    """x ← project(y + (g(y) − ν y)/L), from the columns x and their gradient g.

    y = x + β (x − x₋) is Nesterov's point, with β restarted when a step goes back, and g(y) is
    extrapolated likewise, so that the objective is only ever evaluated at feasible columns.
    ν = ⟨x, g⟩, and L follows the secant curvature but stays above |ν|: at L = ν this is the power
    method.
    """
    x, g, last_x, last_g = state.columns, state.gradient, state.last_columns, state.last_gradient
    halves, pool = x.size // LANES, feasible.pool
    radial, last_radial = pooled(inner(x, g), pool), pooled(inner(last_x, last_g), pool)
    scale = greater(radial, 0.0 - radial) + (state.unit + TINY)
    # At a fixed energy, a gradient that only grows has not changed.
    rescale = scale / greater(greater(last_radial, 0.0 - last_radial) + state.unit, 1e-3 * scale)
    moved, changed = splat(0.0), splat(0.0)
    for half in range(halves):
        at = LANES * half
        move = load(x, at) - load(last_x, at)
        change = load(g, at) - rescale * load(last_g, at) - radial * move
        moved += move * move
        changed += change * change
    moved, changed = pooled(moved, pool), pooled(changed, pool)
    # Under this length a move is rounding error, and tells nothing of the curvature.
    secant = where_less(moved, 1e-16, 0.0, root(changed / (moved + TINY)))
    secant = where_less(secant, scale, scale, _CURVATURE_MARGIN * secant)
    curvature = greater(_CURVATURE_DECAY * load(state.curvature, 0), secant)
    age = load(state.age, 0)
    momentum, step = age / (age + 3.0), 1.0 / curvature
    keep = 1.0 - radial * step
    for half in range(halves):
        at = LANES * half
        here, slope = load(x, at), load(g, at)
        ahead = here + momentum * (here - load(last_x, at))
        store(x, at, keep * ahead + step * (slope + momentum * (slope - load(last_g, at))))
        store(last_x, at, here)
        store(last_g, at, slope)
        store(state.lookahead, at, ahead)
    feasible.project(x)
    onward, length = splat(0.0), splat(0.0)
    for half in range(halves):
        at = LANES * half
        pull = load(x, at) - load(state.lookahead, at)
        onward += pull * (load(x, at) - load(last_x, at))
        length += pull * pull
    store(state.age, 0, where_less(pooled(onward, pool), 0.0, 0.0, age + 1.0))
    store(state.curvature, 0, curvature)
    store(state.residual, 0, root(pooled(length, pool)) * curvature / scale)


@kernel
def ascend(
    objective: Objective,
    feasible: PeakLimit,
    state: State,
    fresh: bool,
    tolerance: float,
    enough: float,
    history: Reals,
) -> tuple[int, bool]:
    """Take up to len(history) steps; return their number, and whether the ascent has settled.

    It has when every lane's residual is under `tolerance`, or the best value is `enough`. Each row
    of `history` (steps, 2) gets the best lane's value and residual. `fresh` restarts it first.
    """
    value, residual = state.value, state.residual
    for step in range(-1 if fresh else 0, len(history)):
        if step < 0:
            restart(state, feasible)
        else:
            advance(state, feasible)
        objective.evaluate(state, feasible.pool, len(history) - 1 - step)
        if step < 0:
            continue
        leader = 0
        for lane in range(LANES):
            if value[lane] > value[leader]:
                leader = lane
        history[step, 0], history[step, 1] = value[leader], residual[leader]
        settled = True
        for lane in range(LANES):
            shortfall = (value[leader] - value[lane]) / (abs(value[leader]) + state.unit + TINY)
            settled &= residual[lane] < tolerance + _TRAILING_SLACK * shortfall
        if settled or value[leader] >= enough:
            return step + 1, True
    return len(history), False
