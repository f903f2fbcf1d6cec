"""``spanhop demo``: a spanner of a generated graph, and its distances beside the exact ones."""

from __future__ import annotations

import tempfile
from argparse import Namespace
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow as pa
from scipy.sparse import coo_array, csgraph

from spanhop_spark.build import build_spanner
from spanhop_spark.cli._running import spark_engine
from spanhop_spark.cli._summary import summary
from spanhop_spark.query import open_index
from spanhop_spark.read import open_graph, read_graph
from spanhop_spark.settings import Memory, ReadOptions, SpannerSettings
from spanhop_spark.store import Destination

_VERTICES, _DRAWS, _QUERIES = 4000, 200_000, 8
_CAP = 4 * 2**20  # Small, so that there are several machines to watch.


def run_demo(arguments: Namespace) -> None:
    random = np.random.default_rng(0)
    src, dst = np.unique(np.sort(random.integers(_VERTICES, size=(2, _DRAWS)), axis=0), axis=1)
    weight = random.uniform(1, 100, len(src)).round(2)
    memory = Memory.of(vars(arguments))
    memory = memory if memory.machine or memory.gamma else replace(memory, machine=_CAP)

    with tempfile.TemporaryDirectory(prefix="spanhop-") as scratch:
        folder = Path(arguments.index or Path(scratch, "index")).absolute()
        with spark_engine(arguments) as engine:
            Destination(engine.files, f"file:{folder}", "index", arguments.overwrite)
            plan = open_graph(engine, pa.table({"src": src, "dst": dst, "weight": weight}), ReadOptions())
            graph_input = read_graph(engine, replace(plan, name="a random graph", format="generated"))
            build_spanner(graph_input, SpannerSettings(), memory).save(f"file:{folder}", arguments.overwrite)
        index = open_index(folder)
        print(summary(arguments.index or "(temporary)", index.manifest))

        sources, targets = random.choice(_VERTICES, (2, _QUERIES), replace=False).tolist()
        graph = coo_array((weight, (src, dst)), shape=(_VERTICES, _VERTICES)).tocsr()
        exact = csgraph.dijkstra(graph, directed=False, indices=sources)
        print(f"\n{'from':>6}{'to':>6}{'spanner':>10}{'exact':>10}{'stretch':>10}")
        for u, v, row in zip(sources, targets, exact, strict=True):
            found = index.distance(u, v)
            print(f"{u:>6}{v:>6}{found:>10.2f}{row[v]:>10.2f}{found / row[v]:>10.3f}")
