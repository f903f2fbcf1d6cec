"""The path that a stored hopset edge stands for. No Spark is needed."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.dataset as ds

from spanhop_spark.errors import InputError
from spanhop_spark.graph import Id
from spanhop_spark.store import DamagedFolder, read_manifest, read_stored


def hopset_path(hopset: str | os.PathLike[str], u: Id, v: Id) -> list[Id]:
    """The vertices from u to v, joined by edges of the original graph, whose weights add up to the edge's.

    Raises:
        InputError: The hopset has no edge between u and v.
    """
    return read_stored(hopset, lambda folder: _find_path(folder, u, v), "hopset")


def _find_path(folder: Path, u: Id, v: Id) -> list[Id]:
    manifest = read_manifest(folder, "hopset")
    try:
        u, v = ((str if manifest.get("named") else int)(end) for end in (u, v))
        between = _is(src=u, dst=v) | _is(src=v, dst=u)
    except (ValueError, OverflowError, TypeError):
        between = pc.scalar(False)
    try:
        edges, parents = (ds.dataset(folder / name) for name in ("edges", "parents"))
        for edge in edges.to_table(filter=between).to_pylist():
            return _spell_out(parents, edge["origin"], u, v)
    except (OSError, KeyError, pa.ArrowException) as error:
        raise DamagedFolder(folder, "its edges or their parents cannot be read") from error
    raise InputError(f"the hopset has no edge between {u!r} and {v!r}")


def _is(**values: Any) -> pc.Expression:
    first, second = (pc.field(name) == value for name, value in values.items())
    return first & second


def _spell_out(parents: ds.Dataset, search: int, u: Id, v: Id) -> list[Id]:
    """One of the two is the root of a tree that has the other. A step in it may be an earlier shortcut."""
    for start, root in ((u, v), (v, u)):
        tree = parents.to_table(["vertex", "parent", "origin"], filter=_is(search=search, root=root))
        steps = {vertex: rest for vertex, *rest in zip(*tree.to_pydict().values(), strict=True)}
        if start in steps:
            path = [start]
            while path[-1] != root:
                parent, origin = steps.pop(path[-1])
                path += _spell_out(parents, origin, path[-1], parent)[1:] if origin else [parent]
            return path if start == u else path[::-1]
    raise KeyError(u)
