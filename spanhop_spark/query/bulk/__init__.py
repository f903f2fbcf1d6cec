"""Bulk queries on an index: pairs between two sets, their routes, and centrality.

Each query is planned as a ``Job``, whose parts can run in any order and on any computer.
"""

from spanhop_spark.query.bulk._centrality import COLUMNS, Centrality, CentralityPlan, ValuesPlan
from spanhop_spark.query.bulk._columns import RouteColumns, free_name
from spanhop_spark.query.bulk._pair_jobs import Job, PairJob
from spanhop_spark.query.bulk._pair_plans import plan_pairs, seconds_for_a_ball
from spanhop_spark.query.bulk._places import PlaceNames, PlacePairs
from spanhop_spark.query.bulk._points import NEEDS_A_MAP, Points, WithPoints
from spanhop_spark.query.bulk._sum_jobs import seconds_for_a_part
