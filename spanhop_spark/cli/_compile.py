"""``spanhop compile``: small jobs of the usual kinds, whose compiled loops later runs then find on disk."""

from __future__ import annotations

import importlib.util
import logging
import multiprocessing
import tempfile
import time
from argparse import Namespace
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv

from spanhop_spark.api import apsp, betweenness, centrality, spanner, with_distances
from spanhop_spark.build import build_spanner
from spanhop_spark.common import cores, progress
from spanhop_spark.engine import InProcessEngine
from spanhop_spark.engine.tasks import compile_blocks
from spanhop_spark.query import open_index
from spanhop_spark.read import GraphInput, open_graph, read_graph
from spanhop_spark.run import find_distances
from spanhop_spark.settings import Choice, Memory, ReadOptions, SearchSettings, SpannerSettings

log = logging.getLogger("spanhop")
_SIDE = 130  # Of a grid that is large enough to get a contraction hierarchy.
_SMALL_CAP = Memory(machine=2**20)  # Under it, each graph takes several machines, as on a cluster.
_LARGE_ID = 2**33  # OpenStreetMap's ids need more than 32 bits.


def run_compile(_: Namespace) -> None:
    started = time.monotonic()
    log.info("compiling ahead; the first time, this takes a few minutes")
    jobs = (_spanners, _road_networks, _searches, _maps)
    with (
        ProcessPoolExecutor(min(cores(), len(jobs)), multiprocessing.get_context("spawn")) as processes,
        progress("compiling"),
    ):
        list(processes.map(_in_a_new_folder, jobs))
    log.info("done in %.0f s", time.monotonic() - started)


def _in_a_new_folder(job: Callable[[Path], None]) -> None:
    log.setLevel(logging.ERROR)
    with tempfile.TemporaryDirectory(prefix="spanhop-") as folder:
        job(Path(folder))


def _spanners(folder: Path) -> None:
    random = np.random.default_rng(0)
    src, dst = random.integers(1000, size=(2, 30_000))
    names = [np.char.add("v", ends[:3000].astype(str)) for ends in (src, dst)]
    weighted, named = (src, dst, random.uniform(1, 9, len(src))), (*names, random.uniform(1, 9, 3000))
    _build_and_ask(folder, _read(folder, *named), SpannerSettings(), Memory())
    _build_and_ask(folder, _read(folder, *named), SpannerSettings(stretch=1.5), Memory())
    _build_and_ask(folder, _read(folder, *weighted), SpannerSettings(), _SMALL_CAP)
    _build_and_ask(folder, _read(folder, src, dst), SpannerSettings(), _SMALL_CAP)
    _build_and_ask(folder, _read(folder, src, dst), SpannerSettings(labels=True), Memory())


def _road_networks(folder: Path) -> None:
    for directed, labels in ((False, False), (True, True)):
        settings = SpannerSettings(stretch=1, directed=directed, labels=labels)
        _build_and_ask(folder, _read(folder, *_grid(), directed=directed), settings, _SMALL_CAP)
        apsp(folder / "index", targets=range(0, _SIDE**2, 99), nearest=2).to_arrow()
        apsp(folder / "index", sources=range(9), within=20, paths=True).to_arrow()
        centrality(folder / "index", samples=8)


def _searches(folder: Path) -> None:
    compile_blocks()
    src, dst, weight = _grid(side=25)
    for first_id in (_LARGE_ID, 0):
        town = _read(folder, first_id + src, first_id + dst, weight, weight, directed=True)
        _build_and_ask(folder, town, SpannerSettings(directed=True), Memory())
    apsp(folder / "index", targets=[0, 99], nearest=1, along="metres").to_arrow()
    betweenness(folder / "index", of="edges")
    find_distances(_read(folder, *_grid()), [0], SearchSettings(), _SMALL_CAP, None).save(
        folder / "distances"
    )


def _maps(folder: Path) -> None:
    if not importlib.util.find_spec("osmium"):  # The extra ``geo`` is not installed.
        return
    side = 25
    points = np.column_stack(np.divmod(np.arange(side**2), side)) / 1000
    nodes = [f'<node id="{_LARGE_ID + i}" lon="{lon}" lat="{lat}"/>' for i, (lon, lat) in enumerate(points)]
    ways = [
        f'<way id="{i + 1}"><nd ref="{_LARGE_ID + u}"/><nd ref="{_LARGE_ID + v}"/>'
        f'<tag k="highway" v="road"/><tag k="maxspeed" v="{20 + i % 31}"/><tag k="oneway" v="yes"/></way>'
        for i, (u, v, _) in enumerate(zip(*_grid(side), strict=True))
    ]
    (folder / "town.osm").write_text("".join(['<osm version="0.6">', *nodes, *ways, "</osm>"]))
    spanner(folder / "town.osm", labels=True).save(index := folder / "index")
    homes = pa.table({"lon": points[:, 0] + 2e-4, "lat": points[::-1, 1]})
    with_distances(homes, index, ("lon", "lat"), ("lat", "lon"), along="metres")
    apsp(index, homes, homes[:9]).to_arrow()
    apsp(index, homes, homes[:9], nearest=1, along="metres").to_arrow()


def _grid(side: int = _SIDE) -> tuple[np.ndarray, ...]:
    """Each street in both directions, with whole weights."""
    at = np.arange(side**2).reshape(side, side)
    near, far = np.append(at[:-1], at[:, :-1]), np.append(at[1:], at[:, 1:])
    return (
        np.append(near, far),
        np.append(far, near),
        np.random.default_rng(0).integers(1, 999, 2 * len(near)),
    )


def _read(folder: Path, *columns: np.ndarray, directed: bool = False) -> GraphInput:
    engine, path = InProcessEngine(), str(folder / "edges.csv")
    names = ["src", "dst", "weight", "metres"][: len(columns)]
    pyarrow.csv.write_csv(pa.table(list(columns), names), path)
    return read_graph(
        engine, open_graph(engine, path, ReadOptions(choice=Choice(carry=names[3:], directed=directed)))
    )


def _build_and_ask(folder: Path, graph: GraphInput, settings: SpannerSettings, memory: Memory) -> None:
    build_spanner(graph, settings, memory).save(folder / "index", overwrite=True)
    index = open_index(folder / "index")
    some = index.vertices[:16]
    index.distance(some[0], some[-1])
    index.path(some[0], some[-1])
    index.distances(some, some[::-1])
    index.matrix(some, some)
    index.nearest(some[0], 3, approximate=True)
