"""One reader for each format. A reader looks at the start of its files, and returns a ``ReadPlan``."""

from spanhop_spark.ingest.formats._columnar import columnar_source
from spanhop_spark.ingest.formats._delimited import read_delimited, read_vertex_list
from spanhop_spark.ingest.formats._dimacs import read_dimacs
from spanhop_spark.ingest.formats._documents import Document
from spanhop_spark.ingest.formats._graphml import read_graphml
from spanhop_spark.ingest.formats._json_lines import read_json_lines, read_json_vertices
from spanhop_spark.ingest.formats._matrix_market import read_matrix_market
from spanhop_spark.ingest.formats._metis import read_metis
from spanhop_spark.ingest.formats._pajek import read_pajek
from spanhop_spark.ingest.formats._table_formats import open_table, table_format
from spanhop_spark.ingest.formats._tsplib import read_tsplib

__all__ = [
    "Document",
    "columnar_source",
    "open_table",
    "read_delimited",
    "read_dimacs",
    "read_graphml",
    "read_json_lines",
    "read_json_vertices",
    "read_matrix_market",
    "read_metis",
    "read_pajek",
    "read_tsplib",
    "read_vertex_list",
    "table_format",
]
