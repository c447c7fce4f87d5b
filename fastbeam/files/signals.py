"""Echoes and waveforms from NumPy's and MATLAB's files."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from fastbeam_kernels.jit import Complexes

from .. import checks, limits
from ..model.radar import Radar, as_radar
from . import design_file, exports
from .matlab_files import is_mat_file, mat_arrays
from .matlab_v5 import HEADER_BYTES
from .numpy_files import NPY_SIGNATURE, NPZ_SIGNATURE, Stored, npy_array, npz_arrays
from .paths import PathLike, as_path, open_input

ORDERS = {"numpy": "(n, rx, samples)", "matlab": "(rx, samples, n)"}

Shape = tuple[int, ...]

_NAMES_SHOWN = 12


def read_echoes(
    path: PathLike, radar: Radar, *, variable: str | None = None, order: str | None = None
) -> Complexes:
    """The echoes in a .npy, .npz or .mat file, with shape (n, rx, samples) even if n is 1.

    Parameters
    ----------
    variable
        The array to read. By default the one named "echoes", or the only one that fits the radar.
    order
        "numpy" for (n, rx, samples) or "matlab" for (rx, samples, n). By default whichever fits;
        if both do, MATLAB's in a .mat file and NumPy's in any other.
    """
    path = as_path(path)
    one = (as_radar(radar).rx, radar.samples)
    allowed = list(ORDERS) if order is None else [checks.choice("order", order, ORDERS)]

    def orders_that_fit(shape: Shape) -> list[str]:
        fits = {"numpy": shape[1:] == one, "matlab": shape[:-1] == one}
        return [name for name in allowed if _is_one(shape, one) or (fits[name] and 0 not in shape)]

    with _opened(path, "file of echoes") as (native_order, arrays):
        if variable is None:
            # With as many receivers as transmitters, a waveform has the shape of an echo.
            arrays = {name: stored for name, stored in arrays.items() if name != "waveform"}
        name = _chosen(path, arrays, variable, "echoes", lambda shape: bool(orders_that_fit(shape)))
        shape = arrays[name].shape
        _require_entries(path, arrays[name], limits.ECHO_ENTRIES)
        orders = orders_that_fit(shape)
        if not orders:
            raise ValueError(
                f"{_label(path, name)} has shape {shape}, but the radar's (rx, samples) is {one}; "
                f"save one echo of that shape, or {' or '.join(ORDERS[each] for each in allowed)}"
            )
        echoes = arrays[name].read()
    if echoes.ndim == 3 and (native_order if native_order in orders else orders[0]) == "matlab":
        echoes = np.moveaxis(echoes, -1, 0)
    return checks.complexes(_label(path, name), echoes).reshape(-1, *one)


def read_waveform(
    path: PathLike, radar: Radar | None = None, *, variable: str | None = None
) -> Complexes:
    """The (tx, samples) waveform in a .npy, .npz or .mat file, a design file or an export.

    It comes back as it was saved: `project` gives it a radar's energy and peak limit.

    Parameters
    ----------
    radar
        If given, the waveform must have its shape.
    variable
        The array to read. By default the one named "waveform", or the only one that fits.
    """
    path = as_path(path)
    expected = None if radar is None else (as_radar(radar).tx, radar.samples)

    def fits(shape: Shape) -> bool:
        return _is_one(shape, expected) if expected else len(shape) == 2 and min(shape) > 1

    if path.suffix.lower() == ".csv":
        name, waveform = "", exports.read_csv_waveform(path)
    else:
        with _opened(path, "waveform file") as (_, arrays):
            _require_known_format(path, arrays)
            name = _chosen(path, arrays, variable, "waveform", fits)
            _require_entries(path, arrays[name], limits.WAVEFORM_ENTRIES)
            waveform = arrays[name].read()
    label, shape = _label(path, name), waveform.shape
    if expected and not fits(shape):
        remedy = (
            "it looks transposed, so save it with one row for each element (X.' in MATLAB)"
            if shape == expected[::-1]
            else "use the radar that it was made for"
        )
        raise ValueError(
            f"{label} has shape {shape}, but the radar's (tx, samples) is {expected}; {remedy}"
        )
    if not expected and (len(shape) != 2 or 0 in shape):
        raise ValueError(f"{label} has shape {shape}; save a waveform as a (tx, samples) matrix")
    return checks.complexes(label, waveform).reshape(expected or shape)


@contextmanager
def _opened(path: Path, what: str) -> Iterator[tuple[str, dict[str, Stored]]]:
    """The order of axes that is usual in this kind of file, and its arrays."""
    with open_input(path, what) as file:
        header = file.read(HEADER_BYTES)
        if header.startswith(NPY_SIGNATURE):
            yield "numpy", {"": npy_array(file, path)}
        elif header.startswith(NPZ_SIGNATURE):
            yield "numpy", npz_arrays(file, path)
        elif is_mat_file(header):
            with mat_arrays(file, header, path) as arrays:
                yield "matlab", arrays
        else:
            raise ValueError(
                f"{path} is {'not' if header else 'empty, not'} a .npy, a .npz or a .mat file of "
                "version 5 or later; write it with numpy.save, or MATLAB's or Octave's save -v7"
            )


def _is_one(shape: Shape, matrix: Shape) -> bool:
    """Whether a shape is that of the matrix, which may be flat if it has one row or column."""
    return shape == matrix or (1 in matrix and shape == (max(matrix),))


def _label(path: Path, name: str) -> str:
    return f"{path}: {name or 'the array'}"


def _chosen(
    path: Path,
    arrays: dict[str, Stored],
    variable: str | None,
    usual: str,
    fits: Callable[[Shape], bool],
) -> str:
    """The name of the array to read."""
    numeric = {name: stored for name, stored in arrays.items() if stored.dtype.kind in "iufc"}
    wanted = usual if variable is None else checks.instance("variable", variable, str, "a name")
    if not numeric or (wanted in arrays and wanted not in numeric):
        raise ValueError(
            f"{path} holds no array of numbers for the {usual}; save a plain array, "
            "not a struct, a cell array or Python objects, which fastbeam never unpickles"
        )
    if variable is not None:
        if "" in numeric:
            raise ValueError(f"{path} holds one array, which has no name; leave variable out")
        candidates = [variable] if variable in numeric else []
        fault = f"no array of numbers named {variable!r}"
    else:
        fitting = [name for name, stored in numeric.items() if fits(stored.shape)]
        candidates = [usual] if usual in numeric else fitting or [*numeric]
        fault = f"{'several arrays' if fitting else 'no array'} of the right shape for the {usual}"
    if len(candidates) == 1:
        return candidates[0]
    listed = [f"{name} {numeric[name].shape}" for name in candidates or numeric]
    raise ValueError(
        f"{path} has {fault}, among {', '.join(listed[:_NAMES_SHOWN])}"
        f"{', …' * (len(listed) > _NAMES_SHOWN)}; name one with variable= or --variable"
    )


def _require_entries(path: Path, stored: Stored, most: int) -> None:
    remedy = "save smaller arrays, in several files"
    limits.require_at_most(f"the size of the array in {path}", stored.size, most, remedy)


def _require_known_format(path: Path, arrays: dict[str, Stored]) -> None:
    """Refuse a design file or an export from a later release, whose conventions may differ."""
    version = arrays.get("format_version")
    if version is None or version.size != 1 or version.dtype.kind not in "iufc":
        return
    for mark, module in (("description", design_file), ("tx_positions_wavelengths", exports)):
        if mark in arrays:
            found = version.read().real.item()
            design_file.require_known_version(path, found, module.FORMAT_VERSION)
