"""Grids of angles that follow a prior and a beamwidth."""

import numpy as np

from fastbeam_kernels.jit import Reals
from fastbeam_kernels.lowrank.line_grid import rising_grid

from .. import limits
from ..alerts import warn
from ..checks import HALF_PI
from .base import Prior, joined
from .plane.rules import grid_points

_SEEN_SHARE = 0.1


def fair_grid(
    prior: Prior,
    aperture: float,
    points_per_beam: float,
    points: int | None,
    floor: float,
    points_per_scale: float = 3,
) -> tuple[Reals, Reals]:
    """Rising angles, and the density there, where that is over `floor` times its peak.

    With `points` it is the paper's grid, that many angles from −90° to 90°. Otherwise it follows
    the aperture and the prior, and includes every end and jump.
    """
    if points is None:
        angles = piece_grid(prior, points_per_beam * (aperture + 0.5), points_per_scale)
        density = prior.density(angles)
    else:
        angles, density = even_grid(prior, points)
    kept = density > floor * density.max()
    return angles[kept], density[kept]


def even_grid(prior: Prior, points: int) -> tuple[Reals, Reals]:
    """So many angles from −90° to 90°, in each of the prior's angles, and the density there."""
    limits.require_at_most(
        "the number of directions in the grid",
        points**prior.dimensions,
        limits.GRID_POINTS,
        "use fewer points, or leave grid out",
    )
    sides = prior.pieces.reshape(len(prior.pieces), prior.dimensions, -1).swapaxes(0, 1)
    axes = [snapped(np.linspace(-HALF_PI, HALF_PI, points), side[:, :2]) for side in sides]
    angles = axes[0] if prior.dimensions == 1 else grid_points(*axes)
    density = prior.density(angles)
    if not density.any():
        raise ValueError(
            f"grid={points} has no point inside the prior; use more points, or leave grid out"
        )
    if prior.dimensions == 1:
        _warn_of_missed_parts(prior, angles, density)
    return angles, density


def _warn_of_missed_parts(prior: Prior, angles: Reals, density: Reals) -> None:
    parts = joined(prior.pieces[:, :2])

    def masses(rising: Reals, weights: Reals) -> Reals:
        below = np.r_[0.0, weights.cumsum()]
        return (
            below[rising.searchsorted(parts[:, 1], "right")]
            - below[rising.searchsorted(parts[:, 0])]
        )

    seen = masses(angles, density * (angles[1] - angles[0]))
    missed = seen < _SEEN_SHARE * masses(*prior.quadrature(0.0))
    if missed.any():
        warn(
            f"grid={len(angles)} steps over the prior's part at "
            f"{np.degrees(parts[missed][0].mean()):.2f}°, which may then get no power; "
            "use more points, or leave grid out"
        )


def piece_grid(prior: Prior, per_sine: float, per_scale: float) -> Reals:
    """Rising angles with every piece's ends, so many per unit of sin θ and per piece's scale."""
    return rising_grid(prior.pieces.copy(), float(per_sine), float(per_scale))


def snapped(angles: Reals, ends: Reals) -> Reals:
    """Rounding must not push a grid point that falls on an interval's end outside it."""
    nearest = np.rint((ends.reshape(-1) - angles[0]) / (angles[1] - angles[0])).astype(np.int64)
    on_end = np.abs(angles[nearest] - ends.reshape(-1)) < 1e-12
    angles[nearest[on_end]] = ends.reshape(-1)[on_end]
    return angles
