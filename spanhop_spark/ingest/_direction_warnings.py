"""What to tell the user where an input's directions and the flag ``directed`` may not agree."""

from __future__ import annotations

from spanhop_spark.common import count
from spanhop_spark.errors import option
from spanhop_spark.ingest._checks import Census
from spanhop_spark.ingest._directions import BACK, BOTH, THERE, Directions
from spanhop_spark.ingest._plan import ReadPlan
from spanhop_spark.ingest._reverses import count_pairs, one_way_share


def directed_advice() -> str:
    return f"{option('directed', True)} keeps the directions in an index and in sssp"


def names_directions(plan: ReadPlan, edges: Census) -> bool:
    """Whether the rows' directions came from a column."""
    return plan.says_directed is not False and any(edges.ways[ways] for ways in (THERE, BACK, BOTH))


def direction_warnings(plan: ReadPlan, edges: Census, directions: Directions) -> list[str]:
    warning = (
        _though_directed(plan, edges, directions) if directions.are_kept else _if_undirected(plan, edges)
    )
    return [warning] if warning else []


def _though_directed(plan: ReadPlan, edges: Census, directions: Directions) -> str | None:
    column, (alone, with_reverse) = plan.columns.get("direction"), count_pairs(edges.pairs)
    if plan.says_directed is False:
        return f"{plan.name} says that it is undirected, so each of its edges leads both ways"
    if directions.ignores_column:
        return (
            f"{plan.name}: {column} holds no directions, so each row leads from its first end to its second"
        )
    if with_reverse > alone:
        return (
            f"{plan.name}: most rows that {column} calls two-way are listed in reverse too, but not all; "
            "each leads both ways, and of two weights the lighter stays"
        )
    return None


def _if_undirected(plan: ReadPlan, edges: Census) -> str | None:
    column = plan.columns.get("direction") or plan.columns.get("reverse_weight")
    if plan.says_directed:
        sign = "says that it is directed"
    elif column and (one_way := edges.ways[THERE] + edges.ways[BACK]):
        sign = f"has {count(one_way, 'one-way row')}, going by {column}"
    elif plan.says_directed is None and (share := one_way_share(edges.pairs)):
        sign = f"lists some pairs of vertices in both directions, and about {share:.0%} in one alone"
    else:
        return None
    return f"{plan.name} {sign}; it is read as undirected; {directed_advice()}"
