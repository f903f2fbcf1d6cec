"""A graph of each kind, at any size and from any seed. The ids are shuffled, so they say nothing of place."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from scipy.spatial import Delaunay, KDTree

Random = np.random.Generator
Edges = tuple[np.ndarray, np.ndarray, np.ndarray]


def _between(points: np.ndarray, pairs: np.ndarray) -> Edges:
    src, dst = np.unique(np.sort(pairs, axis=0), axis=1)
    return src, dst, np.linalg.norm(points[src] - points[dst], axis=1)


def _road(vertices: int, random: Random) -> Edges:
    """Crossings gather in towns. Half of the edges of their triangulation are streets, a few of them fast."""
    towns = random.random((vertices // 500 + 1, 2))
    spread = random.normal(scale=0.5 / math.sqrt(len(towns)), size=(vertices, 2))
    points = towns[random.integers(len(towns), size=vertices)] + spread
    corners = Delaunay(points).simplices
    src, dst, length = _between(points, np.stack([corners.ravel(), np.roll(corners, 1, axis=1).ravel()]))
    seconds = np.ceil(1e5 * length / random.choice([1, 1, 1, 2, 4], len(src)))
    is_street = random.random(len(src)) < 0.5
    return src[is_street], dst[is_street], seconds[is_street]


def _grid(vertices: int, random: Random) -> Edges:
    side = math.isqrt(vertices)
    at = np.arange(side * side).reshape(side, side)
    src, dst = np.append(at[:-1], at[:, :-1]), np.append(at[1:], at[:, 1:])
    return src, dst, random.lognormal(sigma=0.5, size=len(src))


def _space(vertices: int, random: Random) -> Edges:
    points = random.normal(size=(vertices, 3))
    nearest = KDTree(points).query(points, 9)[1][:, 1:]
    return _between(points, np.stack([np.repeat(np.arange(vertices), 8), nearest.ravel()]))


def _social(vertices: int, random: Random) -> Edges:
    """Degrees follow a power law, and a third of the ties stay within circles of 50."""
    src, dst = (vertices * random.random((2, 8 * vertices)) ** 2.5).astype(np.int64)
    in_circle = np.minimum(src // 50 * 50 + random.integers(50, size=len(src)), vertices - 1)
    return src, np.where(random.random(len(src)) < 1 / 3, in_circle, dst), 1 / random.zipf(2.2, len(src))


def _web(vertices: int, random: Random) -> Edges:
    """Pages link to the first pages of their site, and one link in ten goes to a popular page elsewhere."""
    starts = np.unique(np.append(0, random.integers(vertices, size=vertices // 100)))
    src = random.integers(vertices, size=8 * vertices)
    site = np.searchsorted(starts, src, "right") - 1
    within = starts[site] + np.diff(starts, append=vertices)[site] * random.random(len(src)) ** 3
    dst = np.where(random.random(len(src)) < 0.1, vertices * random.random(len(src)) ** 4, within)
    return src, dst.astype(np.int64), random.integers(1, 1000, len(src)).astype(float)


_SHAPES = {"road": _road, "grid": _grid, "space": _space, "social": _social, "web": _web}


@dataclass(frozen=True)
class Kind:
    shape: str
    is_weighted: bool
    is_directed: bool

    def __str__(self) -> str:
        weights = "weighted" if self.is_weighted else "unweighted"
        return f"{self.shape}-{weights}-{'directed' if self.is_directed else 'undirected'}"

    def write(self, folder: Path, vertices: int, seed: int) -> None:
        """The graph, and some random ids of it: ``pairs``, ``sources`` and ``targets``."""
        random = np.random.default_rng([seed, vertices])
        src, dst, weight = _SHAPES[self.shape](vertices, random)
        if self.is_directed and self.shape not in ("social", "web"):  # One edge in ten is one-way.
            is_two_way = random.random(len(src)) < 0.9
            src, dst = np.append(src, dst[is_two_way]), np.append(dst, src[is_two_way])
            weight = np.append(weight, weight[is_two_way])
        ids = random.permutation(vertices)
        edges = {"src": ids[src], "dst": ids[dst]} | ({"weight": weight} if self.is_weighted else {})
        known = np.unique(ids[src[src != dst]])
        tables = {
            "edges": edges,
            "pairs": {"src": random.choice(known, 2000), "dst": random.choice(known, 2000)},
            "sources": {"vertex": random.choice(known, 4, replace=False)},
            "targets": {"vertex": random.choice(known, 100, replace=False)},
        }
        folder.mkdir(parents=True)
        for name, columns in tables.items():
            pq.write_table(pa.table(columns), folder / f"{name}.parquet", row_group_size=2**18)


KINDS = list(itertools.starmap(Kind, itertools.product(_SHAPES, (True, False), (False, True))))
