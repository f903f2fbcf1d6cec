"""The one place that gives columns their roles, in tables of edges, pairs, trips, places and values.

The user's word comes first, then the format's, then a name that leaves no doubt. Doubt raises an
``InputError``, which names the setting that settles it.
"""

from spanhop_spark.read.roles._columns import end_options, find_column, is_number_type
from spanhop_spark.read.roles._coordinates import (
    End,
    coordinates_of_ends,
    named_coordinates,
    positions_of,
    usual_coordinates,
)
from spanhop_spark.read.roles._directions import (
    NO_COLUMN,
    DirectionColumns,
    chosen_directions,
    usual_directions,
)
from spanhop_spark.read.roles._edges import EdgeRoles, edge_roles, refuse_weights_in_text
from spanhop_spark.read.roles._ends import ends_of
from spanhop_spark.read.roles._places import value_columns, vertex_column
from spanhop_spark.read.roles._trips import trip_columns
