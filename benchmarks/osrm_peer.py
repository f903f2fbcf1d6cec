"""OSRM by car on one thread, in a Python of its own: ``python osrm_peer.py MAP FOLDER``.

The folder has ``pairs.npy`` and ``places.npy``. This adds ``routes.npy``, and prints the seconds as JSON.
"""

import json
import shutil
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import osrm


def build(map: Path) -> None:
    profile = Path(osrm.__file__).parent / "share/profiles/car.lua"
    for step in (["extract", "--profile", profile, map], ["contract", map.with_name("map.osrm")]):
        subprocess.run(
            [sys.executable, "-m", "osrm", *step, "--threads", "1"], check=True, capture_output=True
        )


def main(map: str, folder: Path) -> None:
    pairs, places, seconds = np.load(folder / "pairs.npy"), np.load(folder / "places.npy"), {}
    started = time.perf_counter()
    build(Path(shutil.copy(map, folder / "map.osm.pbf")))
    seconds["build"] = time.perf_counter() - started
    engine, found = osrm.OSRM(str(folder / "map.osrm")), np.full((len(pairs), 2), np.nan)

    started = time.perf_counter()
    for i, (lon, lat, to_lon, to_lat) in enumerate(pairs.tolist()):
        with suppress(RuntimeError):  # There is no route.
            asked = osrm.RouteParameters(coordinates=[(lon, lat), (to_lon, to_lat)], overview="false")
            route = engine.Route(asked)["routes"][0]
            found[i] = route["duration"], route["distance"]
    seconds["route"] = (time.perf_counter() - started) / len(pairs)
    np.save(folder / "routes.npy", found)

    half, tables = len(places) // 2, []
    ends = {"sources": list(range(half)), "destinations": list(range(half, len(places)))}
    for _ in range(5):
        started = time.perf_counter()
        engine.Table(osrm.TableParameters(coordinates=[(lon, lat) for lon, lat in places.tolist()], **ends))
        tables.append(time.perf_counter() - started)
    print(json.dumps(seconds | {"table": float(np.median(tables))}))


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]))
