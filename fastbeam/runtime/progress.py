"""The `progress=` option: False, True for a bar on standard error, or a function."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any

from ..checks import shown

Report = Callable[[int, int], object]
Progress = bool | Report | None

# A solver's total is only its limit, from which a time left would be hours too long.
_FORMAT_BY_UNIT = {"it": "{desc}: |{bar:20}| {n:,} of at most {total:,} iterations [{elapsed}]"}
_ABBREVIATED_FROM = 10_000


def _ignore(done: int, total: int) -> None:
    pass


_SILENT = nullcontext(_ignore)


def reporting(progress: Progress, label: str, unit: str) -> AbstractContextManager[Report]:
    """A context that gives a function to call with the work done and the work in all."""
    if progress is None or progress is False:
        return _SILENT
    if callable(progress):
        return nullcontext(progress)
    if progress is True:
        return _bar(label, unit)
    raise TypeError(
        f"progress must be True, False or a function of (done, total), not {shown(progress)}"
    )


@contextmanager
def _bar(label: str, unit: str) -> Iterator[Report]:
    from tqdm import tqdm

    layout = _FORMAT_BY_UNIT.get(unit)
    bar: Any = tqdm(desc=label, unit=unit, bar_format=layout, leave=False, delay=0.2)

    def report(done: int, total: int) -> None:
        bar.total, bar.unit_scale = total, total >= _ABBREVIATED_FROM
        bar.update(done - bar.n)

    with bar:
        yield report
