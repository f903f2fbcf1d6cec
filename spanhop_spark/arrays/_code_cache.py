"""Keeping compiled loops on disk.

Numba's own cache notices a change to a function's file alone, though the machine code also holds every
function and constant that it uses from other files. Here each file is named by a digest of all of those.
"""

from __future__ import annotations

import hashlib
import logging
import os
import pickle
import sys
import uuid
import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from functools import cache, cached_property
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np
from numba.core import caching, serialize

_CHECKSUM_BYTES = 4  # At the start of each file.


class CodeCache(caching.FunctionCache):
    """Raises RuntimeError if Numba finds no folder for it."""

    def __init__(self, function: Callable[..., Any], options: Mapping[str, Any]) -> None:
        super().__init__(function)
        self._cache_file = _CodeFiles(Path(self.cache_path), function, options)

    def save_overload(self, sig: Any, data: Any) -> None:
        # If the folder is not writable, or the disk is full, the code runs all the same.
        with suppress(OSError):
            super().save_overload(sig, data)


class _CodeFiles:
    """A file for each signature of a function. They have no index, so processes that compile at once agree.

    What was compiled into the installed package is read there, even by a user who must write elsewhere.
    """

    def __init__(self, folder: Path, function: Callable[..., Any], options: Mapping[str, Any]) -> None:
        self._folder, self._function, self._options = folder, function, options
        self._installed = Path(function.__code__.co_filename).parent / "__pycache__"
        module = function.__module__.rpartition(".")[2]
        self._stem = f"{module}.{function.__qualname__}.{sys.implementation.cache_tag}-{numba.__version__}"

    @cached_property
    def _version(self) -> str:
        """Not before the first call, when all that the function uses has been defined."""
        return _digest(_ingredients(self._function, set()))

    def _name(self, key: tuple[Any, ...]) -> str:
        signature, processor = key[:2]
        particulars = [signature, *_classes_in(signature), processor, self._options]
        return f"{self._stem}.{self._version}.{_digest(particulars)}.nbc"

    def load(self, key: tuple[Any, ...]) -> Any:
        """None if the file is missing or damaged. Numba then compiles the function again."""
        for folder in dict.fromkeys([self._folder, self._installed]):
            with suppress(OSError):
                content = (folder / self._name(key)).read_bytes()
                checksum, code = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
                if checksum == _checksum(code):
                    return pickle.loads(code)
        _say_once_that_it_compiles()
        return None

    def save(self, key: tuple[Any, ...], code: Any) -> None:
        draft = self._folder / f"{uuid.uuid4().hex}.draft"
        content = serialize.dumps(code)
        try:
            draft.write_bytes(_checksum(content) + content)
            os.replace(draft, self._folder / self._name(key))
        finally:
            draft.unlink(missing_ok=True)
        for path in self._folder.glob(f"{self._stem}.*.nbc"):
            if self._version not in path.name:
                path.unlink(missing_ok=True)


@cache
def _say_once_that_it_compiles() -> None:
    logging.getLogger("spanhop").info(
        "compiling loops on their first use, which later runs skip; 'spanhop compile' does most of it ahead"
    )


def _checksum(content: bytes) -> bytes:
    return zlib.crc32(content).to_bytes(_CHECKSUM_BYTES, "little")


def _digest(parts: Iterable[object]) -> str:
    return hashlib.blake2b(repr(list(parts)).encode(), digest_size=8).hexdigest()


def _classes_in(types: Iterable[Any]) -> Iterator[object]:
    """A named tuple's type prints neither its module nor its fields, though the code depends on both."""
    for each in types:
        if hasattr(each, "instance_class"):
            yield from _ingredients(each.instance_class, set())
        yield from _classes_in(getattr(each, "types", ()))


def _ingredients(value: Any, seen: set[int]) -> Iterator[object]:
    """All that Numba builds into machine code for ``value``, as things that print alike in every process."""
    value = getattr(value, "py_func", None) or getattr(value, "_defn", value)  # Compiled, or an intrinsic.
    if isinstance(value, FunctionType):
        if id(value) not in seen:
            seen.add(id(value))
            yield value.__module__, value.__qualname__, value.__defaults__
            yield from _ingredients_of_code(value.__code__, value.__globals__, seen)
    elif isinstance(value, type):
        yield value.__module__, value.__qualname__, getattr(value, "_fields", ())
    elif isinstance(value, frozenset):
        yield sorted(map(repr, value))
    elif not isinstance(value, ModuleType):
        yield value.tolist() if isinstance(value, np.ndarray) else None, value


def _ingredients_of_code(code: CodeType, names: Mapping[str, Any], seen: set[int]) -> Iterator[object]:
    yield code.co_code, code.co_names, code.co_argcount
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _ingredients_of_code(constant, names, seen)
        else:
            yield from _ingredients(constant, seen)
    for name in code.co_names:
        if name in names:
            yield from _ingredients(names[name], seen)
