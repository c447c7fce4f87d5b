"""Antenna arrays on a line."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from fastbeam_kernels.jit import Complexes, Reals

from .. import checks, limits

_SPEED_OF_LIGHT = 299_792_458.0
# Positions this near an even spacing, in wavelengths, are taken as even.
_EVEN_TOLERANCE = 1e-10


class LinearArray:
    """Elements at any positions on a line.

    Parameters
    ----------
    positions
        In wavelengths, or in metres when `frequency` is given. Their order is that of the rows
        of a waveform or an echo.
    frequency
        The carrier frequency in hertz.
    """

    def __init__(self, positions: ArrayLike, frequency: float | None = None) -> None:
        given = checks.vector("positions", checks.reals("positions", positions))
        _require_element_count(len(given))
        if frequency is not None:
            given = given * (checks.positive("frequency", frequency) / _SPEED_OF_LIGHT)
        aperture = float(np.ptp(given))
        limits.require_at_most(
            "the aperture in wavelengths",
            aperture,
            limits.APERTURE_WAVELENGTHS,
            "give positions in wavelengths, or in metres with a frequency in hertz",
        )
        if len(given) > 1 and np.diff(np.sort(given)).min() < 1e-6:
            raise ValueError(
                f"positions has two elements at one place: {checks.shown(given.tolist())} "
                "wavelengths; list each element once, and give any frequency in hertz"
            )
        centred = given - given.mean()
        spacing = aperture / (len(given) - 1) if len(given) > 1 else 0.5
        even = (np.arange(len(given)) - (len(given) - 1) / 2) * spacing
        is_even = np.abs(centred - even).max() <= _EVEN_TOLERANCE
        if not is_even:
            limits.require_at_most(
                "the number of unevenly spaced elements",
                len(given),
                limits.UNEVEN_ELEMENTS,
                "use fewer, or space them evenly in rising order",
            )
        self._given = checks.frozen(given)
        self._positions = checks.frozen(even if is_even else centred)
        self._spacing = spacing if is_even else None
        self._aperture = aperture
        self._slope_energy = float(np.sum((2 * np.pi * self._positions) ** 2))

    @classmethod
    def uniform(cls, elements: int, spacing: float = 0.5, frequency: float | None = None) -> Self:
        """Evenly spaced elements; `spacing` is in wavelengths, or in metres with `frequency`."""
        elements = checks.count("elements", elements)
        _require_element_count(elements)
        return cls(np.arange(elements) * checks.positive("spacing", spacing), frequency)

    @property
    def positions(self) -> Reals:
        """Element positions in wavelengths, centred on their mean."""
        return self._positions

    @property
    def spacing(self) -> float | None:
        """The step in wavelengths if the positions rise evenly, and None otherwise."""
        return self._spacing

    @property
    def aperture(self) -> float:
        """The distance between the outermost elements, in wavelengths."""
        return self._aperture

    @property
    def slope_energy(self) -> float:
        """Σ (2π p)², so that ‖ȧ(θ)‖² is this times cos² θ."""
        return self._slope_energy

    @property
    def spread(self) -> float:
        """The mean square of the elements' phase slopes in sin θ."""
        return self._slope_energy / len(self)

    @property
    def beam_width(self) -> float:
        """About the width of the main lobe in sin θ."""
        return 1 / (self._aperture + 0.5)

    def steering(self, angles: ArrayLike, *, degrees: bool = False) -> Complexes:
        """a(θ)[m] = exp(+j 2π pₘ sin θ), with shape (elements, *angles.shape)."""
        radians = checks.angles("angles", angles, degrees)
        entries = len(self) * radians.size
        limits.require_at_most("elements × angles", entries, limits.ARRAY_ENTRIES, "use fewer")
        return self.steering_at_sines(np.sin(radians))

    def steering_at_sines(self, sines: Reals) -> Complexes:
        """`steering` for values of sin θ, unchecked."""
        phases = np.multiply.outer(2 * np.pi * self._positions, sines)
        vectors = np.empty(phases.shape, np.complex128)
        np.cos(phases, out=vectors.real)
        np.sin(phases, out=vectors.imag)
        return vectors

    def to_list(self) -> list[float]:
        """Positions in wavelengths from which `LinearArray` rebuilds this array, bit for bit."""
        return list(self._given.tolist())

    def __len__(self) -> int:
        return len(self._positions)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, LinearArray) and np.array_equal(self.positions, other.positions)

    def __hash__(self) -> int:
        return hash(tuple(self._positions.tolist()))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._given,)

    def __repr__(self) -> str:
        if self._spacing is not None:
            return f"LinearArray.uniform({len(self)}, spacing={self._spacing:g})"
        return f"LinearArray({checks.shown(self.to_list())})"


def _require_element_count(elements: int) -> None:
    limits.require_at_most("the number of elements", elements, limits.ELEMENTS, "use fewer")
