"""``arrays.bin``: the arrays that queries read, in one mapped file whose checksums a search tests.

Testing a whole file would make a query as slow as the index is large. So each block of consecutive
vertices has one checksum, over all that the file holds about them, tested when a search first meets it.
"""

from __future__ import annotations

import hashlib
import itertools
import json
import math
import mmap
import os
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from spanhop_spark.arrays import Array, as_int64, compiled_in_place, read_only
from spanhop_spark.graph._numbered import NumberedGraph
from spanhop_spark.store import DamagedFolder, Manifest, QueryFacts, forget_copy, safe_to_map

BLOCK = 16  # Vertices. Part of the index format.

# The first row of ``Guard.sections`` is a header: the number of vertices, the checksums' seed, and the word
# at which they start.
_HEADER = 0
_VERTICES, _SEED, _FIRST_CHECKSUM = range(3)
# Each other row describes an array: its first byte, and the bytes in an item. Then, for the offsets that give
# each vertex its items: their first byte, the bytes in an offset, and the bytes from one vertex to the next.
# The last three are zero if each vertex has one item. For an array that goes by no vertex, the first of them
# is its length, and each vertex answers for an equal part.
_FIRST_BYTE, _ITEM_BYTES, _FIRST_OFFSET, _OFFSET_BYTES, _OFFSET_STRIDE = range(5)
_PAGES_FOR_A_PAIR = 64  # About what a search for one pair touches.
ARRAYS_FILE = "arrays.bin"
_ALIGNMENT = 64
# Arrays in which a vertex has many items, and the offsets that say which. In the others it has one row.
# Each carried column goes by the offsets of the neighbours.
_INDEXED_BY = {
    "neighbours": "offsets",
    "weights": "offsets",
    "backward_neighbours": "backward_offsets",
    "backward_weights": "backward_offsets",
    "names": "name_offsets",
    "label_hubs": "label_offsets",
    "label_distances": "label_offsets",
    "label_sums": "label_offsets",
    "hierarchy_neighbours": "hierarchy_offsets",
    "hierarchy_weights": "hierarchy_offsets",
    "hierarchy_remainders": "hierarchy_offsets",
    "hierarchy_middles": "hierarchy_offsets",
}


class ChecksumError(Exception):
    pass


class Guard(NamedTuple):
    words: Array  # The whole file, as uint64.
    sections: Array  # A header, and a row for each array in the file. The columns are named above.
    passed: Array  # A flag for each block. Empty if there is nothing to test.


UNGUARDED = Guard(read_only(np.empty(0, np.uint64)), read_only(np.empty((0, 5), np.int64)), np.empty(0, bool))


@compiled_in_place
def checksum(guard: Guard, block: int) -> np.uint64:
    words, sections = guard.words, guard.sections
    low, high = block * BLOCK, min((block + 1) * BLOCK, sections[_HEADER, _VERTICES])
    state = np.uint64(sections[_HEADER, _SEED] + block)
    for row in range(1, len(sections)):
        base, size = sections[row, _FIRST_BYTE], sections[row, _ITEM_BYTES]
        offsets, width = sections[row, _FIRST_OFFSET], sections[row, _OFFSET_BYTES]
        first, last = low, high
        if width:
            first = _offset_at(words, offsets + low * sections[row, _OFFSET_STRIDE], width)
            last = _offset_at(words, offsets + high * sections[row, _OFFSET_STRIDE], width)
            if not 0 <= first <= last <= (8 * len(words) - base) // size:
                raise ChecksumError
            state = _absorb(state, np.uint64(last))
        elif offsets:
            first, last = (
                low * offsets // sections[_HEADER, _VERTICES],
                high * offsets // sections[_HEADER, _VERTICES],
            )
        for i in range((base + first * size) // 8, (base + last * size + 7) // 8):
            state = _absorb(state, words[i])
    return state


@compiled_in_place
def _offset_at(words: Array, byte: int, width: int) -> int:
    unwanted = np.uint64(64 - 8 * width)
    return as_int64(words[byte // 8] >> np.uint64(byte % 8 * 8) << unwanted >> unwanted)


@compiled_in_place
def _absorb(state: np.uint64, word: np.uint64) -> np.uint64:
    state = (state ^ word) * np.uint64(0x9E3779B97F4A7C15)
    return state ^ state >> np.uint64(29)


@compiled_in_place
def check(guard: Guard, vertex: int) -> None:
    block = vertex // BLOCK
    if len(guard.passed) and not guard.passed[block]:
        if checksum(guard, block) != guard.words[guard.sections[_HEADER, _FIRST_CHECKSUM] + block]:
            raise ChecksumError
        guard.passed[block] = True


@compiled_in_place
def check_each(guard: Guard, vertices: Array) -> None:
    for vertex in vertices:
        check(guard, vertex)


@compiled_in_place
def write_checksums(guard: Guard, checksums: Array) -> None:
    for block in range(len(checksums)):
        checksums[block] = checksum(guard, block)


class MappedFile:
    """A query needs a page here and a page there. Left alone, the system would read many around each."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        with open(path, "rb") as file:
            self._mapping = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
        self.content = np.frombuffer(self._mapping, np.uint8)
        self._advise("MADV_RANDOM")

    @contextmanager
    def reading_ahead(self) -> Iterator[None]:
        """Let the system read ahead, for work that will read most of the file."""
        self._advise("MADV_NORMAL")
        try:
            yield
        finally:
            self._advise("MADV_RANDOM")

    def is_mostly_read_by(self, pairs: int) -> bool:
        """Whether searches for so many pairs touch most of the file, and it could all stay in memory."""
        pages = len(self.content) // mmap.PAGESIZE
        with suppress(AttributeError, ValueError, OSError):
            return pages < min(_PAGES_FOR_A_PAIR * pairs, os.sysconf("SC_PHYS_PAGES") // 2)
        return False

    def _advise(self, advice: str) -> None:
        with suppress(AttributeError, OSError):  # Not every system takes it.
            self._mapping.madvise(getattr(mmap, advice))


class IndexArrays:
    """The arrays that queries read, with their graph. ``queries`` is the manifest's entry; format 1 has none.

    They are in memory, or in a mapped ``file`` whose ``guard`` must pass a vertex before it is trusted.
    """

    def __init__(
        self,
        arrays: Mapping[str, Array],
        queries: Mapping[str, Any] | None,
        guard: Guard = UNGUARDED,
        file: MappedFile | None = None,
    ) -> None:
        self.arrays = {name: read_only(array) for name, array in arrays.items()}
        self.queries, self.guard, self._file = queries or {}, guard, file
        self.graph = NumberedGraph.among(self.arrays, float(self.queries.get("common_weight", 0)))

    def check_all(self) -> None:
        if not self.guard.passed.all():
            with self._file.reading_ahead() if self._file else nullcontext():
                check_each(self.guard, np.flatnonzero(~self.guard.passed) * BLOCK)

    def expecting(self, pairs: int) -> AbstractContextManager[None]:
        """Let the system read ahead, if there are so many pairs that they touch most of the file."""
        if self._file and self._file.is_mostly_read_by(pairs):
            return self._file.reading_ahead()
        return nullcontext()


@dataclass(frozen=True)
class NewIndex:
    """The arrays of an index that is being made. Each technique adds its own."""

    graph: NumberedGraph
    arrays: dict[str, Array]
    facts: QueryFacts
    bytes_for_labels: int = 0  # The memory that hub labels would need, if they were left out for want of it.
    hub_vertices: Array | None = None  # The vertex of each rank, if there are hub labels.

    def with_more(self, arrays: Mapping[str, Array], **facts: Any) -> NewIndex:
        return replace(self, arrays={**self.arrays, **arrays}, facts=replace(self.facts, **facts))

    def opened(self) -> IndexArrays:
        return IndexArrays(self.arrays, asdict(self.facts))


def size_of(arrays: Mapping[str, Array]) -> int:
    return sum(array.nbytes for array in arrays.values())


def write_array_file(folder: Path, arrays: dict[str, Array], manifest: Manifest) -> Manifest:
    """Write the file, and return the manifest with an entry on it. The manifest's figures must be final."""
    checksums = np.zeros(math.ceil(manifest["vertices"] / BLOCK), np.uint64)
    arrays = arrays | {"checksums": checksums}
    write_arrays(arrays, folder / ARRAYS_FILE)
    table, size = array_table(arrays), (folder / ARRAYS_FILE).stat().st_size
    manifest = {**manifest, "arrays": {"bytes": size, "table": table, "digest": _digest(manifest, table)}}
    mapped = MappedFile(folder / ARRAYS_FILE)
    with mapped.reading_ahead():
        write_checksums(_guard_of(mapped, manifest), checksums)
    with open(folder / ARRAYS_FILE, "r+b") as file:
        file.seek(table["checksums"]["offset"])
        file.write(checksums.tobytes())
    return manifest


def array_table(arrays: Mapping[str, Array]) -> dict[str, dict[str, Any]]:
    """Where ``write_arrays`` puts each array."""
    offsets = itertools.accumulate((array.nbytes + _padding(array) for array in arrays.values()), initial=0)
    return {
        name: {"dtype": array.dtype.newbyteorder("<").str, "shape": list(array.shape), "offset": offset}
        for (name, array), offset in zip(arrays.items(), offsets, strict=False)
    }


def write_arrays(arrays: Mapping[str, Array], path: Path) -> None:
    with open(path, "wb") as file:
        for array in arrays.values():
            # NumPy's own ``tofile`` would not say why a write has failed.
            file.write(np.ascontiguousarray(array, array.dtype.newbyteorder("<")).reshape(-1).data)
            file.write(bytes(_padding(array)))


def _padding(array: Array) -> int:
    return _ALIGNMENT - array.nbytes % _ALIGNMENT


def load_arrays(folder: Path, manifest: Manifest) -> IndexArrays:
    """Map the file. Nothing of it is read yet: the guard must pass a vertex before its data is trusted."""
    entry = manifest["arrays"]
    if not isinstance(entry, dict) or entry.get("digest") != _digest(manifest, entry.get("table")):
        raise DamagedFolder(folder, "its manifest was changed")
    if not (folder / ARRAYS_FILE).is_file():
        raise DamagedFolder(folder, f"{ARRAYS_FILE} is missing")
    path = safe_to_map(folder / ARRAYS_FILE, manifest)
    if (size := path.stat().st_size) != entry.get("bytes"):
        raise DamagedFolder(folder, f"{ARRAYS_FILE} has {size:,} bytes, not {entry.get('bytes')}")
    file = MappedFile(path)
    arrays = arrays_in(file.content, entry["table"])
    return IndexArrays(arrays, manifest.get("queries"), _guard_of(file, manifest), file)


def _guard_of(file: MappedFile, manifest: Manifest) -> Guard:
    entry = manifest["arrays"]
    table = entry["table"]
    arrays = arrays_in(file.content, table)
    seed = int(entry["digest"][:15], 16)
    sections: list[tuple[int, ...]] = [(manifest["vertices"], seed, table["checksums"]["offset"] // 8, 0, 0)]
    for name in sorted(name for name, array in arrays.items() if name != "checksums" and array.size):
        item = arrays[name].itemsize * math.prod(arrays[name].shape[1:])
        by = "offsets" if name.startswith("carried_") else _INDEXED_BY.get(name)
        offsets = (table[by]["offset"], arrays[by].itemsize, arrays[by].strides[0]) if by else (0, 0, 0)
        offsets = (len(arrays[name]), 0, 0) if name.startswith("road_") else offsets
        sections.append((table[name]["offset"], item, *offsets))
    passed = np.zeros(len(arrays["checksums"]), bool)
    return Guard(file.content.view(np.uint64), read_only(np.array(sections, np.int64)), passed)


def arrays_in(content: Array, table: Mapping[str, Any]) -> dict[str, Array]:
    return {
        name: np.ndarray(each["shape"], each["dtype"], content, each["offset"])
        for name, each in table.items()
    }


def failed_checksum(folder: Path) -> DamagedFolder:
    forget_copy(folder)
    return DamagedFolder(folder, f"a checksum in {ARRAYS_FILE} is wrong")


def _digest(manifest: Manifest, table: Any) -> str:
    """A digest of every part of the manifest that an answer depends on."""
    facts = [manifest["vertices"], manifest["edges"], manifest["stretch"], table]
    facts += [manifest["queries"]] if "queries" in manifest else []  # Format 1 has no such entry.
    return hashlib.blake2b(json.dumps(facts, sort_keys=True).encode(), digest_size=16).hexdigest()
