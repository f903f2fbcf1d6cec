"""Taking a GraphFrame apart, and giving its vertices their attributes back."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from spanhop_spark.engine import Frame, Typed, is_dataframe

if TYPE_CHECKING:
    from pyspark.sql import DataFrame


def is_graphframe(graph: Any) -> bool:
    if is_dataframe(graph):  # Looking for an attribute would look for a column.
        return False
    parts = (getattr(graph, name, None) for name in ("vertices", "edges"))
    return all(map(is_dataframe, parts))


def with_attributes(vertices: DataFrame, source: Typed | None) -> DataFrame:
    """Every vertex, with the other columns of the caller's row for it, if there is one."""
    vertex_rows = source.frame if isinstance(source, Frame) else None
    if vertex_rows is None or "id" not in vertex_rows.columns or len(vertex_rows.columns) == 1:
        return vertices
    return vertices.join(vertex_rows, "id", "left")
