"""Spreads serial, GIL-free kernels over threads, in a way that survives forks and other threads."""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from typing import Any, TypeVar

import numba

Item = TypeVar("Item")
Result = TypeVar("Result")


class _Shared:
    """What the process's threads share. A forked child has none of the threads, so starts anew."""

    def __init__(self) -> None:
        self.blas_libraries: list[Any] | None = None
        self.held_blas: list[tuple[Any, int]] = []
        self.reset()

    def reset(self) -> None:
        self.pool = ThreadPoolExecutor(numba.config.NUMBA_NUM_THREADS, "fastbeam")
        self.lock = threading.Lock()
        self.blas_users = 0
        self.release_blas()

    def hold_blas(self) -> None:
        if self.blas_libraries is None:
            import scipy.linalg  # noqa: F401  (loads the BLAS that SciPy and the kernels call)
            from threadpoolctl import ThreadpoolController

            self.blas_libraries = ThreadpoolController().select(user_api="blas").lib_controllers
        # The controller's own `limit` takes a fifth as long as a whole small design.
        for library in self.blas_libraries:
            threads = library.get_num_threads()
            if threads and threads > 1:
                self.held_blas.append((library, threads))
                library.set_num_threads(1)

    def release_blas(self) -> None:
        while self.held_blas:
            library, threads = self.held_blas.pop()
            library.set_num_threads(threads)


_shared = _Shared()
_this_thread = threading.local()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_shared.reset)


def thread_count() -> int:
    """The threads to use: Numba's setting (`NUMBA_NUM_THREADS`, `numba.set_num_threads`)."""
    if getattr(_this_thread, "busy", False):
        return 1
    try:
        numba.threading_layer()
    except ValueError:
        # Asking for the count would start a threading layer, which a later fork can break.
        return int(numba.config.NUMBA_NUM_THREADS)
    return int(numba.get_num_threads())


def thread_map(work: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """`[work(item) for item in items]`, on all threads. Calls from inside `work` run serially.

    Waking a thread takes about 50 µs, so give it several times that to do. Split the work by its
    size alone, never by the thread count, and the result has the same bits on any count.
    """
    threads = min(thread_count(), len(items)) if len(items) > 1 else 1
    if threads == 1:
        return [work(item) for item in items]
    results: list[Any] = [None] * len(items)
    waiting = list(reversed(range(len(items))))

    def drain() -> None:
        _this_thread.busy = True
        try:
            while True:
                try:
                    index = waiting.pop()
                except IndexError:
                    return
                results[index] = work(items[index])
        finally:
            # After an error or Ctrl-C, the other threads stop at the end of their item.
            waiting.clear()
            _this_thread.busy = False

    others = [_shared.pool.submit(drain) for _ in range(threads - 1)]
    try:
        drain()
    finally:
        started = [other for other in others if not other.cancel()]
        wait(started)
    for other in started:
        other.result()
    return results


def blocks(total: int, size: int) -> list[slice]:
    """`range(total)` cut into slices of at most `size`."""
    size = max(size, 1)
    return [slice(start, min(start + size, total)) for start in range(0, total, size)]


@contextmanager
def serial_blas() -> Iterator[None]:
    """Hold BLAS to one thread, then restore it: its rounding depends on its thread count."""
    with _shared.lock:
        if _shared.blas_users == 0:
            _shared.hold_blas()
        _shared.blas_users += 1
    try:
        yield
    finally:
        with _shared.lock:
            _shared.blas_users -= 1
            if _shared.blas_users == 0:
                _shared.release_blas()
