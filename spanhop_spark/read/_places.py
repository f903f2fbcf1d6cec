"""A table or a file of vertices, with the user's word on how to read it."""

from __future__ import annotations

import os
from dataclasses import dataclass, field
from typing import Any

from spanhop_spark.errors import InputError
from spanhop_spark.settings import ReadOptions, require_string, two_columns


@dataclass(frozen=True)
class Places:
    """A table or a file of vertices, and how to read it."""

    table: Any
    vertex: str | None = None  # Its column, or those of the coordinates as "lon,lat".
    name: str | None = None
    options: ReadOptions = field(default_factory=ReadOptions)
    vertex_setting: str | None = None  # The setting that gives ``vertex``, if that is not ``places``.

    def __post_init__(self) -> None:
        require_string("vertex", self.vertex)
        require_string("name", self.name)

    @classmethod
    def of(cls, table: Any) -> Places:
        return table if isinstance(table, Places) else cls(table)

    @property
    def is_file(self) -> bool:
        return isinstance(self.table, str | os.PathLike)


def places(
    table: Any,
    *,
    vertex: str | None = None,
    lon: str | None = None,
    lat: str | None = None,
    name: str | None = None,
    header: bool | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Places:
    """Say which columns of a table or a file hold the vertex or the coordinates, and the name, of each place.

    The result may stand for ``sources``, ``targets``, ``values`` or ``vertices``.

    Args:
        table: A Spark, pandas, Polars or Arrow table, or the path of a file.
        vertex: The column of vertex ids, if its name is not a usual one.
        lon, lat: Instead, the columns of coordinates in degrees, for an index of a map.
        name: A column that names the places. In ``apsp`` each place then counts, though several share a
            vertex, and the rows gain ``source_name`` or ``target_name``.
        header, encoding, decimal: How to read a file of text, where that is not detected.
    """
    if (lon is None) != (lat is None) or (lon and vertex):
        raise InputError("name the column vertex, or else both lon and lat")
    vertex = vertex if lon is None else two_columns((lon, lat), "lon and lat")
    return Places(table, vertex, name, ReadOptions(header=header, encoding=encoding, decimal=decimal))
