"""Reading: files and DataFrames become checked edges or an index's vertices, with the ids kept."""

from spanhop_spark.read._attributes import with_attributes, with_carried
from spanhop_spark.read._catalog import catalog_table, may_name_a_table
from spanhop_spark.read._directions import open_ways, refuse_uneven_directions
from spanhop_spark.read._files import typed_source
from spanhop_spark.read._held_table import HeldTable
from spanhop_spark.read._id_rows import IdReader, IdRows, as_points, numbers_of, unknown_advice
from spanhop_spark.read._in_memory import as_table, is_graphframe
from spanhop_spark.read._input import GraphInput, read_graph
from spanhop_spark.read._names import (
    find_names,
    in_user_ids,
    keys_of,
    keys_of_list,
    name_of,
    name_room,
    read_vertex_ids,
)
from spanhop_spark.read._opening import open_graph
from spanhop_spark.read._places import Places, places
from spanhop_spark.read._plan import ReadPlan
from spanhop_spark.read._table import GraphTables, InputTable
from spanhop_spark.read._typed_columns import as_numbers
