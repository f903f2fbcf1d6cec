"""A spanner that has been built."""

from __future__ import annotations

from functools import cached_property

from pyspark.sql import DataFrame

from spanhop_spark import _manifest
from spanhop_spark._machines import Cleaned, Machines
from spanhop_spark._publish import Destination, Draft
from spanhop_spark._storage import PathLike, Storage
from spanhop_spark.index._held import HeldGraph, write_arrays, write_tables
from spanhop_spark.mpc._grouping import look_up
from spanhop_spark.mpc._table import Table


class SpannerResult:
    def __init__(
        self, machines: Machines, cleaned: Cleaned, edges: Table, manifest: _manifest.Manifest
    ) -> None:
        self._machines, self._cleaned, self._edges, self._manifest = machines, cleaned, edges, manifest

    @property
    def manifest(self) -> _manifest.Manifest:
        return self._manifest | self._machines.describe(self._cleaned)

    @cached_property
    def edges(self) -> DataFrame:
        return self._machines.frame(self._edges, ("src", "dst"))

    def save(self, path: PathLike, overwrite: bool = False) -> None:
        storage = Storage(self._machines.given.stages.spark)
        with Destination(storage, path, "index", overwrite).draft() as draft:
            self._write(draft)

    def _write(self, draft: Draft) -> None:
        keys, ids = self._machines.fetch_vertices(self._cleaned)
        edges = self._machines.cluster.fetch(self._edges)
        held = HeldGraph.of(ids, look_up([keys], [edges.src]), look_up([keys], [edges.dst]), edges.weight)
        manifest = self.manifest
        write_tables(draft.local, held)
        write_arrays(draft.local, held, manifest)
        (draft.local / _manifest.NAME).write_bytes(_manifest.dump(manifest))
