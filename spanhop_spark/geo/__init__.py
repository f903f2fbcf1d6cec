"""Maps: reading their roads, snapping coordinates to those, and drawing results on them.

Reading and drawing need the libraries of the extra ``geo``, which are imported where they are used.
"""

from spanhop_spark.geo._extra import needing_the_extra
from spanhop_spark.geo._input import MapInput, are_segments, read_roads
from spanhop_spark.geo._points import points_on
from spanhop_spark.geo._roads import as_geoparquet
