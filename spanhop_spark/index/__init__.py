"""The stored index: a folder that answers distance queries with no Spark and no JVM.

``Index`` and ``open_index`` are public. The other names serve the folders that write, check and query one.
"""

from typing import TYPE_CHECKING

from spanhop_spark.common import on_first_use

__all__ = ["Index", "open_index"]
_INTERNAL = [
    "ARRAYS_FILE",
    "EdgeLists",
    "Ids",
    "IntegerIds",
    "Landmarks",
    "LoadedArrays",
    "refuse_too_many_vertices",
    "MappedFile",
    "Method",
    "NamedIds",
    "NumberedGraph",
    "NumberedIndex",
    "QueryArrays",
    "Searcher",
    "UNKNOWN",
    "agrees_with_tables",
    "array_table",
    "arrays_in",
    "bytes_to_read_tables",
    "carried_arrays",
    "carried_positions",
    "check_counts",
    "check_hierarchy",
    "check_order",
    "disagreement",
    "id_chunks",
    "ids_in",
    "integers_among",
    "number_type",
    "numbered_index",
    "count_places",
    "places_of_edges",
    "prepare_queries",
    "read_tables",
    "refuse_if_enormous",
    "write_array_file",
    "write_arrays",
    "write_tables",
]

if TYPE_CHECKING:
    from spanhop_spark.index._arrays import (
        ARRAYS_FILE,
        LoadedArrays,
        array_table,
        arrays_in,
        write_array_file,
        write_arrays,
    )
    from spanhop_spark.index._carried import carried_arrays, carried_positions, count_places, places_of_edges
    from spanhop_spark.index._consistency import (
        agrees_with_tables,
        check_hierarchy,
        check_order,
        disagreement,
    )
    from spanhop_spark.index._graph import EdgeLists, NumberedGraph, number_type
    from spanhop_spark.index._ids import UNKNOWN, Ids, IntegerIds, NamedIds, id_chunks, ids_in, integers_among
    from spanhop_spark.index._index import Index, numbered_index, open_index
    from spanhop_spark.index._landmarks import Landmarks
    from spanhop_spark.index._limits import refuse_if_enormous, refuse_too_many_vertices
    from spanhop_spark.index._mapped_file import MappedFile
    from spanhop_spark.index._method import Method
    from spanhop_spark.index._numbered import NumberedIndex
    from spanhop_spark.index._preparing import QueryArrays, prepare_queries
    from spanhop_spark.index._searcher import Searcher
    from spanhop_spark.index._tables import bytes_to_read_tables, check_counts, read_tables, write_tables
else:
    __getattr__ = on_first_use(
        __name__,
        __all__ + _INTERNAL,
        [
            "._index",
            "._numbered",
            "._arrays",
            "._carried",
            "._ids",
            "._landmarks",
            "._limits",
            "._method",
            "._preparing",
            "._searcher",
            "._graph",
            "._tables",
            "._consistency",
        ],
    )
