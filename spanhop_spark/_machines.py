"""Putting an input on machines: the cap, the ids, and the clean graph."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from typing import Any, TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyspark.sql import DataFrame

from spanhop_spark._arrow import from_fixed_width
from spanhop_spark._checkpoints import Checkpoints
from spanhop_spark._compiled import Array
from spanhop_spark._settings import Memory
from spanhop_spark._sizes import format_size
from spanhop_spark.errors import InputError
from spanhop_spark.ingest._input import Input
from spanhop_spark.ingest._names import find_names, name_room, to_frame
from spanhop_spark.mpc._cap import RECORD_BYTES, default_cap, default_coordinator_memory, gamma_cap
from spanhop_spark.mpc._cluster import CapTooSmall
from spanhop_spark.mpc._graph import Footprint, clean
from spanhop_spark.mpc._records import Records
from spanhop_spark.mpc._resumable import resumable
from spanhop_spark.mpc._spark import SparkCluster
from spanhop_spark.mpc._table import Table
from spanhop_spark.mpc._trees import find_min

Made = TypeVar("Made")


@resumable
@dataclass(frozen=True)
class Cleaned:
    """What is remembered of the clean graph."""

    vertices: Table
    vertex_count: int
    edge_count: int
    uneven: bool


class Machines:
    """An input, and a cluster whose cap is known to be enough for it."""

    def __init__(self, given: Input, memory: Memory, footprint: Footprint) -> None:
        self.given, self.footprint = given, footprint
        context = given.stages.context
        self.coordinator_memory = memory.coordinator or default_coordinator_memory(context)
        cap = memory.machine or default_cap(context)
        vertices = _count_vertices(given, cap) if memory.gamma else 0
        self.cluster = SparkCluster(given.stages, gamma_cap(vertices, memory.gamma) if memory.gamma else cap)
        try:
            self.cluster.require(
                2 * given.rows, footprint.most(given.keys.dtype), widest=name_room(given.keys)
            )
        except CapTooSmall as refusal:
            raise _in_terms_of_gamma(refusal, vertices) if memory.gamma else refusal from None
        self.names = find_names(given, self.cluster)

    def run(
        self,
        algorithm: Callable[..., Made],
        *arguments: Any,
        checkpoints: Checkpoints | None = None,
        more_load: int = 0,
    ) -> tuple[Cleaned, Made]:
        """Clean the graph and call ``algorithm(graph, *arguments)``, on one machine if that can hold it."""
        if checkpoints:
            self.cluster.on_checkpoint = functools.partial(checkpoints.save, self.cluster)
            if saved := checkpoints.restore(self.cluster):
                self.cluster.beside, rest, state = saved
                return self.cluster.beside, rest(*state)
        room = 2 * self.footprint.most(self.given.keys.dtype)
        edges = self.given.edges(self.cluster, self.cluster.cap // room)
        labels = self.footprint.labels(self.given.keys.dtype)
        return self.cluster.call(
            "on one machine", edges.rows * room + more_load, _clean_and, edges, labels, algorithm, arguments
        )

    def frame(self, table: Table, ids: Sequence[str]) -> DataFrame:
        return to_frame(self.cluster, table, ids, self.names, self.given.id_type)

    def as_stored(self, frame: DataFrame, ids: Sequence[str]) -> DataFrame:
        """Stored ids are 64-bit integers or strings, whatever the caller's were."""
        return frame.withColumns(
            {name: frame[name].cast("string" if self.given.keys.named else "long") for name in ids}
        )

    def vertex_frame(self, cleaned: Cleaned) -> DataFrame:
        vertices = cleaned.vertices.select(id="v") if self.names is None else self.names.select(id="name")
        return to_frame(self.cluster, vertices, ("id",), None, self.given.id_type)

    def fetch_vertices(self, cleaned: Cleaned) -> tuple[Array, pa.Array]:
        """For the coordinator: every vertex's key and id, in the order of the ids."""
        if self.names is None:
            with self.cluster.step("list the vertices"):
                keys = np.sort(self.cluster.fetch(cleaned.vertices).v)
            return keys, pa.array(keys, pa.int64())
        named = self.cluster.fetch(self.names)
        names = from_fixed_width(named.name)
        ordered = pc.sort_indices(names)
        return named.v[ordered.to_numpy()], names.take(ordered)

    def describe(self, cleaned: Cleaned) -> dict[str, Any]:
        """The manifest's entries on the input and the machines."""
        warnings = list(self.given.warnings)
        if cleaned.uneven:
            warnings.append(
                "some pairs of vertices are listed with different weights, in one direction or both; "
                "the graph is read as undirected, and the lightest edge stays"
            )
        return {
            "vertices": cleaned.vertex_count,
            "input_edges": cleaned.edge_count,
            "input": self.given.describe(cleaned.edge_count),
            "warnings": warnings,
            "machine_memory_bytes": self.cluster.cap,
            "rounds": [asdict(done) for done in self.cluster.rounds],
        }


def _clean_and(
    edges: Table, labels: int, algorithm: Callable[..., Made], arguments: Sequence[Any]
) -> tuple[Cleaned, Made]:
    graph = clean(edges, labels)
    cleaned = Cleaned(graph.vertices(), graph.vertex_count, graph.edge_count, graph.uneven)
    edges.cluster.beside = cleaned
    return cleaned, algorithm(graph, *arguments)


def _count_vertices(given: Input, cap: int) -> int:
    """Gamma makes the cap depend on this count, so it is taken under the default cap."""
    cluster = SparkCluster(given.stages, cap)
    edges = given.edges(cluster, cap // RECORD_BYTES)
    ends = edges.map(lambda e: Records(v=np.concatenate([e.src, e.dst])), rows=2 * edges.rows)
    count = find_min(ends, ("v",)).table().tally(lambda vertices: {"count": len(vertices)})
    with cluster.step("count the vertices"):
        cluster.run(count)
    return count["count"]


def _in_terms_of_gamma(refusal: CapTooSmall, vertices: int) -> InputError:
    least = math.log(refusal.least / RECORD_BYTES, vertices) if vertices > 1 else math.inf
    other = f"--gamma {math.ceil(least * 100) / 100}, or " if least <= 2 else ""
    return InputError(
        f"with {vertices:,} vertices this gamma gives a machine memory of {format_size(refusal.cap)}, "
        "too small "
        f"for this input; the least that would do is {other}--machine-memory {format_size(refusal.least)}"
    )
