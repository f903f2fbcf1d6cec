"""Reading graphs: files and DataFrames become checked edges, with the ids kept for the way back."""

from spanhop_spark.ingest._carried import with_carried
from spanhop_spark.ingest._files import open_files
from spanhop_spark.ingest._graphframes import is_graphframe, with_attributes
from spanhop_spark.ingest._input import GraphInput, read_graph
from spanhop_spark.ingest._names import find_names, keys_of, name_of, name_room, to_frame
from spanhop_spark.ingest._plan import ReadOptions
from spanhop_spark.ingest._tables import from_frame, vertices_from_frame

__all__ = [
    "GraphInput",
    "ReadOptions",
    "find_names",
    "from_frame",
    "is_graphframe",
    "keys_of",
    "name_of",
    "name_room",
    "open_files",
    "read_graph",
    "to_frame",
    "vertices_from_frame",
    "with_attributes",
    "with_carried",
]
