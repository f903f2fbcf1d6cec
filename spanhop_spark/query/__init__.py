"""The open index, which answers with no Spark and no JVM. ``bulk`` has the queries that run as jobs."""

from spanhop_spark.query._carried import carried_arrays, count_places, places_of_edges
from spanhop_spark.query._index import Index, numbered_index, open_index
from spanhop_spark.query._landmarks import Landmarks
from spanhop_spark.query._numbered import NumberedIndex, refuse_if_enormous
from spanhop_spark.query._techniques import complete_index, plan_index
