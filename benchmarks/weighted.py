"""Weighted social graphs: builds in process, pairs and routes with no hub labels, and 300 million edges."""

from __future__ import annotations

import io
import shutil
import subprocess
import sys
import tarfile
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from scipy.sparse import csgraph, csr_array

import spanhop_spark as sh
from benchmarks import workloads
from benchmarks.beyond_memory import queries_from_disk
from benchmarks.harness import Bench, timed
from benchmarks.social import SOCIAL
from benchmarks.watched import build_alone, folder_of

_GRAPHS = ("counts10m", "uniform10m", "weighted-actors", "logp2m", "threads")
_EVERY_EDGE = {"k": 1, "labels": False, "hierarchy": False}
_RELEASE = "ff7ec8d"  # Its search reads each list whole.
_GRACE = 30  # Seconds that optional steps may always take.
_TIME_PAIRS = """
import sys, time, numpy as np, spanhop_spark as sh
index = sh.open_index(sys.argv[1])
pairs = np.random.default_rng(0).choice(index.vertices, (2000, 2)).tolist()
for call in (index.distance, index.path):
    for _ in range(2):
        started = time.perf_counter()
        for u, v in pairs:
            call(u, v)
    print((time.perf_counter() - started) / len(pairs) * 1e6)
"""


def _build(name: str, kind: str, **settings: Any) -> tuple[float, dict[str, Any]]:
    path, folder = workloads.parquet(name), folder_of(name, kind)
    seconds, _ = timed(lambda: sh.spanner(path, directed=False, **settings).save(folder, overwrite=True))
    manifest = sh.open_index(folder).manifest
    print(
        f"  {name}, {kind}: {seconds:.1f} s, {manifest['edges']:,} of {manifest['input_edges']:,} edges, "
        f"{manifest['stretch']}, {manifest['queries']['method']}"
    )
    return seconds, manifest


def builds(bench: Bench) -> None:
    for settings in (_EVERY_EDGE, {"stretch": 1, "labels": False}, {"labels": False}):
        _build("counts1m", "warm", **settings)
    for name in filter(workloads.available, _GRAPHS):
        least = _build(name, "all", **_EVERY_EDGE)[0]
        exact, (default, manifest) = _build(name, "exact", stretch=1)[0], _build(name, "default")
        bench.at_most(f"{name}, exact, seconds", exact, round(max(2 * least, least + _GRACE), 1))
        bench.at_most(f"{name}, default, seconds", default, round(max(4 * least, least + _GRACE), 1))
        sizes = manifest["sizes"]
        bench.at_most(f"{name}, default, over the plain size", sizes["arrays"] / sizes["plain"], 1)


def _time_pairs(source: Path, index: Path) -> list[float]:
    """The microseconds of a distance and of a route, by the package in the folder ``source``."""
    said = subprocess.check_output([sys.executable, "-c", _TIME_PAIRS, index], cwd=source, text=True)
    return list(map(float, said.split()))


def pairs(bench: Bench) -> None:
    from benchmarks import labels, peers  # A process that is measured must not load the peers.

    root, release = Path(__file__).parents[1], workloads.WORK / _RELEASE
    if not release.exists():
        archive = subprocess.check_output(["git", "archive", _RELEASE, "spanhop_spark"], cwd=root)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(release, filter="data")
    for name in filter(workloads.available, _GRAPHS):
        if not (folder := folder_of(name, "all")).exists():
            _build(name, "all", **_EVERY_EDGE)
        (ours, route), (theirs, _) = _time_pairs(root, folder), _time_pairs(release, folder)
        bench.at_least(f"{name}, a pair ({ours:.3g} against {theirs:.3g} us), times faster", theirs / ours, 3)
        bench.at_most(f"{name}, a route ({route:.3g} us) over its distance", route / ours, 2)
        if name in ("counts10m", "threads"):
            peer = labels.time_peer(sh.open_index(folder), peers.dijkstra(name), 30)
            bench.at_least(f"{name}, a pair, times faster than NetworKit ({peer:.0f} us)", peer / ours, 2)


def nearest_routes(bench: Bench) -> None:
    """Every vertex's nearest of 100 targets. Arrow's time to write the rows is taken off."""
    for name in filter(workloads.available, ("counts10m", "logp2m", "NY")):
        _nearest_routes(bench, name)


def _nearest_routes(bench: Bench, name: str) -> None:
    vertices, src, dst, weight = workloads.cleaned(name)
    edges = pa.table({"src": src, "dst": dst, "weight": weight, "toll": np.sqrt(weight)})
    sh.spanner(edges, directed=False, carry="toll", **_EVERY_EDGE).save(
        folder := folder_of(name, "toll"), True
    )
    half = csr_array((weight, (src.astype(np.int32), dst.astype(np.int32))), (vertices, vertices))
    matrix, targets = half + half.T, np.random.default_rng(0).choice(vertices, 100, replace=False)
    theirs = timed(
        lambda: csgraph.dijkstra(matrix, indices=targets, min_only=True, return_predecessors=True), 3
    )[0]
    out = workloads.WORK / "nearest"
    for settings in ({"paths": True}, {"along": "toll"}):
        ours = timed(lambda s=settings: sh.apsp(folder, None, targets, nearest=1, **s).save(out, True), 3)[0]
        rows = pq.read_table(out / "distances")
        writing = timed(lambda rows=rows: pq.write_table(rows, workloads.WORK / "nearest.parquet"))[0]
        case = f"{name} {settings} ({ours:.2f} s, {writing:.2f} s to write), over SciPy's {theirs:.2f} s"
        bench.at_most(case, (ours - writing) / theirs, 2)


def _check_distances(bench: Bench, name: str, kind: str) -> None:
    """A pass over the input tests all distances from a source, and those test the search for pairs."""
    index = sh.open_index(folder_of(name, kind))
    source, *targets = np.random.default_rng(0).choice(index.vertices, 501)
    found = np.full(SOCIAL[name].vertices, np.inf)
    found[index.vertices] = index.matrix([source])[0]
    wrong = SOCIAL[name].count_faults(source, found, index.manifest["stretch"]["certified"])
    singly = np.array([index.distance(source, target) for target in targets])
    wrong += np.count_nonzero(~np.isclose(singly, found[targets], rtol=1e-12, atol=0))
    bench.at_most(f"{name}, {kind}, wrong distances", wrong, 0)


def counts300m(bench: Bench) -> None:
    name, limits, floor = "counts300m", {"machine_memory": "32MB", "coordinator_memory": "2GB"}, None
    for kind, floors in {"exact": 3, "default": 8}.items():
        build = build_alone(name, kind, limits, warm_up="counts1m", with_floor=floor is None)
        floor = floor or build.floor
        bench.at_most(f"{name}, {kind}, floors", build.seconds / floor, floors)
        for role in ("driver", "worker"):
            bench.at_most(f"{name}, {kind}, GB in the {role}", build.peaks[role] / 2**30, 3)
        _check_distances(bench, name, kind)
        if kind == "exact":
            queries_from_disk(bench, name, most_pages=np.inf)
        shutil.rmtree(folder_of(name, kind))


CASES = (builds, pairs, nearest_routes, counts300m)
