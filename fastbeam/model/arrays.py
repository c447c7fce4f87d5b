"""Antenna arrays."""

import functools
from abc import ABC, abstractmethod
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from fastbeam_kernels.jit import Complexes, Reals

from .. import checks, limits
from ..alerts import warn
from ..directions import Directions, as_directions
from .operators import FourierOperator, Operator
from .uneven import line_operator

_SPEED_OF_LIGHT = 299_792_458.0
# Positions this near an even spacing, in wavelengths, are taken as even.
_EVEN_TOLERANCE = 1e-10
SAME_PLACE = 1e-6
# Mean spacings in wavelengths. The first catches half a wavelength in metres above 2.2 GHz, and
# the second catches millimetres, or 0.5 taken for metres above 18 GHz.
_PLAUSIBLE_SPACING = (0.07, 30.0)


class Array(ABC):
    """Elements in D dimensions. All that follows from their places comes through `at`."""

    def __init__(self, coordinates: Reals, aperture: float) -> None:
        """Take the positions (M, D), in wavelengths and centred, and their greatest extent."""
        self._wavenumbers = 2 * np.pi * coordinates
        self._aperture = aperture
        self._slope_energy = float(np.sum(self._wavenumbers**2))

    @abstractmethod
    def at(self, angles: Reals) -> Operator:
        """The array's operator at n directions, given in radians and unchecked."""

    @abstractmethod
    def jacobian(self, angles: Reals) -> Reals:
        """(n, D, D): the slope of each direction cosine (row) in each angle (column)."""

    @abstractmethod
    def mirrored(self) -> Self:
        """The array with every position negated, whose steering vectors are the conjugates."""

    @property
    def wavenumbers(self) -> Reals:
        """(M, D): each element's phase for a unit of each direction cosine. Do not write."""
        return self._wavenumbers

    @property
    def aperture(self) -> float:
        """The array's length in wavelengths; in a plane, the diagonal of the box around it."""
        return self._aperture

    @property
    def extents(self) -> Reals:
        """(D,): the distance between the outermost elements along each axis, in wavelengths."""
        return np.asarray(np.ptp(self._wavenumbers, axis=0) / (2 * np.pi))

    @property
    def dimensions(self) -> int:
        """D: 1 for a line, and 2 for a plane."""
        return int(self._wavenumbers.shape[1])

    @property
    def slope_energy(self) -> float:
        """The sum of the squared wavenumbers; on a line, ‖ȧ(θ)‖² is this times cos² θ."""
        return self._slope_energy

    @property
    def spread(self) -> float:
        """The elements' mean square wavenumber."""
        return self._slope_energy / len(self)

    @functools.cached_property
    def covariance(self) -> Reals:
        """(D, D): the mean of the products of the wavenumbers, whose trace is `spread`."""
        products = np.einsum("md,me->de", self._wavenumbers, self._wavenumbers)
        return checks.frozen(products / len(self))

    def slope_energies(self, angles: Reals) -> Reals:
        """(n,): ‖ȧ‖² at n directions. On a plane it is azimuth's plus elevation's."""
        slopes = self.jacobian(angles)
        return np.asarray(len(self) * np.einsum("pai,ab,pbi->p", slopes, self.covariance, slopes))

    @property
    def beam_width(self) -> float:
        """About the width of the main lobe, in direction cosines."""
        return 1 / (self._aperture + 0.5)

    @property
    def beam_widths(self) -> Reals:
        """(D,): `beam_width` along each axis."""
        return 1 / (self.extents + 0.5)

    @property
    def has_coincident_elements(self) -> bool:
        """Whether two elements are in one place, as in a virtual array."""
        ordered = self._wavenumbers[np.lexsort(self._wavenumbers.T)]
        gaps = np.abs(np.diff(ordered, axis=0)).max(axis=1)
        return bool((gaps < 2 * np.pi * SAME_PLACE).any())

    def flat_angles(self, name: str, angles: ArrayLike, degrees: bool) -> tuple[Reals, Any]:
        """A user's angles as `at` takes them, and the shape of a result with a figure for each."""
        return as_directions(name, angles, degrees, self.dimensions)

    def quadrature(self, prior: Any, positive: bool = False) -> Directions:
        """A rule for the prior's mean of this array's patterns, with `positive` weights or not."""
        rule: Directions = prior.quadrature(self._aperture)
        return rule

    def _steering(self, angles: ArrayLike, degrees: bool) -> Complexes:
        radians, shape = self.flat_angles("angles", angles, degrees)
        entries = len(self) * len(radians)
        limits.require_at_most("elements × angles", entries, limits.ARRAY_ENTRIES, "use fewer")
        return self.at(radians).steering().reshape(len(self), *shape)

    @staticmethod
    def _require_size(elements: int, aperture: float) -> None:
        limits.require_at_most("the number of elements", elements, limits.ELEMENTS, "use fewer")
        limits.require_at_most(
            "the aperture in wavelengths",
            aperture,
            limits.APERTURE_WAVELENGTHS,
            "give positions in wavelengths, or in metres with a frequency in hertz",
        )

    def __len__(self) -> int:
        return len(self._wavenumbers)


class LinearArray(Array):
    """Elements at any positions on a line.

    Parameters
    ----------
    positions
        In wavelengths, or in metres when `frequency` is given. Their order is that of the rows
        of a waveform or an echo. Elements may share a place.
    frequency
        The carrier frequency in hertz.
    """

    def __init__(self, positions: ArrayLike, frequency: float | None = None) -> None:
        given = checks.vector("positions", checks.reals("positions", positions))
        given = in_wavelengths(given, frequency)
        self._place(given)
        check_length_unit(given, frequency)

    def _place(self, given: Reals) -> None:
        aperture = float(np.ptp(given))
        self._require_size(len(given), aperture)
        if aperture < SAME_PLACE:
            centred, aperture = np.zeros(len(given)), 0.0
        else:
            centred = given - given.mean()
        spacing = aperture / (len(given) - 1) if len(given) > 1 else 0.5
        step = spacing if given[-1] >= given[0] else -spacing
        even = (np.arange(len(given)) - (len(given) - 1) / 2) * step
        is_even = step != 0 and np.abs(centred - even).max() <= _EVEN_TOLERANCE
        if not is_even:
            limits.require_at_most(
                "the number of unevenly spaced elements",
                len(given),
                limits.UNEVEN_ELEMENTS,
                "use fewer, or space them evenly and list them in order",
            )
        self._given = checks.frozen(given)
        self._positions = checks.frozen(even if is_even else centred)
        self._step = step if is_even else None
        super().__init__(self._positions[:, None], aperture)

    @classmethod
    def restored(cls, positions: ArrayLike) -> Self:
        """The inverse of `to_list`. Any slip of unit was warned of when the array was made."""
        array = cls.__new__(cls)
        array._place(checks.vector("positions", checks.reals("positions", positions)))
        return array

    @classmethod
    def uniform(cls, elements: int, spacing: float = 0.5, frequency: float | None = None) -> Self:
        """Evenly spaced elements; `spacing` is in wavelengths, or in metres with `frequency`."""
        elements = checks.count("elements", elements)
        cls._require_size(elements, 0.0)
        return cls(np.arange(elements) * checks.positive("spacing", spacing), frequency)

    @property
    def positions(self) -> Reals:
        """Element positions in wavelengths, centred on their mean."""
        return self._positions

    @property
    def spacing(self) -> float | None:
        """The step in wavelengths if the positions rise evenly, and None otherwise."""
        return self._step if self._step is not None and self._step > 0 else None

    @property
    def step(self) -> float | None:
        """`spacing`, but negative where the positions fall evenly."""
        return self._step

    def steering(self, angles: ArrayLike, *, degrees: bool = False) -> Complexes:
        """a(θ)[m] = exp(+j 2π pₘ sin θ), with shape (elements, *angles.shape)."""
        return self._steering(angles, degrees)

    def at(self, angles: Reals) -> Operator:
        return self.at_sines(np.sin(angles))

    def at_sines(self, sines: Reals) -> Operator:
        """`at` for values of sin θ, which is a line's one direction cosine."""
        if self._step is None:
            return line_operator(self._wavenumbers, sines)
        return FourierOperator(self._wavenumbers, sines[:, None], self._step)

    def jacobian(self, angles: Reals) -> Reals:
        return np.cos(angles)[:, None, None]

    def slope_energies(self, angles: Reals) -> Reals:
        return self._slope_energy * np.cos(angles) ** 2

    def mirrored(self) -> Self:
        return self.restored(-self._given)

    def to_list(self) -> list[float]:
        """Positions in wavelengths from which `restored` rebuilds this array, bit for bit."""
        return list(self._given.tolist())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, LinearArray) and np.array_equal(self.positions, other.positions)

    def __hash__(self) -> int:
        # The sum turns −0 into the 0 that it equals.
        return hash((self._positions + 0.0).tobytes())

    def __reduce__(self) -> tuple[Any, ...]:
        return self.restored, (self._given,)

    def __repr__(self) -> str:
        if self.spacing is not None:
            return f"LinearArray.uniform({len(self)}, spacing={self.spacing:g})"
        return f"LinearArray({checks.shown(self.to_list())})"


def in_wavelengths(positions: Reals, frequency: float | None) -> Reals:
    """Positions in wavelengths, from metres if there is a `frequency` in hertz."""
    if frequency is None:
        return positions
    return positions * (checks.positive("frequency", frequency) / _SPEED_OF_LIGHT)


def check_length_unit(positions: Reals, frequency: float | None) -> None:
    """Name the likely slip of unit behind an odd spacing of positions, given in wavelengths."""
    places = np.unique(positions, axis=None if positions.ndim == 1 else 0)
    extents = np.atleast_1d(np.ptp(places, axis=0))
    # The step of as many places along the longest side, or over the whole box if that is larger.
    spacing = float(extents.max()) / max(len(places) - 1, 1)
    spacing = max(spacing, float(extents.prod() / len(places)) ** (1 / len(extents)))
    # Places that differ by rounding alone are one.
    if spacing <= 1e-12 * np.abs(places).max():
        return
    if spacing < _PLAUSIBLE_SPACING[0] and frequency is None:
        slip = "if they are in metres, give the frequency in hertz"
    elif spacing < _PLAUSIBLE_SPACING[0]:
        slip = f"check that the frequency, {checks.shown(frequency)}, is in hertz, not MHz or GHz"
    elif spacing > _PLAUSIBLE_SPACING[1] and frequency is not None:
        slip = "with a frequency they must be in metres, not in millimetres or wavelengths"
    else:
        return
    message = f"the positions are on average {spacing:.2g} wavelengths apart; {slip}"
    if spacing < SAME_PLACE:
        raise ValueError(message)
    warn(message)
