"""Random small indexes of every kind, with thresholds so low that they take every path that large ones do."""

import itertools
from contextlib import ExitStack, contextmanager
from typing import NamedTuple
from unittest import mock

import numpy as np
import pyarrow as pa

import spanhop_spark as sh
from tests.graphs import SHAPES, WEIGHTS, Edges, directed_distances, distances, generate, generate_directed

THRESHOLDS = {
    "query.bulk._job.SCRATCH_BYTES": [0, 2**28],
    "query.bulk._pair_jobs._ROWS": [50, 2**18],
    "query.bulk._pair_plans._MOST_CELLS": [100, 2**22],
    "query.bulk._pair_plans._SIDE_OF_A_TILE": [10, 2**11],
    "query.bulk._pair_plans._ROWS_OF_A_PART": [100, 2**20],
    "query.bulk._pair_plans._TRIAL_WORK": [50, 2**22],
    "query.bulk._pair_plans._NEIGHBOURHOOD": [8, 2**9],
    "search._routes._USUAL_ROUTE": [1, 2**12],
    "query.bulk._pair_plans._REGION": [8, 2**16],
    "query.bulk._pair_plans._TARGETS_PER_REGION": [1, 32],
    "query.bulk._pair_plans._SOURCES_OF_A_SWEEP": [10, 2**17],
    "query.bulk._pair_plans._LABEL": [-1, 1],
    "query.bulk._pair_plans.SEARCHED_EDGE": [1e-12, 1e-8, 1e-3],
    "query.bulk._costs._CALL_FROM_PYTHON": [1e-9, 1e-3],
    "query.bulk._sum_jobs._ROWS": [20, 2**18],
    "query.bulk._sum_jobs._LEVEL": [1e-15, 1],
    "query.bulk._sum_jobs._SWEEP": [1e-15, 1],
    "query.bulk._sum_jobs._MOST_WORDS": [1, 4],
    "search._nearest._ROWS": [20, 2**18],
    "search._routes._MOST_VERTICES": [30, 2**20],
    "search._whole_graph._ITEMS_AHEAD": [1, 24],
    "hierarchy._cells._MOST_LEAVING": [2],
    "query._preparing._WORTH_A_HIERARCHY": [0, 0, 2000],
    "query._preparing.hierarchy_search_work": [lambda *_: 0.001],
    "query._preparing._WORTH_BOTH": [0, 2**16],
}


class Case(NamedTuple):
    index: sh.SpannerResult
    ids: np.ndarray
    true: np.ndarray  # SciPy's distances, in the order of the ids.
    arcs: dict  # The weight and the metres of each edge, by its ends.
    random: np.random.Generator


@contextmanager
def thresholds(random):
    with ExitStack() as patches:
        for name, values in THRESHOLDS.items():
            patches.enter_context(mock.patch(f"spanhop_spark.{name}", values[random.integers(len(values))]))
        yield


def cases(weights, directed):
    """Each is an exact index that carries ``metres``. Its thresholds hold until the next one is asked for."""
    for seed, shape in itertools.product(range(3), SHAPES):
        random = np.random.default_rng([seed, SHAPES.index(shape), list(WEIGHTS).index(weights), directed])
        size = int(random.integers(4, 30 if shape == "complete" else 90))
        edges = (generate_directed if directed else generate)(shape, size, weights, seed)
        if random.random() < 0.3:
            edges = Edges(
                *(np.char.add("v", end.astype(str)).astype(object) for end in edges[:2]), edges.weight
            )
        metres = random.integers(1000, size=len(edges.src))
        with thresholds(random):
            table = edges.table().append_column("metres", pa.array(metres))
            exact = {"directed": True} if directed else {"k": 1, "directed": False}
            index = sh.spanner(table, labels=bool(seed == 1), carry="metres", **exact)
            true = (directed_distances if directed else distances)(edges)
            yield Case(index, edges.vertices(), true, kept_arcs(edges, metres, directed), random)


def kept_arcs(edges, metres, directed):
    """Of parallel edges the lightest counts, and of those the one with the fewest metres."""
    arcs = {}
    for (u, v, weight), own in zip(edges.rows(), metres.tolist(), strict=True):
        for ends in [(u, v)] if directed else [(u, v), (v, u)]:
            arcs[ends] = min(arcs.get(ends, (np.inf, 0)), (weight, own))
    return arcs


def check_route(row, arcs, target="vertex"):
    path = row["path"]
    if row["distance"] == np.inf:
        assert (path, row["metres"]) == ([], None)
        return
    assert (path[0], path[-1], len(set(path))) == (row["source"], row[target], len(path))
    legs = [arcs[leg] for leg in itertools.pairwise(path)]
    assert np.isclose(sum(weight for weight, _ in legs), row["distance"], rtol=1e-12, atol=0)
    assert sum(metres for _, metres in legs) == row["metres"]


def radius_between(true, random):
    """With whole weights it is a distance. Otherwise it lies between two, so that no rounding decides."""
    finite = np.unique(true[true < np.inf])
    at = random.integers(len(finite) // 2 + 1)
    return float(finite[at]) if not (finite % 1).any() else float(finite[at]) * (1 + 1e-7)
