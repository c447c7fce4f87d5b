"""The `progress=` option: False, True for a bar on standard error, or a function."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from ..checks import shown

Report = Callable[[int, int], object]
Progress = bool | Report | None


def _ignore(done: int, total: int) -> None:
    pass


@contextmanager
def reporting(progress: Progress, label: str, unit: str) -> Iterator[Report]:
    """Yield a function to call with the work done and the work in all."""
    if callable(progress):
        yield progress
    elif progress is None or progress is False:
        yield _ignore
    elif progress is True:
        from tqdm import tqdm

        bar: Any = tqdm(desc=label, unit=unit, unit_scale=True, leave=False, delay=0.2)

        def report(done: int, total: int) -> None:
            bar.total = total
            bar.update(done - bar.n)

        with bar:
            yield report
    else:
        raise TypeError(
            f"progress must be True, False or a function of (done, total), not {shown(progress)}"
        )
