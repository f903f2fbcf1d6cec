"""``arrays.bin``: the arrays that queries read, in one mapped file with checksums by block of vertices."""

from __future__ import annotations

import hashlib
import itertools
import json
import math
import mmap
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from spanhop_spark.arrays import Array, read_only
from spanhop_spark.graph._checksums import BLOCK, Guard, write_checksums
from spanhop_spark.store import DamagedFolder, Manifest, forget_copy, safe_to_map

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
    "hierarchy_neighbours": "hierarchy_offsets",
    "hierarchy_weights": "hierarchy_offsets",
    "hierarchy_remainders": "hierarchy_offsets",
    "hierarchy_middles": "hierarchy_offsets",
}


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


class LoadedArrays(NamedTuple):
    arrays: Mapping[str, Array]
    guard: Guard
    file: MappedFile | None = None  # The file that holds the arrays, unless they are in memory.


def write_array_file(folder: Path, arrays: dict[str, Array], manifest: Manifest) -> Manifest:
    """Write the file, and return the manifest with an entry on it. The manifest's figures must be final."""
    checksums = np.zeros(math.ceil(manifest["vertices"] / BLOCK), np.uint64)
    arrays = arrays | {"checksums": checksums}
    write_arrays(arrays, folder / ARRAYS_FILE)
    table, size = array_table(arrays), (folder / ARRAYS_FILE).stat().st_size
    manifest = {**manifest, "arrays": {"bytes": size, "table": table, "digest": _digest(manifest, table)}}
    _, guard, mapped = _guarded(MappedFile(folder / ARRAYS_FILE), manifest)
    assert mapped
    with mapped.reading_ahead():
        write_checksums(guard, checksums)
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


def load_arrays(folder: Path, manifest: Manifest) -> LoadedArrays:
    """Map the file. Nothing of it is read yet: the guard must pass a vertex before its data is trusted."""
    entry = manifest["arrays"]
    if not isinstance(entry, dict) or entry.get("digest") != _digest(manifest, entry.get("table")):
        raise DamagedFolder(folder, "its manifest was changed")
    if not (folder / ARRAYS_FILE).is_file():
        raise DamagedFolder(folder, f"{ARRAYS_FILE} is missing")
    path = safe_to_map(folder / ARRAYS_FILE, manifest)
    if (size := path.stat().st_size) != entry.get("bytes"):
        raise DamagedFolder(folder, f"{ARRAYS_FILE} has {size:,} bytes, not {entry.get('bytes')}")
    return _guarded(MappedFile(path), manifest)


def _guarded(file: MappedFile, manifest: Manifest) -> LoadedArrays:
    entry = manifest["arrays"]
    table = entry["table"]
    arrays = arrays_in(file.content, table)
    seed = int(entry["digest"][:15], 16)
    sections: list[tuple[int, ...]] = [(manifest["vertices"], seed, table["checksums"]["offset"] // 8, 0, 0)]
    for name in sorted(name for name, array in arrays.items() if name != "checksums" and array.size):
        item = arrays[name].itemsize * math.prod(arrays[name].shape[1:])
        by = "offsets" if name.startswith("carried_") else _INDEXED_BY.get(name)
        offsets = (table[by]["offset"], arrays[by].itemsize, arrays[by].strides[0]) if by else (0, 0, 0)
        sections.append((table[name]["offset"], item, *offsets))
    passed = np.zeros(len(arrays["checksums"]), bool)
    guard = Guard(file.content.view(np.uint64), read_only(np.array(sections, np.int64)), passed)
    return LoadedArrays(arrays, guard, file)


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
