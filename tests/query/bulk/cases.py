"""Random small indexes of every kind, with thresholds so low that they take every path that large ones do."""

import itertools
from contextlib import contextmanager
from typing import NamedTuple
from unittest import mock

import numpy as np
import pyarrow as pa

import spanhop_spark as sh
from spanhop_spark.common import TUNING
from tests.graphs import SHAPES, WEIGHTS, Edges, directed_distances, distances, generate, generate_directed

THRESHOLDS = {
    "scratch_bytes": [0, 2**28],
    "result_rows_at_a_time": [50, 2**18],
    "cells_to_a_part": [100, 2**22],
    "rows_to_a_part": [100, 2**20],
    "trial_ball_work": [50, 2**22],
    "usual_route": [1, 2**12],
    "sources_worth_a_part": [10, 2**17],
    "seconds_per_find": [-1, 1],
    "seconds_per_searched_edge": [1e-12, 1e-8, 1e-3],
    "seconds_per_call": [1e-9, 1e-3],
    "seconds_per_level": [1e-15, 1],
    "seconds_per_swept_sum": [1e-15, 1],
    "most_words_of_bits": [1, 4],
    "route_vertices_at_a_time": [30, 2**20],
    "items_ahead": [1, 24],
    "most_leaving_a_cell": [1e9],
    "work_worth_a_hierarchy": [0, 0, 2000],
}


class Case(NamedTuple):
    index: sh.SpannerResult
    ids: np.ndarray
    true: np.ndarray  # SciPy's distances, in the order of the ids.
    arcs: dict  # The weight and the metres of each edge, by its ends.
    random: np.random.Generator


@contextmanager
def thresholds(random):
    drawn = {name: values[random.integers(len(values))] for name, values in THRESHOLDS.items()}
    with (
        mock.patch.multiple(TUNING, **drawn),
        mock.patch("spanhop_spark.hierarchy._method.hierarchy_search_work", return_value=0.001),
    ):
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
