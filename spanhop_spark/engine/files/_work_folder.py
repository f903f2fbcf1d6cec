"""Large arrays in mapped files on the driver's disk, which the executors can write and read."""

from __future__ import annotations

import functools
import io
import itertools
import logging
import math
import mmap
import os
import pickle
import shutil
import tempfile
import uuid
import weakref
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import cached_property, partial
from pathlib import Path
from typing import Any, Generic, TypeVar, cast

import numpy as np

from spanhop_spark.arrays import Array, Records, run_starts
from spanhop_spark.common import TUNING
from spanhop_spark.engine._interface import Engine, ResumableEngine
from spanhop_spark.engine._machines import EngineMachines
from spanhop_spark.rounds import Table
from spanhop_spark.store import reserve

Value = TypeVar("Value")
# Where a worker finds an array: a function that gives the file's path, and the array's first byte in it.
Address = tuple[Callable[[], str], int]
log = logging.getLogger("spanhop")


class Shared(Generic[Value]):
    """A ``value`` that kernels may refer to and read. Its files last for as long as this object does."""

    def __init__(self, value: Value, pickled: bytes = b"", files: object = None) -> None:
        self.value, self._pickled = value, pickled
        self.files = files  # The files stay for as long as something refers to this.

    def __reduce__(self) -> tuple[Any, ...]:
        return _on_a_worker, (self._pickled,)


def _pickled_with_addresses(value: Any, address_of: Callable[[Array], Address | None]) -> bytes:
    """An array that has no address goes into the pickle itself."""

    class Pickler(pickle.Pickler):
        def reducer_override(self, item: Any) -> Any:
            if isinstance(item, np.ndarray) and (address := address_of(item)):
                return _at_address, (*address, item.shape, item.dtype)
            return NotImplemented

    Pickler(content := io.BytesIO(), protocol=5).dump(value)
    return content.getvalue()


@functools.lru_cache(maxsize=3)
def _on_a_worker(pickled: bytes) -> Shared[Any]:
    """The next task finds the last few values mapped already, and need not fault their pages in again."""
    return Shared(pickle.loads(pickled), pickled)


def _at_address(find: Callable[[], str], offset: int, shape: tuple[int, ...], dtype: np.dtype) -> Array:
    with open(find(), "rb") as file:
        return np.ndarray(shape, dtype, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ), offset)


class _Mapping(mmap.mmap):
    """A whole file of the folder. The file is removed when the last array over it goes."""

    path: Path
    address: int
    folder: WorkFolder  # The folder removes all its files when it goes, so it must outlive them.


class WorkFolder:
    """Executors that see the folder use its files in place. Otherwise each executor gets one copy."""

    def __init__(self, engine: Engine) -> None:
        self._engine = engine

    @cached_property
    def _run_folder(self) -> str | None:
        return self._engine.run_folder()

    @property
    def _is_seen(self) -> bool:
        return self._run_folder is not None or self._engine.is_on_one_computer

    @cached_property
    def _path(self) -> Path:
        if self._run_folder is None:
            path = Path(tempfile.mkdtemp(prefix="spanhop-"))
        else:
            (path := Path(self._run_folder, f"arrays-{uuid.uuid4().hex[:8]}")).mkdir()
        weakref.finalize(self, shutil.rmtree, path, ignore_errors=True)
        return path

    def zeros(self, shape: Any, dtype: Any) -> Array:
        """As ``np.zeros``. The array must not be changed once it has been shared."""
        shape, dtype = tuple(map(int, np.atleast_1d(shape))), np.dtype(dtype)
        if math.prod(shape) * dtype.itemsize < TUNING.array_worth_a_file:
            return np.zeros(shape, dtype)
        return self._in_a_file(shape, dtype)

    def _in_a_file(self, shape: tuple[int, ...], dtype: np.dtype) -> Array:
        path = self._path / f"spanhop-array-{uuid.uuid4().hex}"
        reserve(path, max(math.prod(shape) * dtype.itemsize, 1), "an array of the graph")
        return _mapped(self, path, shape, dtype)

    def _mapping_for(self, array: Array) -> tuple[_Mapping, Array]:
        """The file that the array is in, or else a new one with a copy; and the array there.

        This engine's executors need not see a file that was made for another engine.
        """
        mapping = _mapping_of(array)
        if mapping is None or mapping.folder._engine is not self._engine or not array.flags.c_contiguous:
            original, array = array, self._in_a_file(array.shape, array.dtype)
            array[...] = original
        return cast(_Mapping, _mapping_of(array)), array

    def hold(self, table: Table) -> Records:
        """The records of a stored table, in no order, in files of this folder."""
        columns = {name: self.zeros(table.rows, column.dtype) for name, column in vars(table.schema).items()}
        first = 0
        for chunk in cast(EngineMachines, table.machines).chunks(table):
            for name, column in columns.items():
                column[first : first + len(chunk)] = getattr(chunk, name)
            first += len(chunk)
        return Records(**columns)

    def save(self, arrays: Mapping[str, Array], uri: str) -> dict[str, Any]:
        """Keep the arrays in a folder that outlives this one. The result is JSON, for ``load``.

        On the same disk they take no further room.
        """
        files, entries = self._engine.files, {}
        for name, original in arrays.items():
            mapping, array = self._mapping_for(original)
            mapping.flush()
            if local := files.local_path(uri):
                os.makedirs(local, exist_ok=True)
                _link_or_copy(mapping.path, Path(local, name))
            else:
                files.upload(str(mapping.path), f"{uri}/{name}")
            place = {"dtype": array.dtype.str, "shape": array.shape, "offset": _offset_in(mapping, array)}
            entries[name] = place | {"sum": _sum_of_bits(array)}
        return entries

    def load(self, uri: str, entries: Mapping[str, Any]) -> dict[str, Array]:
        files, arrays = self._engine.files, {}
        if not (source := files.local_path(uri)):
            files.download_all(files.below(uri), Path(source := str(self._path / uuid.uuid4().hex)))
        for name, entry in entries.items():
            _link_or_copy(Path(source, name), path := self._path / f"spanhop-array-{uuid.uuid4().hex}")
            arrays[name] = _mapped(self, path, entry["shape"], entry["dtype"], entry["offset"])
            if _sum_of_bits(arrays[name]) != entry["sum"]:
                raise ValueError(f"the array {name} has changed")
        return arrays

    def share(self, value: Value) -> Shared[Value]:
        """Wrap a value for kernels. Its arrays should be read-only, as they will be on the workers."""
        if not isinstance(self._engine, ResumableEngine):  # The kernels run in this process.
            return Shared(value)
        files: list[_Mapping] = []

        def address_of(array: Array) -> Address | None:
            if array.nbytes < TUNING.array_worth_a_file:
                return None
            mapping, array = self._mapping_for(array)
            files.append(mapping)
            return self._finder(mapping), _offset_in(mapping, array)

        return Shared(value, _pickled_with_addresses(value, address_of), files)

    def _finder(self, mapping: _Mapping) -> Callable[[], str]:
        if not self._engine.is_on_one_computer:
            mapping.flush()  # Another computer sees only what has been written out.
        if self._is_seen:
            return partial(str, mapping.path)
        return self._engine.share_file(mapping.path.name, partial(_link_or_copy, mapping.path))

    def write(self, wanted: Sequence[tuple[int, Table]], along: Sequence[Table] = ()) -> list[Array]:
        """For each length and table, an array that has the table's ``value``s, each ``at`` its place.

        The places must ascend from machine to machine. One that no record names holds zero.
        The tables ``along`` are delivered in the same round.
        """
        arrays = [self._in_a_file((length,), table.schema.value.dtype) for length, table in wanted]
        left = [(array, table) for array, (_, table) in zip(arrays, wanted, strict=True)]
        if self._is_seen:
            left = _write_on_the_executors(left, along)
        if left:
            log.info("the executors cannot write to %s, so the driver writes the arrays", self._path)
            _write_on_the_driver(left, along)
        return [array.copy() if array.nbytes < TUNING.array_worth_a_file else array for array in arrays]


def _mapped(folder: WorkFolder, path: Path, shape: Sequence[int], dtype: Any, offset: int = 0) -> Array:
    with open(path, "r+b") as file:
        mapping = _Mapping(file.fileno(), 0)
    weakref.finalize(mapping, path.unlink, missing_ok=True)
    array = np.ndarray(shape, dtype, mapping, offset)
    mapping.folder, mapping.path, mapping.address = folder, path, array.ctypes.data - offset
    return array


def _offset_in(mapping: _Mapping, array: Array) -> int:
    return array.ctypes.data - mapping.address


def _mapping_of(array: Array) -> _Mapping | None:
    owner: Any = array
    while isinstance(owner, np.ndarray | memoryview):
        owner = owner.obj if isinstance(owner, memoryview) else owner.base
    return owner if isinstance(owner, _Mapping) else None


def _link_or_copy(source: Path, target: Path) -> None:
    try:
        os.link(source, target)
    except OSError:  # They are on two file systems.
        shutil.copyfile(source, target)


def _write_on_the_executors(
    wanted: list[tuple[Array, Table]], along: Sequence[Table]
) -> list[tuple[Array, Table]]:
    """Return the pairs that did not arrive whole: an executor may be denied access, or have its own disk."""
    sums = [
        table.tally(partial(_write_in_place, cast(_Mapping, _mapping_of(array)).path))
        for array, table in wanted
    ]
    wanted[0][1].machines.run(*sums, *along)
    return [pair for pair, total in zip(wanted, sums, strict=True) if total["sum"] != _sum_of_bits(pair[0])]


def _write_in_place(path: Path, items: Records) -> dict[str, int]:
    """A task that runs twice writes the same bytes. Two machines never write the same byte."""
    if len(items):
        cuts = [*run_starts([items.at // TUNING.items_written_at_a_time]).tolist(), len(items)]
        with suppress(OSError), open(path, "r+b") as file:
            for start, end in itertools.pairwise(cuts):
                at, values = items.at[start:end], items.value[start:end]
                if at[-1] - at[0] >= len(at):
                    values = np.zeros(at[-1] - at[0] + 1, values.dtype)
                    values[at - at[0]] = items.value[start:end]
                file.seek(int(at[0]) * values.itemsize)
                file.write(np.ascontiguousarray(values).data)
    return {"sum": _sum_of_bits(items.value)}


def _sum_of_bits(values: Array) -> int:
    return int(values.view(f"u{values.itemsize}").sum(dtype=np.uint64).astype(np.int64))


def _write_on_the_driver(wanted: list[tuple[Array, Table]], along: Sequence[Table]) -> None:
    tables = [table.stay() for _, table in wanted]
    machines = cast(EngineMachines, tables[0].machines)
    machines.run(*tables, *along)
    for (array, _), table in zip(wanted, tables, strict=True):
        for items in machines.chunks(table):
            array[items.at] = items.value
