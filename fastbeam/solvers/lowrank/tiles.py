"""A start in which each column is a chirp that lights its own tile of the prior.

Random mixtures of the relaxation's columns have zeros across the aperture, around which the phase
winds. An ascent under the peak limit cannot unwind them, and each one scatters power. A chirp has
none.
"""

from collections.abc import Iterator

import numpy as np

from fastbeam_kernels.jit import Complexes, Reals

from ...model.arrays import Array


def tiled_chirps(array: Array, cosines: Reals, mass: Reals, shares: Reals) -> Complexes:
    """Columns (M, K) with the energies `shares` (K,), for `mass` (n,) at `cosines` (n, D).

    By stationary phase, an element radiates towards the slope of the phase at its place. So that
    slope should transport the elements to the tile's mass.
    """
    if array.dimensions == 1:
        phases = _on_line(array.wavenumbers[:, 0], np.ones(len(array)), cosines, mass, shares)
    else:
        phases = _on_plane(array, cosines, mass, shares)
    return _phasors(phases) * np.sqrt(shares / len(array))


def opposed_chirps(
    array: Array, loads: Reals, cosines: Reals, mass: Reals, tiles: int
) -> Complexes:
    """Unit phasors (M, 2·tiles) for a line: two chirps sweep each tile in opposite senses.

    Every direction is then lit from both sides of the array's centre, as a narrow CRB needs. Each
    element dwells on a share of the tile's mass that goes as its `loads` (M,).
    """
    wavenumbers, shares = array.wavenumbers[:, 0], np.full(tiles, 1 / tiles)
    sweeps = [
        sense * _on_line(sense * wavenumbers, loads, cosines, mass, shares) for sense in (1, -1)
    ]
    return _phasors(np.hstack(sweeps))


def _phasors(phases: Reals) -> Complexes:
    # Single precision is ample for a start, and its sines are ten times as quick.
    rounded = phases.astype(np.float32)
    return np.asarray(np.cos(rounded) + 1j * np.sin(rounded), np.complex128)


def _on_line(wavenumbers: Reals, loads: Reals, cosines: Reals, mass: Reals, shares: Reals) -> Reals:
    """The phases (M, K) of the map from each quantile of the elements' loads to the tile's."""
    order, phases = wavenumbers.argsort(), np.zeros((len(wavenumbers), len(shares)))
    passed = loads[order].cumsum()
    quantiles = shares.cumsum()[:, None] - shares[:, None] * (passed[:-1] / passed[-1])
    slopes = np.interp(quantiles, (mass.cumsum() - mass / 2) / mass.sum(), cosines[:, 0])
    phases[order[1:]] = np.cumsum(slopes * np.diff(wavenumbers[order]), axis=1).T
    return phases


def _on_plane(array: Array, cosines: Reals, mass: Reals, shares: Reals) -> Reals:
    """The phases (M, K) of the linear map from the elements' mean and covariance to the tile's."""
    wavenumbers, root = array.wavenumbers, _square_root(array.covariance)
    inverse, phases = np.linalg.pinv(root, 1e-6), []
    for centre, covariance in _tiles(cosines, mass, shares):
        slope = inverse @ _square_root(root @ covariance @ root) @ inverse
        phases.append(np.sum(wavenumbers * (centre + wavenumbers @ slope / 2), axis=1))
    return np.transpose(phases)


def _tiles(cosines: Reals, mass: Reals, shares: Reals) -> Iterator[tuple[Reals, Reals]]:
    """Each tile's mean and covariance. A cut runs across the longest axis of what it divides."""
    mass = mass / mass.sum()
    offsets = cosines - (centre := mass @ cosines)
    covariance = (offsets.T * mass) @ offsets
    if len(shares) == 1 or len(mass) == 1:
        yield from [(centre, covariance)] * len(shares)
        return
    order, half = np.argsort(offsets @ np.linalg.eigh(covariance)[1][:, -1]), len(shares) // 2
    cut = mass[order].cumsum().searchsorted(shares[:half].sum() / shares.sum())
    sides = np.split(order, [min(max(cut, 1), len(order) - 1)])
    for side, side_shares in zip(sides, (shares[:half], shares[half:]), strict=True):
        yield from _tiles(cosines[side], mass[side], side_shares)


def _square_root(matrix: Reals) -> Reals:
    values, vectors = np.linalg.eigh(matrix)
    return np.asarray(vectors * np.sqrt(values.clip(0)) @ vectors.T)
