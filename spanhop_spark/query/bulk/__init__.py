"""Bulk queries on an index: pairs between two sets, their routes, and centrality.

Each query is planned as a ``Job``, whose parts can run in any order and on any computer.
"""

from spanhop_spark.query.bulk._centrality import COLUMNS, Centrality, CentralityPlan
from spanhop_spark.query.bulk._columns import PlaceNames, RouteColumns, free_name, rows_of_places
from spanhop_spark.query.bulk._pair_jobs import Job, PairJob
from spanhop_spark.query.bulk._pair_plans import plan_pairs
