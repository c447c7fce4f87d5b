"""Work arrays that each thread keeps. Faulting in fresh pages would double the cost of a trial."""

import math
import threading

import numpy as np

from fastbeam_kernels.jit import Reals

_MOST_KEPT_ENTRIES = 1 << 20
_CACHE_LINE_BYTES = 64
_kept = threading.local()


def scratch(name: str, *shape: int) -> Reals:
    """An uninitialised array, good until this thread next asks for the same `name`."""
    entries = math.prod(shape)
    if entries > _MOST_KEPT_ENTRIES:
        return np.empty(shape)
    store = getattr(_kept, name, None)
    if store is None or len(store) < entries:
        store = np.empty(entries + _CACHE_LINE_BYTES // 8)
        store = store[-store.ctypes.data % _CACHE_LINE_BYTES // 8 :]
        setattr(_kept, name, store)
    return store[:entries].reshape(shape)
