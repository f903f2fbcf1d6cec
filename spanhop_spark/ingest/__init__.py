"""Reading: files and DataFrames become checked edges or an index's vertices, with the ids kept."""

from spanhop_spark.ingest._carried import with_carried
from spanhop_spark.ingest._directions import refuse_uneven_directions
from spanhop_spark.ingest._graphframes import is_graphframe, with_attributes
from spanhop_spark.ingest._id_rows import IdReader, IdRows, unknown_advice
from spanhop_spark.ingest._in_memory import as_table
from spanhop_spark.ingest._input import GraphInput, read_graph
from spanhop_spark.ingest._names import find_names, in_user_ids, keys_of, name_of, name_room
from spanhop_spark.ingest._opening import open_graph
from spanhop_spark.ingest._options import Places, places
from spanhop_spark.ingest._plan import ReadPlan
from spanhop_spark.ingest._vertex_lists import keys_of_list, read_vertex_ids
