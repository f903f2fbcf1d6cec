"""A spanner that has been built: on the executors, and on the coordinator once that needs it."""

from __future__ import annotations

import copy
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from spanhop_spark import _manifest
from spanhop_spark._compiled import Array
from spanhop_spark._failures import explained
from spanhop_spark._graphframes import graphframe, with_attributes
from spanhop_spark._machines import Cleaned, Machines
from spanhop_spark._publish import Destination, Draft
from spanhop_spark._storage import PathLike, Storage
from spanhop_spark.index._held import BYTES_PER_EDGE, HeldGraph, bytes_to_hold, write_arrays, write_tables
from spanhop_spark.ingest._carried import with_carried
from spanhop_spark.mpc._grouping import look_up
from spanhop_spark.mpc._table import Table

if TYPE_CHECKING:
    from graphframes import GraphFrame


@dataclass
class Built:
    machines: Machines
    cleaned: Cleaned
    table: Table | None  # None once the coordinator has changed the edges.
    manifest: _manifest.Manifest
    landmarks: dict[str, Array] = field(default_factory=dict)

    def bytes_to_hold(self, edges: int) -> int:
        keys = self.machines.given.keys
        return bytes_to_hold(self.cleaned.vertex_count, edges, keys.longest_id if keys.named else 8)

    @property
    def most_edges(self) -> int:
        """That the coordinator can hold."""
        return (self.machines.coordinator_memory - self.bytes_to_hold(0)) // BYTES_PER_EDGE

    @property
    def fits(self) -> bool:
        return self.manifest["edges"] <= self.most_edges

    @cached_property
    def vertices(self) -> tuple[Array, pa.Array]:
        return self.machines.fetch_vertices(self.cleaned)

    @cached_property
    def held(self) -> HeldGraph:
        assert self.table is not None
        (keys, ids), edges = self.vertices, self.machines.cluster.fetch(self.table)
        return HeldGraph.of(ids, look_up([keys], [edges.src]), look_up([keys], [edges.dst]), edges.weight)

    def replace(self, spanner: HeldGraph, stretch: float) -> None:
        """Take a repaired spanner, for which the construction's proof no longer speaks."""
        self.manifest["virtual_edges"] &= spanner is self.held
        self.held, self.table = spanner, None
        self.manifest["coordinator"]["edges_before_repair"] = self.manifest["edges"]
        self.manifest["edges"] = len(spanner.src)
        self.manifest["stretch"] |= {"proven": stretch, "additive": 0}


class SpannerResult:
    """What ``spanner`` returns. It needs the Spark session in which it was built."""

    def __init__(self, built: Built) -> None:
        self._built, self._given = built, built.machines.given

    @property
    def manifest(self) -> _manifest.Manifest:
        """The facts of the build, as ``save`` writes them to ``manifest.json``."""
        return copy.deepcopy(self._built.manifest) | self._built.machines.describe(self._built.cleaned)

    @property
    def proven_stretch(self) -> float:
        """What the construction or the repair guarantees."""
        return self._built.manifest["stretch"]["proven"]

    @property
    def certified_stretch(self) -> float | None:
        """The true worst stretch over all pairs; None if it was not computed."""
        return self._built.manifest["stretch"]["certified"]

    @cached_property
    @explained("Spark failed")
    def edges(self) -> DataFrame:
        """The columns src, dst and weight, in the caller's ids, and any that were carried.

        Each edge comes once.
        """
        return with_carried(self._plain_edges(), self._given)

    def _plain_edges(self) -> DataFrame:
        if self._built.table is not None:
            return self._built.machines.frame(self._built.table, ("src", "dst"))
        frame = self._given.stages.spark.createDataFrame(self._built.held.edge_table())
        return frame.select(*(F.col(end).cast(self._given.id_type) for end in ("src", "dst")), "weight")

    @cached_property
    @explained("Spark failed")
    def vertices(self) -> DataFrame:
        """The column id: every vertex of the input, with or without edges."""
        return self._built.machines.vertex_frame(self._built.cleaned)

    def to_graphframe(self) -> GraphFrame:
        """The spanner, with the attributes of the given vertices and the carried columns of its edges."""
        return graphframe(with_attributes(self.vertices, self._given.source.vertex_rows), self.edges)

    @explained("cannot save the index")
    def save(self, path: PathLike, overwrite: bool = False) -> None:
        """Write an index folder for ``open_index``, at any Hadoop URI. It is complete or absent."""
        with Destination(Storage(self._given.stages.spark), path, "index", overwrite).draft() as draft:
            draft.finish(self._write_held(draft) if self._built.fits else self._write_distributed(draft))

    def _write_held(self, draft: Draft) -> _manifest.Manifest:
        held = self._built.held
        manifest = self.manifest
        write_tables(draft.local, held)
        write_arrays(draft.local, held, manifest, self._built.landmarks)
        return manifest

    def _write_distributed(self, draft: Draft) -> _manifest.Manifest:
        machines, ends = self._built.machines, ("src", "dst")
        draft.write("edges", machines.as_stored(self._plain_edges(), ends), self._built.manifest["edges"])
        draft.write("vertices", machines.as_stored(self.vertices, ["id"]), self._built.cleaned.vertex_count)
        return self.manifest

    def __repr__(self) -> str:
        stretch = self.certified_stretch or self.proven_stretch
        return f"<SpannerResult: {self._built.manifest['edges']:,} edges, stretch at most {stretch:.4g}>"
