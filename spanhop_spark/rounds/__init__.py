"""The model of massively parallel computation: machines under a memory cap, and the four primitives.

A machine is a partition and a round is a stage. The cap limits the bytes of records that one machine holds,
sends or receives in a round.

Everything here works on tables of records, and knows nothing of Spark.
"""

from spanhop_spark.rounds._graph import (
    PLACES,
    AnyGraph,
    Footprint,
    Graph,
    both_ways,
    contract_graph,
    require_room,
    respread,
    room_for,
)
from spanhop_spark.rounds._local import LocalMachines, all_records, run_here
from spanhop_spark.rounds._machines import (
    RECORD_BYTES,
    CapTooSmall,
    Machines,
    Result,
    cap_for_gamma,
    in_terms_of_gamma,
    least_cap,
)
from spanhop_spark.rounds._packed_graph import clean, contract_under_any_cap
from spanhop_spark.rounds._placing import look_up_places, place_graph, places_of, send_home, with_names
from spanhop_spark.rounds._plan import FromStorage, Node, Reply, upstream
from spanhop_spark.rounds._program import ONE_MACHINE, Layout, OverCap, Program, Report
from spanhop_spark.rounds._resumable import decode_state, encode_state, resumable
from spanhop_spark.rounds._sort import REGION_SHIFT, sort_table
from spanhop_spark.rounds._table import Table
from spanhop_spark.rounds._tree_sort import sort_in_a_tree
from spanhop_spark.rounds._trees import (
    Attempt,
    Minima,
    Requests,
    aggregate,
    broadcast_values,
    by_hash,
    count_by,
    distinct_values,
    find_minima,
    first_record,
    keyed,
    merge,
    sums_by,
    union,
)
