"""Runs fastbeam and its peers side by side, and prints how many times as long each peer takes."""

import itertools
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any

import numba
import pytest
from threadpoolctl import threadpool_limits

_SECONDS_EACH = 0.4
_SLOW_SECONDS = 1.0
_MOST_ROUNDS = 2000
_timings: dict[str, list[dict[str, Any]]] = defaultdict(list)

Race = Callable[..., Any]


@pytest.fixture
def race(benchmark: Any) -> Race:
    """Time one contender, warm. The first one named "fastbeam…" in a group is its reference.

    `quality` turns the contender's result into a few words, and `units` is the number of
    iterations or trials in one call, by which its time is divided.
    """

    def run(
        group: str,
        contender: str,
        work: Callable[[], Any],
        quality: Callable[[Any], str] | None = None,
        units: float = 1,
        warm_up: bool = True,
    ) -> Any:
        rounds = 1
        if warm_up:
            work()
            started = time.perf_counter()
            work()
            seconds = time.perf_counter() - started
            least = 3 if seconds < _SLOW_SECONDS else 1
            rounds = min(max(int(_SECONDS_EACH / seconds), least), _MOST_ROUNDS)
        benchmark.group = group
        result = benchmark.pedantic(work, rounds=rounds)
        benchmark.extra_info.update(
            contender=contender, units=units, quality=quality(result) if quality else ""
        )
        if benchmark.stats is not None:
            seconds = benchmark.stats.stats.median / units
            _timings[group].append(benchmark.extra_info | {"seconds": seconds})
        return result

    return run


@pytest.fixture
def use_threads() -> Iterator[Callable[[int], None]]:
    """A function that sets the threads of both fastbeam and BLAS until the benchmark ends."""

    def use(count: int) -> None:
        if count > numba.config.NUMBA_NUM_THREADS:
            pytest.skip(f"needs {count} threads")
        numba.set_num_threads(count)
        threadpool_limits(count, user_api="blas")

    before = numba.get_num_threads()
    with threadpool_limits(limits=None):
        yield use
    numba.set_num_threads(before)


def _duration(seconds: float) -> str:
    for unit, size in (("s", 1.0), ("ms", 1e-3)):
        if seconds >= size:
            return f"{seconds / size:.3g} {unit}"
    return f"{seconds * 1e6:.3g} µs"


@pytest.hookimpl(trylast=True)
def pytest_terminal_summary(terminalreporter: Any) -> None:
    if _timings:
        terminalreporter.section("median time, its ratio to fastbeam's, and the quality reached")
    for group, rows in _timings.items():
        ours = (row for row in rows if row["contender"].startswith("fastbeam"))
        reference = next(itertools.chain(ours, rows))["seconds"]
        terminalreporter.line(group)
        for row in rows:
            terminalreporter.line(
                f"  {row['contender']:<28}{_duration(row['seconds']):>10}"
                f"{row['seconds'] / reference:>10.2f}×  {row['quality']}"
            )
