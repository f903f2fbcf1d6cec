"""The sources of a search: a list on the driver, or a file or a DataFrame that stays on the executors."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from spanhop_spark.common import Array, salt
from spanhop_spark.errors import InputError, UnknownVertex
from spanhop_spark.exploration import vertices_among
from spanhop_spark.ingest import GraphInput, keys_of, keys_of_list
from spanhop_spark.pipelines._workspace import Workspace
from spanhop_spark.rounds import Graph, Table, broadcast_values, first_record, keyed

SourceList = Sequence[Any] | GraphInput


@dataclass(frozen=True)
class Sources:
    keys: Array | Table  # Distinct. An array is sorted.
    count: int

    @classmethod
    def of(cls, sources: SourceList, workspace: Workspace, all_at_once: bool) -> Sources:
        """The sources' keys, on the driver unless they are many and are searched from ``all_at_once``.

        A search from each source in turn has a row for each source and vertex, so its sources are few.
        """
        graph_input, machines = workspace.graph_input, workspace.machines
        if not isinstance(sources, GraphInput):
            keys = np.array(sorted(keys_of(graph_input, workspace.names, sources)), graph_input.keys.dtype)
            return cls(keys, len(keys))
        with machines.step("read the sources"):
            table = keys_of_list(sources, graph_input.keys, machines, workspace.names)
        if all_at_once and table.rows * table.width > machines.cap:
            return cls(table, table.rows)
        return cls(np.sort(machines.fetch(table).v), table.rows)

    def check_against(self, graph: Graph) -> None:
        """Names have been looked up already, so a key that the graph lacks is an integer id."""
        machines = graph.half_edges.machines
        with machines.step("find the sources"):
            if isinstance(self.keys, Table):
                table = broadcast_values(
                    keyed(graph.vertices(), ("v",), self.keys), self.keys, {}, found="is_known"
                )
                if (stranger := first_record(table.where(lambda each: ~each.is_known))) is not None:
                    raise UnknownVertex(int(stranger.v[0]))
                return
            present = vertices_among(graph, self.keys)
            count = present.tally(lambda each: {"count": len(each)})
            machines.run(count)
            if count["count"] < self.count:
                raise UnknownVertex(int(np.setdiff1d(self.keys, machines.fetch(present).v)[0]))


def require_sources(sources: SourceList) -> None:
    if not (sources.rows if isinstance(sources, GraphInput) else len(sources)):
        raise InputError("name at least one source")


def fingerprint_of(sources: SourceList) -> int:
    if isinstance(sources, GraphInput):
        return sources.digest
    return int(salt(*sorted(set(map(str, sources)))))
