"""Reading graphs: files and DataFrames become checked edges, with the ids kept for the way back."""

from spanhop_spark.ingest._carried import with_carried
from spanhop_spark.ingest._carried_columns import can_be_summed
from spanhop_spark.ingest._direction_warnings import directed_advice
from spanhop_spark.ingest._files import open_files
from spanhop_spark.ingest._graphframes import is_graphframe, with_attributes
from spanhop_spark.ingest._id_rows import IdFile, IdReader, IdRows
from spanhop_spark.ingest._id_tables import open_vertex_files
from spanhop_spark.ingest._in_memory import as_table, open_in_memory, open_vertex_list
from spanhop_spark.ingest._input import GraphInput, read_graph
from spanhop_spark.ingest._names import find_names, in_user_ids, keys_of, name_of, name_room
from spanhop_spark.ingest._plan import ReadOptions, ReadPlan
from spanhop_spark.ingest._tables import from_table
from spanhop_spark.ingest._vertex_lists import keys_of_list, read_vertex_ids
