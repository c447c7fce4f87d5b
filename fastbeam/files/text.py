"""Text files, in whichever encoding an editor or a spreadsheet saved them."""

import codecs
import re
from contextlib import suppress
from pathlib import Path

from .. import checks
from ..alerts import warn
from .paths import PathLike, as_path, open_input, require_size

TEXT_BYTES = 1 << 28

_CHUNK_BYTES = 1 << 22
# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_GUESSED = "cp1252"
_LINE_WITH_FOREIGN_LETTER = re.compile(r"^[^#\n]*[^\W\x00-\x7f].*", re.MULTILINE)
_BINARY_KINDS = {
    b"PK\x03\x04": "a workbook or a zip archive",
    b"\xd0\xcf\x11\xe0": "an Excel workbook",
    b"\x1f\x8b": "compressed",
    b"\x93NUMPY": "a NumPy array",
    b"MATLAB 5.0 MAT": "a MATLAB file",
    b"MATLAB 7.3 MAT": "a MATLAB file",
    b"%PDF-": "a PDF document",
}


def read_text(
    path: PathLike, what: str, *, most_bytes: int = TEXT_BYTES, letters_matter: bool = False
) -> str:
    """The text of a file in UTF-8, UTF-16 or Windows-1252, with "\\n" for every line end.

    `what` names the file's role in messages, as in "study file". No file says which code page it
    is in: with `letters_matter`, there is a warning if a letter outside a comment depends on that.
    """
    path = as_path(path)
    text, encoding = _decoded(_read_bytes(path, what, most_bytes), path, what)
    # MS-DOS tools end a file with Ctrl-Z, and joined files have marks in the middle.
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\ufeff", "").rstrip("\x1a")
    if (zero := text.find("\0")) >= 0:
        raise ValueError(
            f"{path} is damaged, or not text: line {_line_at(text, zero)} has a zero byte; "
            f"remove it, or save the {what} as plain text in UTF-8"
        )
    if letters_matter and encoding == _GUESSED and (line := _LINE_WITH_FOREIGN_LETTER.search(text)):
        warn(
            f"{path} is not in UTF-8 and was read as Windows-1252, which makes line "
            f"{_line_at(text, line.start())} {checks.shown(line[0])}; save it in UTF-8"
        )
    return text


def _line_at(text: str, place: int) -> int:
    return text.count("\n", 0, place) + 1


def _read_bytes(path: Path, what: str, most_bytes: int) -> bytearray:
    data = bytearray()
    with open_input(path, what, most_bytes) as file:
        # A pipe does not tell its size beforehand.
        while chunk := file.read(_CHUNK_BYTES):
            data += chunk
            require_size(path, len(data), most_bytes)
    return data


def _decoded(data: bytearray, path: Path, what: str) -> tuple[str, str]:
    """The text, and the encoding that gave it."""
    remedy = f"save the {what} as plain text in UTF-8"
    for signature, kind in _BINARY_KINDS.items():
        if data.startswith(signature):
            raise ValueError(f"{path} is {kind}, not text; {remedy}")
    for encoding in _likely_encodings(data):
        with suppress(UnicodeDecodeError):
            return data.decode(encoding), encoding
    raise ValueError(f"{path} is damaged, or not text in UTF-8, UTF-16 or Windows-1252; {remedy}")


def _likely_encodings(data: bytearray) -> tuple[str, ...]:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return (encoding,)
    # Without a mark, UTF-16 shows in the zero that is half of every ASCII character.
    head = data[:4096]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if abs(even - odd) > len(head) / 4:
        return ("utf-16-be" if even > odd else "utf-16-le",)
    return ("utf-8", _GUESSED)
