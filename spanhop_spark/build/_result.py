"""A spanner as its caller sees it."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from spanhop_spark.build._certifying import Certified
from spanhop_spark.build._chosen import ChosenEdges
from spanhop_spark.build._indexing import facts_of_build
from spanhop_spark.common import rounded_up
from spanhop_spark.engine import Frame, InMemory, explained
from spanhop_spark.engine.files import plain_type
from spanhop_spark.engine.session import as_graphframe
from spanhop_spark.errors import SpanhopError
from spanhop_spark.graph import NewIndex, size_of, write_array_file
from spanhop_spark.graph.tables import write_tables
from spanhop_spark.read import with_attributes, with_carried
from spanhop_spark.settings import SpannerSettings
from spanhop_spark.store import Draft, Manifest, compose_manifest, require_space
from spanhop_spark.workspace import BaseResult, ResultRows, Rows

if TYPE_CHECKING:
    import networkx
    from graphframes import GraphFrame
    from pyspark.sql import DataFrame

_ENDS = ("src", "dst")


def index_of(result: SpannerResult) -> NewIndex:
    """What ``save`` would write. After this call, the result's manifest describes it."""
    if not result._coordinator.has_room:
        raise SpanhopError(result.manifest["coordinator"]["skipped"]["message"])
    with result._lock:
        result._index = result._index or result._make_index()
    return result._index


class SpannerResult(BaseResult):
    """What ``spanner`` returns. It saves an index folder for ``open_index``."""

    _KIND = "index"

    def __init__(
        self,
        chosen: ChosenEdges,
        certified: Certified,
        settings: SpannerSettings,
        make_index: Callable[[], NewIndex],
    ) -> None:
        super().__init__(chosen.coordinator.workspace.engine)
        self._make_index = make_index
        self._chosen, self._certified, self._settings = chosen, certified, settings
        self._coordinator, self._workspace = chosen.coordinator, chosen.coordinator.workspace
        self._index: NewIndex | None = None
        self._lock = threading.Lock()

    @property
    def manifest(self) -> dict[str, Any]:
        facts = facts_of_build(self._chosen, self._certified, self._index, self._settings)
        return compose_manifest(
            facts, self._workspace.run_facts(self._coordinator.summary, self._chosen.warnings)
        )

    @property
    def proven_stretch(self) -> float:
        """The factor that the construction or the greedy choice guarantees for every pair.

        It includes any additive term, which ``manifest["stretch"]`` gives apart.
        """
        return self._certified.stretch.as_factor(self._workspace.graph_input.common_weight)

    @property
    def certified_stretch(self) -> float | None:
        """The true worst stretch over all pairs; None if it was not computed."""
        return self._certified.stretch.certified

    @cached_property
    @explained("Spark failed")
    def edges(self) -> DataFrame:
        """The columns src, dst and weight, in the caller's ids, and any that were carried.

        Each edge comes once.
        """
        return with_carried(self._edge_rows.frame(), self._workspace.graph_input)

    @cached_property
    @explained("Spark failed")
    def vertices(self) -> DataFrame:
        """The column id: every vertex of the input, with or without edges."""
        return self._vertex_rows.frame()

    @explained("Spark failed")
    def to_arrow(self) -> pa.Table:
        """``edges`` in this process's memory, with 64-bit integers or strings for ids.

        It takes no Spark for a spanner that was built in process, unless columns were carried.
        """
        if self._workspace.graph_input.plan.carried:
            batches = list(self._workspace.engine.batches(Frame(self.edges)))
            return pa.Table.from_batches(batches) if batches else self._edge_rows.to_arrow()
        return self._edge_rows.to_arrow()

    @explained("Spark failed")
    def to_networkx(self) -> networkx.Graph:
        """The spanner with all its vertices. Each edge has ``weight`` and any carried columns.

        It is a ``DiGraph`` if the spanner is directed.
        """
        import networkx

        graph = networkx.DiGraph() if self._settings.directed else networkx.Graph()
        graph.add_nodes_from(self._vertex_rows.to_arrow()["id"].to_pylist())
        graph.add_edges_from((row.pop("src"), row.pop("dst"), row) for row in self.to_arrow().to_pylist())
        return graph

    def to_graphframe(self) -> GraphFrame:
        """The spanner, with the attributes of the given vertices and the carried columns of its edges."""
        vertices = with_attributes(self.vertices, self._workspace.graph_input.plan.vertex_rows)
        return as_graphframe(vertices, self.edges)

    def __repr__(self) -> str:
        stretch = self.certified_stretch or self.proven_stretch
        return f"<SpannerResult: {self._chosen.facts.edges:,} edges, stretch at most {rounded_up(stretch)}>"

    @cached_property
    def _edge_rows(self) -> ResultRows:
        if self._chosen.table is not None:
            return self._workspace.rows([self._chosen.table], _ENDS)
        table = self._chosen.graph().edge_table()
        schema = pa.schema({field.name: plain_type(field.type) for field in table.schema})
        id_type = self._workspace.graph_input.id_type
        return ResultRows(self._engine, [InMemory(table)], schema, len(table), ids=_ENDS, id_type=id_type)

    @cached_property
    def _vertex_rows(self) -> ResultRows:
        return self._workspace.vertex_rows(self._coordinator.summary)

    def _tables(self) -> Iterator[tuple[str, Rows]]:
        yield "edges", self._edge_rows
        yield "vertices", self._vertex_rows

    def _write(self, draft: Draft) -> Manifest:
        if not self._coordinator.has_room:
            return super()._write(draft)
        arrays = index_of(self).arrays
        require_space(draft.local, size_of(arrays), "the arrays of the index")
        manifest = write_array_file(draft.local, arrays, self.manifest)
        write_tables(draft.local, self._chosen.graph())
        return manifest
