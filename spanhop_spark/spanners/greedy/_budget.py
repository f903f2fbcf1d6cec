"""The greedy choice for the tightest stretch that a number of edges allows."""

from __future__ import annotations

import math

from spanhop_spark.errors import InputError, option
from spanhop_spark.graph import Digraph, components, has_edges, with_edges
from spanhop_spark.spanners.greedy._candidates import Candidates
from spanhop_spark.spanners.greedy._rounds import TooManyEdges, choose_greedily, growing

_TRIALS = 14
_CLOSE_ENOUGH = 1.005
_LOOSEST = 1e300


def choose_within_budget(candidates: Candidates, most_edges: int) -> tuple[Digraph, float]:
    """The spanner, and a stretch that it meets."""
    if most_edges < candidates.stream.vertices - 1 and not candidates.stream.is_directed:
        _require_a_forest(candidates, most_edges)
    spanner, too_tight, enough = _bisect(candidates, most_edges)
    if enough > 1 and spanner.edge_count < most_edges:
        with candidates.stream.machines.step("spend the rest"):
            spanner = _spend_the_rest(candidates, spanner, too_tight, most_edges)
    return spanner, enough


def _require_a_forest(candidates: Candidates, most_edges: int) -> None:
    loosest = choose_greedily(candidates, _LOOSEST, candidates.edges.rows)
    forest = loosest.vertices - (int(components(loosest).max()) + 1)
    if most_edges < forest:
        raise InputError(
            f"{most_edges:,} edges cannot keep the graph connected as it is; "
            f"the least possible is {option('max_edges', forest)}"
        )


def _too_few(candidates: Candidates, most_edges: int) -> InputError:
    """The fewest edges that a directed graph needs are too hard to find, so the error names enough."""
    if not candidates.stream.is_directed:
        return InputError(f"the weights span too wide a range for so few edges; raise {option('max_edges')}")
    enough = choose_greedily(candidates, _LOOSEST, candidates.edges.rows).edge_count
    return InputError(
        f"no choice of {most_edges:,} edges was found that keeps a route wherever the graph has one; "
        f"{option('max_edges', enough)} will do"
    )


def _bisect(candidates: Candidates, most_edges: int) -> tuple[Digraph, float, float]:
    """The spanner of the least stretch found, a stretch that needs too many edges, and that least one."""
    best, too_tight, enough, stretch, trials = None, 0.0, math.inf, 1.0, 0
    while best is None or (
        trials < _TRIALS and too_tight < stretch < enough and enough > too_tight * _CLOSE_ENOUGH
    ):
        try:
            best, enough = choose_greedily(candidates, stretch, most_edges), stretch
        except TooManyEdges:
            if (too_tight := stretch) == _LOOSEST:
                raise _too_few(candidates, most_edges) from None
        trials += 1 if best else 0
        stretch = math.sqrt(too_tight * enough) if best else min(max(3.0, too_tight * too_tight), _LOOSEST)
        if candidates.have_equal_weights:  # Then every stretch is whole.
            stretch = max(float(math.floor(stretch)), too_tight + 1)
    return best, too_tight, enough


def _spend_the_rest(candidates: Candidates, spanner: Digraph, stretch: float, most_edges: int) -> Digraph:
    """Go on towards a stretch that cannot be reached, until the edges are used up. That lowers the mean."""
    for step in growing(candidates, spanner, stretch):
        if step.spanner.edge_count > most_edges:
            added = step.batch[has_edges(step.spanner, step.batch) & ~has_edges(spanner, step.batch)]
            return with_edges(spanner, added[: most_edges - spanner.edge_count])
        spanner = step.spanner
    return spanner
