"""Numeric arrays in MAT-files of version 5 to 7.

SciPy's reader does not serve for files from elsewhere: it cannot list a file that holds a string
or an object, it trusts the lengths that a file states, and one damaged type code crashes Python.
"""

import io
import math
import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from .numpy_files import Stored, damage_reported

HEADER_BYTES = 128

_TYPES = {
    1: "i1",
    2: "u1",
    3: "i2",
    4: "u2",
    5: "i4",
    6: "u4",
    7: "f4",
    9: "f8",
    12: "i8",
    13: "u8",
}
_COMPRESSED = 15
_NUMERIC_CLASSES = range(6, 16)
_LOGICAL, _COMPLEX = 0x200, 0x800
_TAG_BYTES = 8
# Enough of a variable, compressed or not, to hold its class, shape and name.
_DESCRIPTION_BYTES = 4096


def version_5_arrays(file: IO[bytes], byte_order: str, path: Path) -> dict[str, Stored]:
    """The numeric variables by name. `byte_order` is "<" or ">"."""
    arrays = {}
    end = file.seek(0, io.SEEK_END)
    position = HEADER_BYTES
    while position < end:
        file.seek(position)
        kind, length = struct.unpack(byte_order + "II", file.read(_TAG_BYTES))
        variable = _Variable(file, path, byte_order, file.tell(), length, kind == _COMPRESSED)
        position += _TAG_BYTES + length
        if position > end:
            raise EOFError("it ends inside a variable")
        flags, name, shape = variable.description(variable.fields(_DESCRIPTION_BYTES))
        if name and not flags & _LOGICAL:
            dtype = np.dtype(complex if flags & _COMPLEX else float)
            arrays[name] = Stored(shape, dtype, variable.read)
    return arrays


@dataclass(frozen=True)
class _Variable:
    """A run of fields: flags, shape, name, real parts and imaginary parts."""

    file: IO[bytes]
    path: Path
    byte_order: str
    start: int
    length: int
    is_compressed: bool

    def fields(self, most_bytes: int, whole: bool = False) -> Iterator[tuple[int, memoryview]]:
        """The type code and the bytes of each field within the first `most_bytes`."""
        self.file.seek(self.start)
        data = memoryview(self.file.read(self.length if whole else min(self.length, most_bytes)))
        if self.is_compressed:
            inflater = zlib.decompressobj()
            data = memoryview(inflater.decompress(data, most_bytes))[_TAG_BYTES:]
            if whole and not inflater.eof:
                raise EOFError("a compressed variable does not end where it should")
        while True:
            kind, length = struct.unpack_from(self.byte_order + "II", data)
            if kind >> 16:
                # A field of up to four bytes shares its tag's eight.
                yield kind & 0xFFFF, data[4 : 4 + (kind >> 16)]
                length = 0
            else:
                yield kind, data[_TAG_BYTES : _TAG_BYTES + length]
            data = data[_TAG_BYTES + length + -length % 8 :]

    def description(
        self, fields: Iterator[tuple[int, memoryview]]
    ) -> tuple[int, str, tuple[int, ...]]:
        """The flags, name and shape. The name is empty unless the variable is numeric."""
        (flags,) = struct.unpack_from(self.byte_order + "I", next(fields)[1])
        if flags & 0xFF not in _NUMERIC_CLASSES:
            return flags, "", ()
        shape = tuple(np.frombuffer(next(fields)[1], self.byte_order + "u4").tolist())
        return flags, bytes(next(fields)[1]).decode("latin-1"), shape

    def read(self) -> NDArray[Any]:
        with damage_reported(self.path):
            size = math.prod(self.description(self.fields(_DESCRIPTION_BYTES))[2])
            fields = self.fields(_DESCRIPTION_BYTES + 16 * size, whole=True)
            flags, _, shape = self.description(fields)
            real = self._numbers(*next(fields), shape)
            if not flags & _COMPLEX:
                return real
            values = real.astype(np.complex128)
            values.imag = self._numbers(*next(fields), shape)
            return values

    def _numbers(self, kind: int, data: memoryview, shape: tuple[int, ...]) -> NDArray[Any]:
        if kind not in _TYPES:
            raise ValueError(f"{kind} is no type of number")
        return np.frombuffer(data, self.byte_order + _TYPES[kind]).reshape(shape, order="F")
