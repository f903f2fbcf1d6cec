"""The model of massively parallel computation: machines under a memory cap, and the four primitives.

A machine is a partition and a round is a stage. The cap limits the bytes of records that one machine holds,
sends or receives in a round.

``sort``, ``find_min``, ``broadcast`` and ``contract`` are public, and take DataFrames. The other names serve
the folders above this one: they work on tables of records, and know nothing of Spark.
"""

# ruff: noqa: F401
from typing import TYPE_CHECKING

from spanhop_spark.common import on_first_use
from spanhop_spark.mpc._any_graph import AnyGraph
from spanhop_spark.mpc._contract import clean, contract_under_any_cap
from spanhop_spark.mpc._footprint import Footprint, room_for
from spanhop_spark.mpc._graph import (
    PLACES,
    Graph,
    both_ways,
    contract_graph,
    merge_parallel,
    require_room,
    respread,
)
from spanhop_spark.mpc._layout import ONE_MACHINE, Layout
from spanhop_spark.mpc._local import LocalMachines, all_records, run_here
from spanhop_spark.mpc._machines import CapTooSmall, Machines, Result, least_cap
from spanhop_spark.mpc._naming import with_names
from spanhop_spark.mpc._placing import look_up_places, place_graph, places_of, send_home
from spanhop_spark.mpc._plan import FromStorage, Node, Reply
from spanhop_spark.mpc._program import OverCap, Program, Report
from spanhop_spark.mpc._resumable import decode_state, encode_state, resumable
from spanhop_spark.mpc._sort import REGION_SHIFT, sort_table
from spanhop_spark.mpc._table import Table
from spanhop_spark.mpc._tree_sort import sort_in_a_tree
from spanhop_spark.mpc._trees import (
    Lane,
    Minima,
    aggregate,
    broadcast_values,
    by_hash,
    count_by,
    distinct_values,
    find_minima,
    first_record,
    keyed,
    merge,
    union,
)

__all__ = ["broadcast", "contract", "find_min", "sort"]

# The primitives on DataFrames need Spark, so they live above this folder. This is their public address.
if TYPE_CHECKING:
    from spanhop_spark.pipelines import broadcast, contract, find_min, sort
else:
    __getattr__ = on_first_use(__name__, __all__, ["..pipelines"])
