"""Paths as arguments, and what every reader checks before it reads."""

import errno
import os
from pathlib import Path
from typing import BinaryIO

from .. import checks, limits

PathLike = str | os.PathLike[str]


def as_path(path: object) -> Path:
    """The `path` argument of a public function, with any leading ~ expanded."""
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must be a file name or a Path, not {checks.shown(path)}")
    return Path(os.path.expanduser(path))


def open_input(path: Path, what: str, most_bytes: int = limits.FILE_BYTES) -> BinaryIO:
    """Open a file of at most `most_bytes` for reading. `what` names its role in messages."""
    if not path.exists():
        raise FileNotFoundError(errno.ENOENT, f"No such {what}", str(path))
    if path.is_dir():
        raise IsADirectoryError(errno.EISDIR, f"Is a folder; name the {what} itself", str(path))
    require_size(path, path.stat().st_size, most_bytes)
    return open(path, "rb")


def require_size(path: Path, size: int, most_bytes: int) -> None:
    """Refuse a file of more than `most_bytes`."""
    remedy = "check that it is the right file, or split it"
    limits.require_at_most(f"the size of {path} in bytes", size, most_bytes, remedy)
