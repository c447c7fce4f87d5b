"""Makes Ctrl-C count wherever it lands."""

import _thread
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_RETRY_SECONDS = 0.02


@contextmanager
def never_lost() -> Iterator[None]:
    """Raise KeyboardInterrupt for a Ctrl-C that Python had to ignore.

    That happens inside a finaliser or a callback from C, and Numba's compiler has many of both.
    The compiler then either carries on, or fails a moment later with an error of its own.
    """
    retries: list[threading.Timer] = []
    usual_hook = sys.unraisablehook

    def hook(ignored: Any) -> None:
        if isinstance(ignored.exc_value, KeyboardInterrupt):
            retries.append(threading.Timer(_RETRY_SECONDS, _thread.interrupt_main))
            retries[-1].start()
        else:
            usual_hook(ignored)

    sys.unraisablehook = hook
    try:
        yield
    finally:
        sys.unraisablehook = usual_hook
        for retry in retries:
            retry.cancel()
        if retries:
            raise KeyboardInterrupt
