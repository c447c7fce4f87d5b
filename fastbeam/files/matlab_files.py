"""Numeric arrays in MATLAB's files, each described before it is read, in MATLAB's own shape."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from ..runtime.extras import import_extra
from .matlab_v5 import version_5_arrays
from .numpy_files import Stored, damage_reported

_VERSION_5 = {b"\x00\x01IM": "<", b"\x01\x00MI": ">"}
_VERSION_7_3 = (b"\x00\x02IM", b"\x02\x00MI")
_NUMERIC = {"double", "single", *(f"{u}int{bits}" for u in ("", "u") for bits in (8, 16, 32, 64))}


def is_mat_file(header: bytes) -> bool:
    """Whether a file that starts so is a MAT-file of version 5 to 7.3."""
    return header[124:128] in (*_VERSION_5, *_VERSION_7_3) or header.startswith(b"MATLAB")


@contextmanager
def mat_arrays(file: IO[bytes], header: bytes, path: Path) -> Iterator[dict[str, Stored]]:
    """The numeric arrays at the top level of an open MAT-file, by name."""
    if header[124:128] in _VERSION_7_3 or header.startswith(b"MATLAB 7.3"):
        h5py = import_extra("h5py", "hdf5", f"reading the version 7.3 MAT-file {path}")
        with damage_reported(path):
            store = h5py.File(file, "r")
        with store:
            with damage_reported(path):
                arrays = dict(_hdf5_arrays(h5py, store, path))
            yield arrays
    else:
        with damage_reported(path):
            if header[124:128] not in _VERSION_5:
                raise EOFError("its header is incomplete")
            arrays = version_5_arrays(file, _VERSION_5[header[124:128]], path)
        yield arrays


def _hdf5_arrays(h5py: Any, store: Any, path: Path) -> Iterator[tuple[str, Stored]]:
    for name in store:
        # A link or external storage would have this read some other file.
        if not isinstance(store.get(name, getlink=True), h5py.HardLink):
            continue
        item = store[name]
        if not isinstance(item, h5py.Dataset) or item.external or item.is_virtual:
            continue
        kind = item.attrs.get("MATLAB_class", "double")
        is_numeric = (kind.decode() if isinstance(kind, bytes) else kind) in _NUMERIC
        if is_numeric and not item.attrs.get("MATLAB_empty", 0):
            yield name, _hdf5_array(item, path)


def _hdf5_array(dataset: Any, path: Path) -> Stored:
    """HDF5 lists MATLAB's axes last to first, and holds a complex number as two fields."""
    is_complex = dataset.dtype.names == ("real", "imag") and dataset.dtype.itemsize <= 16

    def read() -> NDArray[Any]:
        with damage_reported(path):
            if not is_complex:
                return np.asarray(dataset[()]).T
            return dataset.astype([("real", "f8"), ("imag", "f8")])[()].view(np.complex128).T

    return Stored(dataset.shape[::-1], np.dtype(complex) if is_complex else dataset.dtype, read)
