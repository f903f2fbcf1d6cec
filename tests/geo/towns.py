"""Made-up maps, and SciPy's distances on a table of roads with some points inserted."""

import itertools
from xml.sax.saxutils import quoteattr

import numpy as np
import pyarrow as pa
import pyproj
import shapely
from scipy.sparse import csgraph, csr_array

LON, LAT, BLOCK = -8.6, 41.1, 0.002  # Degrees.
FLAT = pyproj.Transformer.from_crs(
    "OGC:CRS84", f"+proj=aeqd +lon_0={LON} +lat_0={LAT} +ellps=WGS84", always_xy=True
)


def write_osm(path, nodes, ways, node_tags=None, ways_first=False):
    """``nodes`` gives each id its longitude and latitude, and a way is its nodes and its tags."""

    def tags(own):
        return "".join(f"<tag k={quoteattr(key)} v={quoteattr(value)}/>" for key, value in own.items())

    parts = [
        [
            f'<node id="{i}" lon="{lon:.7f}" lat="{lat:.7f}">{tags((node_tags or {}).get(i, {}))}</node>'
            for i, (lon, lat) in nodes.items()
        ],
        [
            f'<way id="{i + 1}">' + "".join(f'<nd ref="{ref}"/>' for ref in refs) + f"{tags(own)}</way>"
            for i, (refs, own) in enumerate(ways)
        ],
    ]
    path.write_text("\n".join(['<osm version="0.6">', *parts[ways_first], *parts[not ways_first], "</osm>"]))
    return path


def town(path, side, seed=0):
    """Bent streets, of which many are one-way; with crescents, loops, dead ends and an island."""
    random, nodes, ways = np.random.default_rng(seed), {}, []

    def node(x, y, spread=0.2):
        nodes[len(nodes) + 1] = tuple(
            np.array([LON, LAT]) + BLOCK * random.uniform([x - spread, y - spread], [x + spread, y + spread])
        )
        return len(nodes)

    def street(*refs):
        oneway = random.choice(["no", "no", "yes", "-1"]).item()
        ways.append(
            (refs, {"highway": "residential", "oneway": oneway, "maxspeed": str(random.integers(20, 70))})
        )

    corners = {(x, y): node(x, y) for x in range(side) for y in range(side)}
    for (x, y), here in corners.items():
        for dx, dy in ((1, 0), (0, 1)):
            if (there := corners.get((x + dx, y + dy))) and random.random() < 0.9:
                for _ in range(1 + (random.random() < 0.1)):
                    bends = np.linspace(0, 1, random.integers(3, 12))[1:-1]
                    street(here, *(node(x + dx * at, y + dy * at, 0.05) for at in bends), there)
        if (extra := random.random()) < 0.2:
            street(here, node(x + 0.5, y + 0.3), node(x + 0.3, y + 0.5), *([here] if extra < 0.1 else []))
    street(node(side + 1, 0), node(side + 1, 1))
    return write_osm(path, nodes, ways)


def points_near(side, count, seed):
    """Some repeat, and some are close together."""
    random = np.random.default_rng(seed)
    points = np.array([LON, LAT]) + BLOCK * random.uniform(-1, side + 1, (count, 2))
    points[1::5] = points[::5][: len(points[1::5])] + random.choice([0, BLOCK / 9], (len(points[1::5]), 1))
    return pa.table({"name": [f"p{i:03}" for i in range(count)], "lon": points[:, 0], "lat": points[:, 1]})


def flat(geometries):
    return shapely.transform(geometries, lambda points: np.column_stack(FLAT.transform(*points.T)))


class Inserted:
    """The points follow the vertices. Each lies on the nearest rows of the largest strong part."""

    def __init__(self, roads, points, weight="seconds"):
        self.ids, ends = np.unique([roads["src"], roads["dst"]], return_inverse=True)
        (src, dst), self.first = ends.reshape(2, -1), len(self.ids)
        parts = csgraph.connected_components(
            _matrix(zip(src, dst, np.ones(len(src)), strict=True), self.first), connection="strong"
        )[1]
        is_connected = (parts == np.bincount(parts).argmax())[[src, dst]].all(axis=0)
        lines = flat(shapely.from_wkb(roads["geometry"]))
        stops = [[(0.0, u), (1.0, v)] for u, v in zip(src, dst, strict=True)]
        self.snapped, self.legs = [], {}
        for at, point in enumerate(flat(shapely.points(points["lon"], points["lat"])), start=self.first):
            apart = np.where(is_connected, shapely.distance(lines, point), np.inf)
            self.snapped.append(apart.min())
            for row in np.flatnonzero(apart < apart.min() + 1e-7):
                stops[row].append(
                    (round(shapely.line_locate_point(lines[row], point, normalized=True), 9), at)
                )
        for row, own in enumerate(map(sorted, stops)):
            for (start, u), (end, v) in itertools.pairwise(own):
                leg = (
                    (end - start) * roads[weight][row].as_py(),
                    (end - start) * roads["metres"][row].as_py(),
                )
                for pair in [(u, v), (v, u)] if start == end else [(u, v)]:
                    self.legs[pair] = min(leg, self.legs.get(pair, leg))
        graph = _matrix(((u, v, leg[0]) for (u, v), leg in self.legs.items()), self.first + len(points))
        self.distances, self.before = csgraph.dijkstra(graph, return_predecessors=True)

    def metres(self, source, target):
        total = 0
        while target != source:
            total, target = (
                total + self.legs[self.before[source, target], target][1],
                self.before[source, target],
            )
        return total


def _matrix(edges, size):
    src, dst, weight = map(np.array, zip(*edges, strict=True))
    return csr_array((weight, (src.astype(np.int32), dst.astype(np.int32))), shape=(size, size))
