"""The benchmark graphs. They are generated once, from fixed seeds, into ``benchmarks/work``."""

from __future__ import annotations

import gzip
import itertools
import os
import shutil
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from benchmarks.social import SOCIAL

WORK = Path(os.environ.get("SPANHOP_BENCH_DIR", Path(__file__).parent / "work"))
DATA = Path(os.environ.get("SPANHOP_DATA", Path(__file__).parents[2] / "shared" / "data"))
Chunk = tuple[np.ndarray, np.ndarray, np.ndarray]
_CHUNK = 10**6


def _erdos_renyi(draws: int) -> Callable[[np.random.Generator], Iterator[Chunk]]:
    def generate(random: np.random.Generator) -> Iterator[Chunk]:
        for _ in range(draws // _CHUNK):
            src, dst = random.integers(draws // 50, size=(2, _CHUNK))
            yield src, dst, random.uniform(1, 100, _CHUNK)

    return generate


def _unweighted(
    generate: Callable[[np.random.Generator], Iterator[Chunk]],
) -> Callable[[np.random.Generator], Iterator[Chunk]]:
    return lambda random: ((src, dst, np.ones(len(src))) for src, dst, _ in generate(random))


def _in_thousandths(
    generate: Callable[[np.random.Generator], Iterator[Chunk]],
) -> Callable[[np.random.Generator], Iterator[Chunk]]:
    return lambda random: ((src, dst, np.round(1000 * weight)) for src, dst, weight in generate(random))


def _nearest_neighbours(random: np.random.Generator) -> Iterator[Chunk]:
    points = random.random((20_000, 2))
    nearest = KDTree(points).query(points, 91)[1][:, 1:]
    pairs = np.stack([np.repeat(np.arange(len(points)), 90), nearest.ravel()])
    src, dst = np.unique(np.sort(pairs, axis=0), axis=1)
    yield src, dst, np.linalg.norm(points[src] - points[dst], axis=1)


def _rmat(random: np.random.Generator) -> Iterator[Chunk]:
    for _ in range(10):
        src, dst = np.zeros((2, _CHUNK), np.int64)
        for _ in range(18):
            quadrant = random.choice(4, _CHUNK, p=[0.57, 0.19, 0.19, 0.05])
            src, dst = 2 * src + quadrant // 2, 2 * dst + quadrant % 2
        yield src, dst, random.uniform(1, 100, _CHUNK)


def _grid(side: int) -> Callable[[np.random.Generator], Iterator[Chunk]]:
    def generate(random: np.random.Generator) -> Iterator[Chunk]:
        at = np.arange(side * side).reshape(side, side)
        src, dst = np.append(at[:-1], at[:, :-1]), np.append(at[1:], at[:, 1:])
        yield src, dst, random.uniform(1, 100, len(src))

    return generate


def _social(name: str) -> Callable[[np.random.Generator], Iterator[Chunk]]:
    def generate(_: np.random.Generator) -> Iterator[Chunk]:
        for each in map(SOCIAL[name].columns, range(SOCIAL[name].rows // _CHUNK)):
            yield each["src"], each["dst"], each.get("weight", np.ones(_CHUNK))

    return generate


def _few_counts(rows: int, vertices: int) -> Callable[[np.random.Generator], Iterator[Chunk]]:
    def generate(_: np.random.Generator) -> Iterator[Chunk]:
        each = replace(SOCIAL["counts1m"], vertices=vertices).columns(0)
        yield each["src"][:rows], each["dst"][:rows], each["weight"][:rows]

    return generate


def _chain(random: np.random.Generator) -> Iterator[Chunk]:
    yield np.arange(199_999), np.arange(1, 200_000), random.uniform(1, 100, 199_999)


def _complete(points: int) -> Callable[[np.random.Generator], Iterator[Chunk]]:
    def generate(random: np.random.Generator) -> Iterator[Chunk]:
        places, (src, dst) = random.random((points, 2)), np.triu_indices(points, 1)
        yield src, dst, np.linalg.norm(places[src] - places[dst], axis=1)

    return generate


def _sparse(vertices: int) -> Callable[[np.random.Generator], Iterator[Chunk]]:
    def generate(random: np.random.Generator) -> Iterator[Chunk]:
        yield *random.integers(vertices, size=(2, 10 * vertices)), random.uniform(1, 100, 10 * vertices)

    return generate


def _dense5m(random: np.random.Generator) -> Iterator[Chunk]:
    src, dst = np.triu_indices(3200, 1)
    yield src, dst, random.uniform(1, 100, len(src))


def _sparse100k(random: np.random.Generator) -> Iterator[Chunk]:
    yield *random.integers(40_000, size=(2, 100_000)), random.uniform(1, 100, 100_000)


def _mostly_zeros(side: int) -> Callable[[np.random.Generator], Iterator[Chunk]]:
    def generate(random: np.random.Generator) -> Iterator[Chunk]:
        for src, dst, weight in _grid(side)(random):
            yield src, dst, np.where(random.random(len(src)) < 0.9, 0, weight)

    return generate


def _new_york(_: np.random.Generator) -> Iterator[Chunk]:
    """Every street is listed in both directions, and the ids count from 1."""
    path = DATA / "road/USA-road-d.NY.gr.gz"
    src, dst, weight = np.loadtxt(path, comments=("c", "p"), usecols=(1, 2, 3), unpack=True)
    yield src[src < dst].astype(np.int64) - 1, dst[src < dst].astype(np.int64) - 1, weight[src < dst]


def _roads(side: int) -> Callable[[np.random.Generator], Iterator[Chunk]]:
    """A square of copies of New York, with shuffled ids and each weight moved by up to a tenth.

    Neighbouring copies are joined by 40 edges of weight 20,000, between random vertices of their outskirts:
    the tenth that is farthest from 8 random vertices together.
    """

    def generate(random: np.random.Generator) -> Iterator[Chunk]:
        size, src, dst, weight = cleaned("NY")
        graph = csr_matrix((weight, (src, dst)), (size, size))
        remoteness = dijkstra(graph, directed=False, indices=random.integers(size, size=8)).sum(axis=0)
        outskirts = np.argsort(remoteness)[-size // 10 :]
        ids = random.permutation(side * side * size).reshape(side, side, size)
        for row, column in np.ndindex(side, side):
            own = ids[row, column]
            yield own[src], own[dst], np.round(weight * random.uniform(0.9, 1.1, len(weight)))
        joined = [*zip(ids[:-1].reshape(-1, size), ids[1:].reshape(-1, size), strict=True)]
        joined += [pair for row in ids for pair in itertools.pairwise(row)]
        ends = np.hstack([[copy[random.choice(outskirts, 40)] for copy in pair] for pair in joined])
        yield ends[0], ends[1], np.full(ends.shape[1], 20_000.0)

    return generate


def _chunks(name: str) -> Iterator[Chunk]:
    """``shuffled-X`` is X with its ids permuted, so that they say nothing of place."""
    random, plain = np.random.default_rng(0), name.removeprefix("shuffled-")
    if plain == name:
        yield from (_GENERATED | _PUBLIC)[name](random)
        return
    src, dst, weight = (column.to_numpy() for column in pq.read_table(parquet(plain)).columns)
    ids = random.permutation(max(src.max(), dst.max()) + 1)
    yield ids[src], ids[dst], weight


def _edge_list(path: str, *columns: int) -> Callable[[np.random.Generator], Iterator[Chunk]]:
    def read(_: np.random.Generator) -> Iterator[Chunk]:
        src, dst, *weight = np.loadtxt(DATA / path, usecols=columns, unpack=True)
        yield src.astype(np.int64), dst.astype(np.int64), weight[0] if weight else np.ones(len(src))

    return read


def _si1032(_: np.random.Generator) -> Iterator[Chunk]:
    text = (DATA / "dense/si1032.tsp").read_text().split("EDGE_WEIGHT_SECTION")[1].replace("EOF", "")
    yield *np.triu_indices(1032), np.array(text.split(), float)


def _ddi(_: np.random.Generator) -> Iterator[Chunk]:
    src, dst = np.loadtxt(DATA / "dense/ogbl-ddi.csv.gz", np.int64, delimiter=",", unpack=True)
    yield src, dst, np.ones(len(src))


def _git(_: np.random.Generator) -> Iterator[Chunk]:
    src, dst = np.loadtxt(DATA / "snap/git_edges.csv", np.int64, delimiter=",", skiprows=1, unpack=True)
    yield src, dst, np.ones(len(src))


def _cnr(_: np.random.Generator) -> Iterator[Chunk]:
    """After the number of pages, each line has the links of one page."""
    with gzip.open(DATA / "web/cnr-2000.graph-txt.gz", "rt") as file:
        links = [np.array(line.split(), np.int64) for line in list(file)[1:]]
    src = np.repeat(np.arange(len(links)), [len(each) for each in links])
    yield src, np.concatenate(links), np.ones(len(src))


def _casts() -> list[np.ndarray]:
    """Each line is the cast of a film."""
    with gzip.open(DATA / "dense/actor.dat.gz", "rt") as file:
        return [np.array(line.split(), np.int64) for line in file]


def _pairs_within(groups: list[np.ndarray]) -> np.ndarray:
    return np.concatenate([each[np.array(np.triu_indices(len(each), 1))] for each in groups], axis=1)


def _in_chunks(*columns: np.ndarray) -> Iterator[Chunk]:
    return zip(*(np.array_split(each, len(each) // _CHUNK + 1) for each in columns), strict=True)


def _actors(_: np.random.Generator) -> Iterator[Chunk]:
    src, dst = _pairs_within(_casts())
    return _in_chunks(src, dst, np.ones(len(src)))


def _by_closeness(groups: list[np.ndarray], shares: np.ndarray) -> Iterator[Chunk]:
    """Each group adds its share to each of its pairs. The weight is 1 over the sum."""
    low, high = np.sort(_pairs_within(groups), axis=0)
    sizes = np.array(list(map(len, groups)))
    pairs, rows = np.unique(low << 32 | high, return_inverse=True)
    sums = np.bincount(rows, np.repeat(shares, sizes * (sizes - 1) // 2))
    return _in_chunks(pairs >> 32, pairs & 2**32 - 1, 1 / sums)


def _weighted_actors(_: np.random.Generator) -> Iterator[Chunk]:
    casts = [cast for cast in _casts() if len(cast) > 1]
    return _by_closeness(casts, 1 / (np.array(list(map(len, casts))) - 1))


def _threads(_: np.random.Generator) -> Iterator[Chunk]:
    sizes, users = (
        np.loadtxt(DATA / f"weighted/threads-math-sx-{part}.txt.gz", np.int64)
        for part in ("nverts", "simplices")
    )
    threads = [each for each in np.split(users, np.cumsum(sizes)[:-1]) if len(each) > 1]
    return _by_closeness(threads, np.ones(len(threads)))


_PUBLIC = {
    "actors": _actors,
    "weighted-actors": _weighted_actors,
    "threads": _threads,
    "ddi": _ddi,
    "cnr": _cnr,
    "git": _git,
    "si1032": _si1032,
    "MIT8": _edge_list("snap/MIT8.edgelist", 0, 1),
    "facebook": _edge_list("snap/facebook_combined.txt.gz", 0, 1),
    "HepPh": _edge_list("snap/ca-HepPh.txt.gz", 0, 1),
    "Slashdot": _edge_list("snap/soc-Slashdot0902.txt.gz", 0, 1),
    "cal": _edge_list("road/cal.cedge", 1, 2, 3),
    "NY": _new_york,
    "roads4m": _roads(4),
    "roads38m": _roads(12),
    "Bremen": _edge_list("road/bremen_time.gr.gz", 1, 2, 3),
    "citations": _edge_list("snap/cit-HepPh.txt.gz", 0, 1),
}
_GENERATED = {
    "sparse100k": _sparse100k,
    "er1m": _erdos_renyi(10**6),
    "unweighted1m": _unweighted(_erdos_renyi(10**6)),
    "er5m": _erdos_renyi(5 * 10**6),
    "er10m": _erdos_renyi(10**7),
    "er100m": _erdos_renyi(10**8),
    "knn1m": _nearest_neighbours,
    "rmat10m": _rmat,
    "grid300": _grid(300),
    "grid1000": _grid(1000),
    "whole-grid1000": _in_thousandths(_grid(1000)),
    "chain": _chain,
    "counts100k": _few_counts(10**5, 20_000),
    "counts300k": _few_counts(3 * 10**5, 40_000),
    "complete300": _complete(300),
    "complete950": _complete(950),
    "dense5m": _dense5m,
    "sparse8000": _sparse(8000),
    "sparse80000": _sparse(80_000),
    "zeros300": _mostly_zeros(300),
    "zeros950": _mostly_zeros(950),
    **{name: _social(name) for name in SOCIAL},
}


def available(name: str) -> bool:
    if name.removeprefix("shuffled-") in _PUBLIC and not DATA.is_dir():
        print(f"  {name} is left out: set SPANHOP_DATA to the folder of public graphs")
        return False
    return True


def parquet(name: str) -> Path:
    """A folder with the columns src, dst and weight."""
    folder, draft = WORK / name, WORK / f"{name}.draft"
    if not folder.exists():
        shutil.rmtree(draft, ignore_errors=True)
        draft.mkdir(parents=True)
        for i, (src, dst, weight) in enumerate(_chunks(name)):
            pq.write_table(
                pa.table({"src": src, "dst": dst, "weight": weight}), draft / f"part-{i:03}.parquet"
            )
        draft.rename(folder)
    return folder


def cleaned(name: str, directed: bool = False) -> tuple[int, np.ndarray, np.ndarray, np.ndarray]:
    """For the peers: the vertex count and each edge once, lightest first, in vertex numbers from 0."""
    src, dst, weight = (column.to_numpy() for column in pq.read_table(parquet(name)).columns)
    ids, ends = np.unique([src, dst] if directed else np.sort([src, dst], axis=0), return_inverse=True)
    ends = ends.reshape(2, -1)
    rows = np.lexsort((ends[1], ends[0], weight))
    rows = rows[np.sort(np.unique(ends[0, rows] * len(ids) + ends[1, rows], return_index=True)[1])]
    rows = rows[ends[0, rows] != ends[1, rows]]
    return len(ids), ends[0, rows], ends[1, rows], weight[rows]
