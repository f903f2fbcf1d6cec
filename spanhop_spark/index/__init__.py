"""The stored index: a folder that answers distance queries with no Spark and no JVM.

``Index`` and ``open_index`` are public. The other names serve the folders that write, check and query one.
"""

# ruff: noqa: F401
from typing import TYPE_CHECKING

from spanhop_spark.common import on_first_use

__all__ = ["Index", "open_index"]
_INTERNAL = [
    "BYTES_PER_EDGE",
    "Landmarks",
    "LocalGraph",
    "Method",
    "NumberedIndex",
    "QueryArrays",
    "Searcher",
    "UNKNOWN",
    "array_table",
    "arrays_in",
    "bytes_to_hold",
    "check_arrays",
    "ids_in",
    "numbered_index",
    "prepare_queries",
    "read_tables",
    "refuse_if_enormous",
    "write_array_file",
    "write_arrays",
    "write_tables",
]

if TYPE_CHECKING:
    from spanhop_spark.index._arrays import array_table, arrays_in, write_array_file, write_arrays
    from spanhop_spark.index._graph import BYTES_PER_EDGE, LocalGraph, bytes_to_hold
    from spanhop_spark.index._ids import UNKNOWN, ids_in
    from spanhop_spark.index._index import Index, numbered_index, open_index
    from spanhop_spark.index._landmarks import Landmarks
    from spanhop_spark.index._limits import refuse_if_enormous
    from spanhop_spark.index._method import Method
    from spanhop_spark.index._numbered import NumberedIndex
    from spanhop_spark.index._preparing import QueryArrays, prepare_queries
    from spanhop_spark.index._searcher import Searcher
    from spanhop_spark.index._tables import check_arrays, read_tables, write_tables
else:
    __getattr__ = on_first_use(
        __name__,
        __all__ + _INTERNAL,
        [
            "._index",
            "._numbered",
            "._arrays",
            "._ids",
            "._landmarks",
            "._limits",
            "._method",
            "._preparing",
            "._searcher",
            "._graph",
            "._tables",
        ],
    )
