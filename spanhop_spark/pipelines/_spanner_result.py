"""A spanner as its caller sees it."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Any, cast

from pyspark.sql import DataFrame

from spanhop_spark.common import Array
from spanhop_spark.engine import as_graphframe, explained
from spanhop_spark.errors import SpanhopError
from spanhop_spark.index import write_array_file, write_tables
from spanhop_spark.ingest import with_attributes, with_carried
from spanhop_spark.pipelines._spanner import Spanner
from spanhop_spark.pipelines._writing import write_rows
from spanhop_spark.store import Draft, Manifest, PathLike, compose_manifest

if TYPE_CHECKING:
    from graphframes import GraphFrame

_ENDS = ("src", "dst")


def query_arrays(result: SpannerResult) -> dict[str, Array]:
    """Those that ``save`` would write. From now on the result's manifest describes them."""
    if not result._spanner.fits:
        raise SpanhopError(result.manifest["coordinator"]["skipped"]["message"])
    return result._spanner.queries.arrays


class SpannerResult:
    """What ``spanner`` returns. It needs the Spark session in which it was built."""

    def __init__(self, spanner: Spanner) -> None:
        self._spanner, self._workspace = spanner, spanner.workspace

    @property
    def manifest(self) -> dict[str, Any]:
        """The facts of the build, as ``save`` writes them to ``manifest.json``."""
        return compose_manifest(self._spanner.facts, self._workspace.run_facts(self._spanner.summary))

    @property
    def proven_stretch(self) -> float:
        """What the construction or the repair guarantees."""
        return cast(float, self._spanner.facts.stretch.proven)

    @property
    def certified_stretch(self) -> float | None:
        """The true worst stretch over all pairs; None if it was not computed."""
        return self._spanner.facts.stretch.certified

    @cached_property
    @explained("Spark failed")
    def edges(self) -> DataFrame:
        """The columns src, dst and weight, in the caller's ids, and any that were carried.

        Each edge comes once.
        """
        return with_carried(self._plain_edges(), self._workspace.graph_input)

    @cached_property
    @explained("Spark failed")
    def vertices(self) -> DataFrame:
        """The column id: every vertex of the input, with or without edges."""
        return self._workspace.vertex_frame(self._spanner.summary)

    def to_graphframe(self) -> GraphFrame:
        """The spanner, with the attributes of the given vertices and the carried columns of its edges."""
        vertices = with_attributes(self.vertices, self._workspace.graph_input.plan.vertex_rows)
        return as_graphframe(vertices, self.edges)

    @explained("cannot save the index")
    def save(self, path: PathLike, overwrite: bool = False) -> None:
        """Write an index folder for ``open_index``, at any Hadoop URI. It is complete or absent."""
        write = self._write_from_coordinator if self._spanner.fits else self._write_from_executors
        with self._workspace.destination(path, "index", overwrite).draft() as draft:
            draft.finish(write(draft))

    def __repr__(self) -> str:
        stretch = self.certified_stretch or self.proven_stretch
        return f"<SpannerResult: {self._spanner.facts.edges:,} edges, stretch at most {stretch:.4g}>"

    def _plain_edges(self) -> DataFrame:
        if self._spanner.table is not None:
            return self._workspace.frame(self._spanner.table, _ENDS)
        frame = self._workspace.engine.spark.createDataFrame(self._spanner.graph.edge_table())
        return frame.select(
            *(frame[end].cast(self._workspace.graph_input.id_type) for end in _ENDS), "weight"
        )

    def _write_from_coordinator(self, draft: Draft) -> Manifest:
        write_tables(draft.local, self._spanner.graph)
        return write_array_file(draft.local, query_arrays(self), self.manifest)

    def _write_from_executors(self, draft: Draft) -> Manifest:
        spanner, as_stored = self._spanner, self._workspace.as_stored
        write_rows(draft, "edges", as_stored(self._plain_edges(), _ENDS), spanner.facts.edges)
        write_rows(draft, "vertices", as_stored(self.vertices, ["id"]), spanner.summary.vertex_count)
        return self.manifest
