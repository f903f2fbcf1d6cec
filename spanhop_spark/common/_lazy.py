"""Importing on first use, so that a query never waits for Spark, Arrow or SciPy to load."""

from collections.abc import Callable, Sequence
from importlib import import_module
from typing import Any


def on_first_use(package: str, names: Sequence[str], homes: Sequence[str]) -> Callable[[str], Any]:
    """A ``__getattr__`` for ``package``, which looks for each of its ``names`` in the modules ``homes``.

    The modules are imported in order until one has the name, so the quickest to import come first.
    """

    def find(name: str) -> Any:
        for home in homes if name in names else ():
            module = import_module(home, package)
            if hasattr(module, name):
                return getattr(module, name)
        raise AttributeError(f"module {package!r} has no attribute {name!r}")

    return find
