"""From tables on the executors to the arrays of an index, under the cap.

The executors number the vertices, sort the half-edges and write the arrays into mapped files. The driver
holds a few bytes for each vertex, and nothing for an edge. Nothing here knows how the edges were chosen.
"""

from spanhop_spark.numbering._carried import room_to_carry, write_carried
from spanhop_spark.numbering._lists import half_edges_of, write_lists
from spanhop_spark.numbering._vertices import NumberedVertices, Numbering, least_cap_to_index, number_vertices
