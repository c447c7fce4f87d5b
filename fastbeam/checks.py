"""Argument checks. Each returns a clean value, or names the argument, the value and the remedy.

Arrays come back C-ordered, writable and in double precision, so that a kernel compiles once.
They may be the caller's own array: never write to them.
"""

import difflib
import math
import numbers
import reprlib
from collections.abc import Collection
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fastbeam_kernels.jit import Complexes, Reals

from . import limits

HALF_PI = math.pi / 2
# π/2 in single precision lies this far outside the range.
_ANGLE_SLACK = 1e-7

T = TypeVar("T")


def shown(value: object) -> str:
    """A value as an error message shows it: short, and without NumPy's wrappers."""
    return reprlib.repr(value.item() if isinstance(value, np.generic) else value)


def instance(name: str, value: object, kind: type[T], example: str) -> T:
    """An object of a given class."""
    if not isinstance(value, kind):
        raise TypeError(f"{name} must be a {kind.__name__}, not {shown(value)}; pass {example}")
    return value


def flag(name: str, value: object) -> bool:
    """True or False."""
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, not {shown(value)}")
    return bool(value)


def number(name: str, value: object) -> float:
    """One finite real number."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a real number, not {shown(value)}")
    if not math.isfinite(value):
        raise ValueError(f"{name} must be a finite number, not {shown(value)}")
    return float(value)


def positive(name: str, value: object) -> float:
    """One finite number above zero."""
    result = number(name, value)
    if result <= 0:
        raise ValueError(f"{name} must be above 0, not {shown(value)}")
    return result


def count(name: str, value: object, least: int = 1) -> int:
    """A whole number. 1e6 and MATLAB's 8.0 count as whole."""
    if isinstance(value, numbers.Integral) and not isinstance(value, bool):
        whole = int(value)
    else:
        real = number(name, value)
        if not real.is_integer():
            raise TypeError(f"{name} must be a whole number, not {shown(value)}")
        whole = int(real)
    if whole < least:
        raise ValueError(f"{name} must be {least} or more, not {shown(value)}")
    return whole


def seed(value: object) -> int:
    """A seed for NumPy's generators."""
    return count("seed", value, least=0)


def grid(value: object) -> int | None:
    """A number of grid points, or None to have it chosen."""
    if value is None:
        return None
    points = count("grid", value, least=2)
    limits.require_at_most("grid", points, limits.GRID_POINTS, "use fewer points or leave it out")
    return points


def choice(name: str, value: object, known: Collection[str]) -> str:
    """One of the `known` names, in any letter case."""
    if isinstance(value, str) and value.lower() in known:
        return value.lower()
    listed = ", ".join(repr(option) for option in known)
    if not isinstance(value, str):
        raise TypeError(f"{name} must be a name, not {shown(value)}; use one of {listed}")
    nearest = difflib.get_close_matches(value.lower(), known, n=1)
    hint = f" (did you mean {nearest[0]!r}?)" if nearest else ""
    raise ValueError(f"unknown {name} {value!r}{hint}; use one of {listed}")


def _finite_array(name: str, value: object, kinds: str, dtype: type, noun: str) -> NDArray[Any]:
    if np.ma.is_masked(value):
        raise ValueError(f"{name} has masked entries; fill or remove them first")
    try:
        given = np.asarray(value)
    except ValueError:
        raise ValueError(f"{name} has rows of unequal length: {shown(value)}") from None
    if given.dtype.kind not in kinds:
        raise TypeError(f"{name} must hold {noun}, not {shown(value)}")
    limits.require_at_most(f"the size of {name}", given.size, limits.ARRAY_ENTRIES, "split it up")
    array: NDArray[Any] = np.require(given, dtype, ("C", "A", "W", "E"))
    finite = np.isfinite(array)
    if not finite.all():
        index = tuple(int(i) for i in np.argwhere(~finite)[0])
        place = f"{name}{list(index)}" if index else name
        raise ValueError(f"{place} is {array[index]}; every value must be finite")
    return array


def reals(name: str, value: ArrayLike) -> Reals:
    """An array of finite real numbers, of any shape."""
    return _finite_array(name, value, "iuf", np.float64, "real numbers")


def complexes(name: str, value: ArrayLike) -> Complexes:
    """An array of finite complex numbers, of any shape."""
    return _finite_array(name, value, "iufc", np.complex128, "numbers")


def vector(name: str, array: Reals) -> Reals:
    """A flat, non-empty array, from a scalar, a row or a column."""
    if array.size == 0:
        raise ValueError(f"{name} is empty; give at least one value")
    if array.size != max(array.shape, default=1):
        raise ValueError(f"{name} has shape {array.shape}; give a flat list of values")
    return array.reshape(-1)


def angles(name: str, value: ArrayLike, degrees: bool) -> Reals:
    """Angles from broadside, of any shape, in radians."""
    given = reals(name, value)
    radians = np.radians(given) if flag("degrees", degrees) else given
    if given.size and np.abs(radians).max() > HALF_PI + _ANGLE_SLACK:
        worst = given.flat[np.abs(given).argmax()]
        if degrees:
            raise ValueError(
                f"{name} has {worst:g}°, beyond ±90°; measure angles from the array's broadside"
            )
        raise ValueError(f"{name} has {worst:g} rad, beyond ±π/2; for degrees, pass degrees=True")
    return np.asarray(np.clip(radians, -HALF_PI, HALF_PI))


def snr_db(value: ArrayLike) -> Reals:
    """Signal-to-noise ratios in decibels, of any shape."""
    levels = reals("snr_db", value)
    limits.require_at_most("the length of snr_db", levels.size, limits.SNRS, "use fewer SNRs")
    if levels.size and np.abs(levels).max() > limits.SNR_DB:
        worst = levels.flat[np.abs(levels).argmax()]
        raise ValueError(
            f"snr_db has {worst:g}, beyond ±{limits.SNR_DB} dB; give decibels, not a ratio"
        )
    return levels


def frozen(array: Reals) -> Reals:
    """A read-only copy, for an immutable object to keep."""
    copy = np.array(array)
    copy.flags.writeable = False
    return copy


def unwrapped(array: Reals) -> Any:
    """A float where the caller gave a scalar, and the array otherwise."""
    return float(array) if np.ndim(array) == 0 else array
