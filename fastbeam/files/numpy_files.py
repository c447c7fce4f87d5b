"""Arrays in .npy and .npz files, each described before it is read, and never unpickled."""

import io
import math
import zipfile
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

NPY_SIGNATURE = b"\x93NUMPY"
NPZ_SIGNATURE = b"PK"

_HEADER_BYTES = 1 << 14


@dataclass(frozen=True)
class Stored:
    """An array that is still in its file. Check its size and type before calling `read`."""

    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    read: Callable[[], NDArray[Any]]

    @property
    def size(self) -> int:
        return math.prod(self.shape)


@contextmanager
def damage_reported(path: Path) -> Iterator[None]:
    """Turn the many ways in which a format's parser fails on a broken file into one message."""
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:
        cause = str(error).partition("\n")[0] or type(error).__name__
        raise ValueError(
            f"{path} is truncated or damaged ({cause}); copy or save it again"
        ) from error


def npy_array(file: IO[bytes], path: Path) -> Stored:
    """The array in an open .npy file."""
    return _described(lambda: nullcontext(file), path.stat().st_size, path)


def npz_arrays(file: IO[bytes], path: Path) -> dict[str, Stored]:
    """The arrays in an open .npz file, by name."""
    with damage_reported(path):
        archive = zipfile.ZipFile(file)

    def described(member: zipfile.ZipInfo) -> Stored:
        return _described(lambda: archive.open(member), member.file_size, path)

    return {
        member.filename.removesuffix(".npy"): described(member)
        for member in archive.infolist()
        if member.filename.endswith(".npy")
    }


def _described(
    opened: Callable[[], AbstractContextManager[IO[bytes]]], length: int, path: Path
) -> Stored:
    def read() -> NDArray[Any]:
        with damage_reported(path), opened() as stream:
            if math.prod(shape) * dtype.itemsize > length:
                raise EOFError(f"{length:,} bytes cannot hold an array of shape {shape}")
            stream.seek(0)
            return npy.read_array(stream, allow_pickle=False)

    with damage_reported(path), opened() as stream:
        stream.seek(0)
        # NumPy would read a header of whatever length the file claims.
        header = io.BytesIO(stream.read(_HEADER_BYTES))
        is_first_version = npy.read_magic(header) == (1, 0)
        read_header = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
        shape, _, dtype = read_header(header)
    return Stored(shape, dtype, read)
