"""``arrays.bin``: the arrays that queries read, in one mapped file with checksums by block of vertices."""

from __future__ import annotations

import hashlib
import json
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from spanhop_spark.common import Array
from spanhop_spark.paths import BLOCK, ChecksumError, Guard, check_each, read_only, write_checksums
from spanhop_spark.store import DamagedFolder, Manifest

ARRAYS_FILE = "arrays.bin"
_ALIGNMENT = 64
# Arrays in which a vertex has many items, and the offsets that say which. In the others it has one row.
_INDEXED_BY = {
    "neighbours": "offsets",
    "weights": "offsets",
    "names": "name_offsets",
    "label_hubs": "label_offsets",
    "label_distances": "label_offsets",
}


def write_array_file(folder: Path, arrays: dict[str, Array], manifest: Manifest) -> Manifest:
    """Write the file, and return the manifest with an entry on it. The manifest's figures must be final."""
    checksums = np.zeros(math.ceil(manifest["vertices"] / BLOCK), np.uint64)
    table: dict[str, dict[str, Any]] = {}
    size = 0
    with open(folder / ARRAYS_FILE, "wb") as file:
        for name, array in (arrays | {"checksums": checksums}).items():
            little = np.ascontiguousarray(array, array.dtype.newbyteorder("<"))
            table[name] = {"dtype": little.dtype.str, "shape": list(array.shape), "offset": size}
            padding = _ALIGNMENT - array.nbytes % _ALIGNMENT
            little.tofile(file)
            file.write(bytes(padding))
            size += array.nbytes + padding
    manifest = {**manifest, "arrays": {"bytes": size, "table": table, "digest": _digest(manifest, table)}}
    write_checksums(load_arrays(folder, manifest)[1], checksums)
    with open(folder / ARRAYS_FILE, "r+b") as file:
        file.seek(table["checksums"]["offset"])
        file.write(checksums.tobytes())
    return manifest


def load_arrays(folder: Path, manifest: Manifest) -> tuple[dict[str, Array], Guard]:
    """Map the file. Nothing of it is read yet: the guard must pass a vertex before its data is trusted."""
    entry = manifest["arrays"]
    if not isinstance(entry, dict) or entry.get("digest") != _digest(manifest, entry.get("table")):
        raise DamagedFolder(folder, "its manifest was changed")
    if not (folder / ARRAYS_FILE).is_file():
        raise DamagedFolder(folder, f"{ARRAYS_FILE} is missing")
    if (size := (folder / ARRAYS_FILE).stat().st_size) != entry.get("bytes"):
        raise DamagedFolder(folder, f"{ARRAYS_FILE} has {size:,} bytes, not {entry.get('bytes')}")

    mapped, table = np.asarray(np.memmap(folder / ARRAYS_FILE, np.uint8, "r")), entry["table"]
    arrays = arrays_in(mapped, table)
    seed = int(entry["digest"][:15], 16)
    layout = [(manifest["vertices"], seed, table["checksums"]["offset"] // 8)]
    for name in sorted(name for name, array in arrays.items() if name != "checksums" and array.size):
        item = arrays[name].itemsize * math.prod(arrays[name].shape[1:])
        offsets = table[_INDEXED_BY[name]]["offset"] // 8 if name in _INDEXED_BY else -1
        layout.append((table[name]["offset"], item, offsets))
    passed = np.zeros(len(arrays["checksums"]), bool)
    return arrays, Guard(mapped.view(np.uint64), read_only(np.array(layout, np.int64)), passed)


def arrays_in(content: Array, table: Mapping[str, Any]) -> dict[str, Array]:
    return {
        name: np.ndarray(each["shape"], each["dtype"], content, each["offset"])
        for name, each in table.items()
    }


def check_whole(folder: Path, guard: Guard) -> None:
    try:
        check_each(guard, np.flatnonzero(~guard.passed) * BLOCK)
    except ChecksumError:
        raise failed_checksum(folder) from None


def failed_checksum(folder: Path) -> DamagedFolder:
    return DamagedFolder(folder, f"a checksum in {ARRAYS_FILE} is wrong")


def _digest(manifest: Manifest, table: Any) -> str:
    """Covers every part of the manifest that an answer depends on."""
    facts = [manifest["vertices"], manifest["edges"], manifest["stretch"], table]
    facts += [manifest["queries"]] if "queries" in manifest else []  # Format 1 has no such entry.
    return hashlib.blake2b(json.dumps(facts, sort_keys=True).encode(), digest_size=16).hexdigest()
