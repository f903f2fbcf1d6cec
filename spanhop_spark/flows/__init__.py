"""Betweenness, and the loads that a table of trips puts on vertices or edges. Equally short routes share."""

from spanhop_spark.flows._plan import Betweenness, BetweennessPlan
from spanhop_spark.flows._trips import merged_trips
