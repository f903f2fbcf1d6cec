"""A graph on one computer: its lists of edges, its ids, and the files in which an index stores them."""

from spanhop_spark.graph._array_file import (
    ARRAYS_FILE,
    UNGUARDED,
    ChecksumError,
    Guard,
    IndexArrays,
    MappedFile,
    NewIndex,
    array_table,
    arrays_in,
    check,
    check_each,
    failed_checksum,
    load_arrays,
    size_of,
    write_array_file,
    write_arrays,
)
from spanhop_spark.graph._building import (
    IN_MEMORY,
    LEFT_OUT,
    Resources,
    digraph_of,
    digraph_of_chunks,
    scratch_zeros,
    sort_lists,
    subgraph,
    with_edges,
    without_directions,
)
from spanhop_spark.graph._exact_sums import SUMMING_ERROR, Length, is_surely_less, plus
from spanhop_spark.graph._ids import (
    UNKNOWN,
    Id,
    Ids,
    IntegerIds,
    NamedIds,
    as_integer,
    as_name,
    id_chunks,
    ids_in,
    integers_among,
)
from spanhop_spark.graph._lists import (
    BACKWARD,
    FORWARD,
    NO_EDGE,
    ROUNDING,
    Adjacency,
    Digraph,
    degree,
    edges_of,
    find_edge,
    has_edges,
    lightest_edge,
    places_of_edges_in,
    scan_for_edge,
    weight_between,
)
from spanhop_spark.graph._numbered import EdgeLists, NumberedGraph, number_type, refuse_too_many_vertices
from spanhop_spark.graph._reach import (
    Reach,
    best_in_each,
    components,
    joining_edges,
    leaves_in_turn,
    may_reach,
    strong_parts,
)
