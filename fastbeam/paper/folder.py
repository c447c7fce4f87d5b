"""The output folder. Its record lists the files that a later run may replace."""

import json
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock

import fastbeam as fb

from ..files.atomic import atomic_write, require_replaceable
from ..files.paths import open_input

RECORD = "paper.json"
FORMAT_VERSION = 1

_FORMAT = "fastbeam paper"
_LOCK = ".fastbeam-paper.lock"


def require_free(folder: Path, names: Sequence[str]) -> None:
    """Refuse a folder in which writing `names` would replace what no earlier run wrote."""
    ours = _recorded(folder)
    for name in (RECORD, *names):
        if name not in ours and os.path.lexists(folder / name):
            raise ValueError(
                f"{folder / name} is not from `fastbeam paper` and would be overwritten; "
                "move it, or choose another folder"
            )
        require_replaceable(folder / name)


@contextmanager
def claimed(folder: Path, names: Sequence[str]) -> Iterator[None]:
    """Hold the folder while `names` are written, in place of any earlier run's."""
    folder.mkdir(parents=True, exist_ok=True)
    with FileLock(folder / _LOCK):
        require_free(folder, names)
        record = {
            "format": _FORMAT,
            "format_version": FORMAT_VERSION,
            "fastbeam": fb.__version__,
            "files": sorted({RECORD, *names}),
        }
        with atomic_write(folder / RECORD) as file:
            file.write(json.dumps(record, indent=1).encode() + b"\n")
        # So that a run which is cut off leaves no mixture of two runs' results.
        for name in names:
            (folder / name).unlink(missing_ok=True)
        yield


def _recorded(folder: Path) -> list[str]:
    """The files of an earlier run: none, unless the folder has a sound record."""
    path = folder / RECORD
    if not path.is_file():
        return []
    with open_input(path, "record") as file:
        try:
            record = json.load(file)
        except (ValueError, RecursionError):
            return []
    match record:
        case {"format": str(kind), "format_version": int(version), "files": list(files)} if (
            kind == _FORMAT
        ):
            if version > FORMAT_VERSION:
                raise ValueError(
                    f"{path} is from a newer fastbeam; upgrade, or choose another folder"
                )
            return files
    return []
