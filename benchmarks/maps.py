"""Two cities by car, beside OSRM, with one core for each; and the memory that a larger map takes."""

from __future__ import annotations

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import osmium
import pyarrow as pa
import shapely

import spanhop_spark as sh
from benchmarks import workloads
from benchmarks.harness import Bench, on_one_core, timed
from benchmarks.labels import faster
from benchmarks.watched import MB, run_alone

_CITIES = {"Porto Alegre": "maps/poa_osm.pbf", "Porto": "maps/porto_portugal.osm.pbf"}
_OSRM = os.environ.get("SPANHOP_OSRM", Path(__file__).parents[1] / ".servers/osrm/bin/python")
_FOLDER = workloads.WORK / "maps"
_PAIRS, _OSRM_PAIRS, _PLACES = 10**6, 10**4, 1000
_ENDS = {"src": ("lon", "lat"), "dst": ("to_lon", "to_lat")}


def _homes(map: Path, count: int) -> np.ndarray:
    """Points some 30 metres from the junctions of all roads, connected or not."""
    random = np.random.default_rng(0)
    junctions = shapely.get_coordinates(shapely.get_point(shapely.from_wkb(sh.roads(map)["geometry"]), 0))
    return random.choice(junctions, count) + random.normal(scale=3e-4, size=(count, 2))


def _build(map: Path, index: Path) -> None:
    command = [Path(sys.executable).with_name("spanhop"), "build", map, index, "--mode", "car", "--overwrite"]
    subprocess.run(command, check=True, capture_output=True)


def _beside_osrm(bench: Bench, city: str, map: Path) -> None:
    shutil.rmtree(_FOLDER, ignore_errors=True)
    _FOLDER.mkdir(parents=True)
    pairs, index = _homes(map, 2 * _PAIRS).reshape(-1, 4), _FOLDER / "index"
    places = pairs[:_PLACES].reshape(-1, 2)
    np.save(_FOLDER / "pairs.npy", pairs[:_OSRM_PAIRS])
    np.save(_FOLDER / "places.npy", places)
    table = pa.table(list(pairs.T), [*_ENDS["src"], *_ENDS["dst"]])
    sets = [pa.table(list(each.T), _ENDS["src"]) for each in np.split(places, 2)]
    _build(map, index)  # The first may compile.
    with on_one_core():
        peer = [_OSRM, Path(__file__).with_name("osrm_peer.py"), map, _FOLDER]
        theirs = json.loads(subprocess.check_output(peer).splitlines()[-1])
        build = timed(lambda: _build(map, index), runs=3)[0]
        routes, found = timed(
            lambda: sh.with_distances(table, index, **_ENDS, along="metres", strict=False), runs=3
        )
        opened = sh.open_index(index)
        matrix = timed(lambda: sh.apsp(opened, *sets, strict=False).to_arrow(), runs=5)[0]
    faster(bench, f"{city}, the time and metres of a pair", 1e6 * routes / _PAIRS, 1e6 * theirs["route"], 40)
    faster(bench, f"{city}, a table of 1,000 by 1,000", matrix, theirs["table"], 2, "s")
    faster(bench, f"{city}, map to index", build, theirs["build"], 2, "s")
    metres, expected = found["metres"].to_numpy()[:_OSRM_PAIRS], np.load(_FOLDER / "routes.npy")[:, 1]
    differences = 100 * np.abs(metres[expected > 0] / expected[expected > 0] - 1)
    ninetieth, size = np.nanquantile(differences, 0.9), opened.manifest["arrays"]["bytes"] // MB
    print(f"  {city}: {opened.manifest['vertices']:,} vertices, {size}MB")
    print(f"  {city}: at the 90th percentile, metres differ by {ninetieth:.1f}%")
    bench.at_most(f"{city}, the median difference in metres, in %", np.nanmedian(differences), 3)
    bench.at_most(f"{city}, OSRM's pairs with no answer, in %", 100 * np.isnan(differences).mean(), 0.5)


def beside_osrm(bench: Bench) -> None:
    for city, map in _CITIES.items() if workloads.DATA.is_dir() else ():
        _beside_osrm(bench, city, workloads.DATA / map)


def _tiled(map: Path, copies: int) -> Path:
    """Copies from west to east, each joined to the next by a motorway."""
    path, apart = workloads.WORK / f"tiled{copies}.osm.pbf", 10**11
    ids, counts = np.unique(sh.roads(map)["src"], return_counts=True)
    gate = int(ids[counts.argmax()])
    with osmium.SimpleWriter(path, overwrite=True) as writer:
        for copy in range(copies):
            for node in osmium.FileProcessor(map, osmium.osm.NODE):
                writer.add_node(node.replace(id=node.id + copy * apart, location=(node.lon + copy, node.lat)))
        for copy in range(copies):
            for way in osmium.FileProcessor(map, osmium.osm.WAY):
                writer.add_way(
                    way.replace(
                        id=way.id + copy * apart, nodes=[each.ref + copy * apart for each in way.nodes]
                    )
                )
            if copy + 1 < copies:
                nodes, tags = (
                    [gate + copy * apart, gate + (copy + 1) * apart],
                    {"highway": "motorway", "oneway": "no"},
                )
                writer.add_way(osmium.osm.mutable.Way(id=(copy + 1) * apart - 1, nodes=nodes, tags=tags))
    return path


def _read(map: str) -> tuple[float, int]:
    return timed(lambda: len(sh.roads(map)))


def _index(map: str) -> tuple[float, int]:
    seconds = timed(lambda: sh.spanner(map, labels=False).save(_FOLDER / "tiled", overwrite=True))[0]
    return seconds, sh.open_index(_FOLDER / "tiled").manifest["arrays"]["bytes"] // MB


def memory(bench: Bench) -> None:
    """Without hub labels, which no country gets."""
    if not workloads.DATA.is_dir():
        return
    _FOLDER.mkdir(parents=True, exist_ok=True)
    maps = workloads.DATA / _CITIES["Porto"], _tiled(workloads.DATA / _CITIES["Porto"], 10)
    for work, unit, growth in ((_read, "rows", 2), (_index, "MB of arrays", 10)):
        peaks = []
        for map in maps:
            (seconds, size), peak = run_alone(work, str(map))
            peaks.append(peak["driver"])
            print(f"  {map.name}: {seconds:.1f} s, {size:,} {unit}, {peak['driver'] // MB}MB of memory")
        bench.at_most(
            f"ten times Porto, {work.__name__[1:]}: the memory over Porto's", peaks[1] / peaks[0], growth
        )


CASES = (beside_osrm, memory)
