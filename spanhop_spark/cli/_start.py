"""A query, or a build on a small graph, spends most of its time on starting and ending its process."""

import atexit
import gc
import sys
from importlib import import_module

_BLAS = "scipy.linalg.cython_blas"


def import_quickly(module: str) -> None:
    """Import a command that runs compiled code. This tunes the process for good, so it must be our own."""
    gc.disable()  # Imports make many objects and no garbage.
    # Numba imports SciPy's linear algebra just to see whether it is there. Leaving it out saves 0.2 s.
    sys.modules[_BLAS] = None  # type: ignore[assignment]
    try:
        import_module("numba.np.arraymath")
    finally:
        del sys.modules[_BLAS]
    import_module(module)
    if "spanhop_spark.engine" in sys.modules:  # A query has no use for it.
        from spanhop_spark.engine import allow_tuning_the_allocator

        allow_tuning_the_allocator()
    gc.freeze()
    gc.set_threshold(20_000)  # Loading compiled code makes many more.
    gc.enable()
    atexit.register(gc.freeze)
