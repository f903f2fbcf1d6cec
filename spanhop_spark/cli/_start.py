"""A process that answers one query spends nearly all its time on starting and ending."""

import atexit
import gc
import sys
from importlib import import_module

_BLAS = "scipy.linalg.cython_blas"


def hurry() -> None:
    """Only for a process of our own, since this changes it for good."""
    gc.disable()  # Imports make many objects and no garbage.
    atexit.register(gc.freeze)
    # Numba imports SciPy's linear algebra just to see whether it is there. No search needs it.
    sys.modules[_BLAS] = None  # type: ignore[assignment]
    try:
        import_module("numba.np.arraymath")
    finally:
        del sys.modules[_BLAS]
