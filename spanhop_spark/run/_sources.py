"""The sources of a search: a list on the driver, or a file or a DataFrame that stays on the executors."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from spanhop_spark.arrays import Array, match, salt
from spanhop_spark.errors import InputError, UnknownVertex
from spanhop_spark.read import GraphInput, keys_of, keys_of_list, unknown_advice
from spanhop_spark.rounds import Table, broadcast_values, first_record, keyed
from spanhop_spark.workspace import Workspace, vertices_of_input

SourceList = Sequence[Any] | GraphInput


@dataclass(frozen=True)
class Sources:
    keys: Array | Table  # Distinct. An array is sorted.
    unknown: int  # How many ids have been found to be no vertex, and left out.
    stranger: object  # One of those.

    @classmethod
    def of(cls, sources: SourceList, workspace: Workspace, all_at_once: bool, strict: bool) -> Sources:
        """The sources' keys, on the driver unless they are many and are searched from ``all_at_once``.

        A search from each source in turn has a row for each source and vertex, so its sources are few.
        Names are looked up here, and so are integers unless ``strict``, when the clean graph can tell.
        """
        graph_input, machines = workspace.graph_input, workspace.machines
        if isinstance(sources, GraphInput):
            with machines.step("read the sources"):
                table, unknown, stranger = keys_of_list(sources, graph_input.keys, machines, workspace.names)
            are_many = all_at_once and table.rows * table.width > machines.cap
            found = cls(table if are_many else np.sort(machines.fetch(table).v), unknown, stranger)
        else:
            keys, strangers = keys_of(graph_input, workspace.names, sources)
            found = cls(
                np.array(sorted(keys), graph_input.keys.dtype), len(strangers), next(iter(strangers), None)
            )
        if not strict and not workspace.names:
            found = found.among(vertices_of_input(graph_input, machines))
        if not found.count or (strict and workspace.names):
            found.require_all_known()
        return found

    @property
    def count(self) -> int:
        return self.keys.rows if isinstance(self.keys, Table) else len(self.keys)

    def among(self, vertices: Table) -> Sources:
        """Without the integer ids that these vertices lack."""
        machines, keys = vertices.machines, self.keys
        with machines.step("find the sources"):
            if isinstance(keys, Table):
                table = broadcast_values(keyed(vertices, ("v",), keys), keys, {}, found="is_known").stored()
                if (missing := first_record(table.where(lambda each: ~each.is_known))) is None:
                    return self
                known: Any = table.where(lambda each: each.is_known).select("v").stored()
                stranger = int(missing.v[0])
            else:
                present = vertices.where(lambda each: match([keys], [each.v]).found())
                tally = present.tally(lambda each: {"count": len(each)})
                machines.run(tally)
                if tally["count"] == len(keys):
                    return self
                known = np.sort(machines.fetch(present).v)
                stranger = int(np.setdiff1d(keys, known)[0])
        fewer = replace(self, keys=known, stranger=self.stranger if self.unknown else stranger)
        return replace(fewer, unknown=self.unknown + self.count - fewer.count)

    def require_all_known(self) -> None:
        if self.unknown:
            advice = unknown_advice(self.unknown, "source") if self.count else "No source is in the graph"
            message = f"there is no vertex {self.stranger!r} in the graph. {advice}"
            raise UnknownVertex(self.stranger, None, self.unknown, message)


def require_sources(sources: SourceList) -> None:
    if not (sources.rows if isinstance(sources, GraphInput) else len(sources)):
        raise InputError("name at least one source")


def fingerprint_of(sources: SourceList) -> int:
    if isinstance(sources, GraphInput):
        return sources.digest
    return int(salt(*sorted(set(map(str, sources)))))
