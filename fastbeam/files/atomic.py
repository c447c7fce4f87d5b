"""Writing a file whole or not at all."""

import errno
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from .paths import PathLike, as_path


@contextmanager
def atomic_write(path: PathLike) -> Iterator[BinaryIO]:
    """Yield a binary file that replaces `path` once the block has ended without an error.

    A file that is replaced keeps its permissions, and a symbolic link stays a link.
    """
    given = as_path(path)
    target = Path(os.path.realpath(given))
    require_replaceable(given)
    draft = target.with_name(f".fastbeam-{secrets.token_hex(8)}.tmp")
    try:
        with open(draft, "xb") as file:
            # Some file systems have no permissions, and a new file has none to keep.
            with suppress(OSError):
                shutil.copymode(target, draft)
            yield file
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, target)
    except BaseException as error:
        with suppress(OSError):
            draft.unlink()
        if isinstance(error, OSError) and error.errno and error.filename in (None, str(draft)):
            raise OSError(error.errno, error.strerror, str(given)) from None
        raise
    _sync_folder(target.parent)


def require_replaceable(path: Path) -> None:
    """Refuse a path that holds a folder, a device or a write-protected file."""
    if path.is_dir():
        raise IsADirectoryError(errno.EISDIR, "Is a folder; give a file name", str(path))
    if path.exists() and not path.is_file():
        raise ValueError(f"{path} is not an ordinary file; give another name")
    if path.exists() and not os.access(path, os.W_OK):
        raise PermissionError(errno.EACCES, "Is write-protected", str(path))


def _sync_folder(folder: Path) -> None:
    """Make the new name survive a power cut, where the system can open a folder."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
