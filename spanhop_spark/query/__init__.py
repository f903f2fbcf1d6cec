"""The open index, which answers with no Spark and no JVM. ``bulk`` has the queries that run as jobs."""

from spanhop_spark.query._carried import carried_arrays, count_places, places_of_edges
from spanhop_spark.query._index import Index, numbered_index, open_index
from spanhop_spark.query._landmarks import Landmarks
from spanhop_spark.query._limits import refuse_if_enormous, refuse_too_many_vertices
from spanhop_spark.query._numbered import NumberedIndex
from spanhop_spark.query._preparing import QueryArrays, prepare_queries
from spanhop_spark.query._searcher import Searcher
