"""One reader for each format. A reader looks at the start of its files, and returns their tables."""

from spanhop_spark.read.formats._adjacency_lists import read_adjacency_lists
from spanhop_spark.read.formats._arrays import from_sparse_matrix, is_edge_index, read_edge_index, read_numpy
from spanhop_spark.read.formats._columnar import columnar_source, open_table, table_format
from spanhop_spark.read.formats._counted import read_dimacs, read_matrix_market
from spanhop_spark.read.formats._delimited import delimited_ids, read_delimited
from spanhop_spark.read.formats._excel import read_sheet
from spanhop_spark.read.formats._gml import read_gml
from spanhop_spark.read.formats._json import read_json
from spanhop_spark.read.formats._json_lines import (
    holds_dicts,
    json_lines_table,
    read_dict_lines,
    read_json_lines,
)
from spanhop_spark.read.formats._matrix import is_matrix, read_matrix
from spanhop_spark.read.formats._metis import read_metis
from spanhop_spark.read.formats._pajek import read_pajek
from spanhop_spark.read.formats._tntp import read_tntp, tntp_trips
from spanhop_spark.read.formats._tsplib import read_tsplib
from spanhop_spark.read.formats._xml import read_gexf, read_graphml
