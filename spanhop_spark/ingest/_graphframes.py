"""Taking a GraphFrame apart, and giving its vertices their attributes back."""

from __future__ import annotations

from typing import Any

from pyspark.sql import DataFrame


def is_graphframe(graph: Any) -> bool:
    parts = (getattr(graph, name, None) for name in ("vertices", "edges"))
    return not isinstance(graph, DataFrame) and all(isinstance(part, DataFrame) for part in parts)


def with_attributes(vertices: DataFrame, vertex_rows: DataFrame | None) -> DataFrame:
    """Every vertex, with the other columns of the caller's row for it, if there is one."""
    if vertex_rows is None or "id" not in vertex_rows.columns or len(vertex_rows.columns) == 1:
        return vertices
    return vertices.join(vertex_rows, "id", "left")
