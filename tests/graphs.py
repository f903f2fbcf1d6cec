"""Named graphs, and SciPy's word on them."""

import json
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from scipy.sparse import csgraph, csr_array

from spanhop_spark.arrays import Records
from spanhop_spark.graph import IN_MEMORY, write_array_file
from spanhop_spark.graph.tables import graph_in_memory, write_tables
from spanhop_spark.query import complete_index, plan_index
from spanhop_spark.rounds import LocalMachines, clean, decode_state, encode_state
from spanhop_spark.store import (
    CoordinatorFacts,
    IndexFacts,
    InputFacts,
    RunFacts,
    Stretch,
    Witness,
    compose_manifest,
    dump_manifest,
)


class Edges(NamedTuple):
    src: np.ndarray
    dst: np.ndarray
    weight: np.ndarray

    @classmethod
    def of(cls, rows):
        src, dst, weight = zip(*rows, strict=True) if rows else ((), (), ())
        return cls(np.array(src, np.int64), np.array(dst, np.int64), np.array(weight, float))

    @classmethod
    def read(cls, folder):
        return cls(*(column.to_numpy() for column in pq.read_table(folder).select(cls._fields).columns))

    @classmethod
    def collect(cls, frame):
        rows = frame.select(*cls._fields).collect()
        return cls(*map(np.array, zip(*rows, strict=True))) if rows else cls.of([])

    def rows(self):
        return list(zip(*(column.tolist() for column in self), strict=True))

    def lightest(self):
        """The clean graph: {(smaller end, larger end): weight}."""
        pairs = {}
        for u, v, w in self.rows():
            if u != v:
                pair = (min(u, v), max(u, v))
                pairs[pair] = min(w, pairs.get(pair, np.inf))
        return pairs

    def lightest_arcs(self):
        """The clean directed graph: {(src, dst): weight}."""
        return {(u, v): w for u, v, w in sorted(self.rows(), reverse=True) if u != v}

    def shuffled(self, seed=0):
        """With ids that say nothing of place."""
        ids = self.vertices()
        new = np.random.default_rng(seed).permutation(ids)
        return Edges(*(new[np.searchsorted(ids, end)] for end in (self.src, self.dst)), self.weight)

    def vertices(self):
        return np.union1d(self.src, self.dst)

    def frame(self, spark):
        if spark.version.startswith("3."):  # It takes no Arrow table.
            return spark.createDataFrame(self.rows(), "src long, dst long, weight double")
        return spark.createDataFrame(self.table())

    def table(self):
        return pa.table(self._asdict())

    def write(self, path):
        pq.write_table(self.table(), path)
        return path


def _pairs(shape, n, random):
    every = np.arange(n)
    if shape == "chain":
        return every[:-1], every[1:]
    if shape == "star":
        return np.zeros(n - 1, int), every[1:]
    if shape == "wheel":
        return np.r_[np.zeros(n - 1, int), every[1:-1]], np.r_[every[1:], every[2:]]
    if shape == "complete":
        return np.triu_indices(n, 1)
    if shape == "grid":
        side = max(2, int(n**0.5))
        at = np.arange(side * side).reshape(side, side)
        return np.r_[at[:-1].ravel(), at[:, :-1].ravel()], np.r_[at[1:].ravel(), at[:, 1:].ravel()]
    if shape == "power-law":
        return (n * random.random(8 * n) ** 5).astype(int), random.integers(n, size=8 * n)
    if shape == "islands":
        src = random.integers(n, size=6 * n)
        return src, src // 12 * 12 + random.integers(12, size=6 * n)
    return random.integers(n, size=(2, {"sparse": 2, "random": 10}[shape] * n))


SHAPES = ["chain", "star", "wheel", "complete", "grid", "power-law", "islands", "sparse", "random"]
WEIGHTS = {
    "uniform": lambda random, m: random.uniform(1, 100, m),
    "unit": lambda random, m: np.ones(m),
    "ties": lambda random, m: random.integers(1, 4, m).astype(float),
    "zeros": lambda random, m: random.integers(0, 3, m) * random.integers(0, 5, m).astype(float),
    "tenths": lambda random, m: random.integers(1, 10, m) / 10,
    "wide": lambda random, m: 10.0 ** random.uniform(-9, 12, m),
}


def generate(shape, n, weights="uniform", seed=0):
    """It may have loops and repeated edges."""
    random = np.random.default_rng(seed)
    src, dst = _pairs(shape, n, random)
    return Edges(src.astype(np.int64), dst.astype(np.int64), WEIGHTS[weights](random, len(src)))


def distances(edges, vertices=None, sources=None):
    """SciPy's distances from ``sources`` to ``vertices``, which are sorted; by default all to all."""
    vertices = edges.vertices() if vertices is None else vertices
    pairs = edges.lightest()
    src, dst = (np.searchsorted(vertices, [pair[end] for pair in pairs]).astype(np.int32) for end in (0, 1))
    matrix = csr_array((np.array(list(pairs.values()), float), (src, dst)), shape=(len(vertices),) * 2)
    indices = None if sources is None else np.searchsorted(vertices, sources)
    return csgraph.dijkstra(matrix, directed=False, indices=indices)


def directed_matrix(edges, vertices):
    lightest = edges.lightest_arcs()
    src, dst = np.searchsorted(vertices, list(lightest)).astype(np.int32).reshape(-1, 2).T
    return csr_array((np.array(list(lightest.values()), float), (src, dst)), shape=(len(vertices),) * 2)


def directed_distances(edges, sources=None, vertices=None):
    """SciPy's distances from ``sources``, if each edge leads from src to dst alone."""
    vertices = edges.vertices() if vertices is None else vertices
    indices = None if sources is None else np.searchsorted(vertices, sources)
    return csgraph.dijkstra(directed_matrix(edges, vertices), indices=indices)


def generate_directed(shape, n, weights, seed):
    """By the seed: acyclic, turned at random, or with most edges both ways and another weight each way."""
    graph, random = generate(shape, n, weights, seed), np.random.default_rng([seed, 1])
    if seed % 3 == 0:
        return Edges(np.minimum(*graph[:2]), np.maximum(*graph[:2]), graph.weight).shuffled(seed)
    ends = np.where(random.random(len(graph.src)) < 0.5, graph[:2], graph[1::-1])
    back = random.random(len(graph.src)) < (0.1 if seed % 3 == 1 else 0.8)
    weight = np.append(graph.weight, WEIGHTS[weights](random, back.sum()))
    return Edges(*np.append(ends, ends[::-1, back], axis=1), weight)


def worst_stretch(graph, spanner):
    """Over all pairs. Infinite if the spanner parts a component, or lengthens a distance of zero."""
    true, found = distances(graph), distances(spanner, graph.vertices())
    differ = found != true
    with np.errstate(divide="ignore"):
        return (found[differ] / true[differ]).max(initial=1.0)


def check_spanner(graph, spanner, stretch):
    """Each edge once, all from the input with their weights, the same components, and within the stretch."""
    kept = spanner.lightest()
    assert len(kept) == len(spanner.src)
    assert kept.items() <= graph.lightest().items()
    assert worst_stretch(graph, spanner) <= stretch * (1 + 1e-12)


def on_machines(edges, cap=2**30, labels=18, room=56, directed=False, in_trees=False):
    """The clean graph on machines inside this process."""
    machines = LocalMachines(cap)
    if in_trees:
        machines.require_trees(room)
    else:
        machines.require(2 * len(edges.src), room)
    return machines, clean(machines.load(Records(**edges._asdict()), 2 * room), labels, directed)


def checkpoints_of(machines):
    """A list that gets each checkpoint of these machines, as a function from a cap to the resumed result."""
    checkpoints = []

    def save(label, value):
        tables = []

        def store(table):
            tables.append(machines.fetch(table))
            return len(tables) - 1

        state = json.dumps(encode_state(value, store))

        def resume(cap, in_trees=False):
            other = LocalMachines(cap)
            if in_trees:
                other.require_trees(56)
            _, finish, arguments = decode_state(
                json.loads(state), lambda i, spare: other.load(tables[i], tables[i].width + spare)
            )
            return finish(*arguments)

        checkpoints.append(resume)

    machines.on_checkpoint = save
    return checkpoints


def fetch(table):
    records = table.machines.fetch(table)
    return Edges(records.src, records.dst, records.weight)


def store(edges, parent, proven=1, certified=None, labels=False):
    """An index of the whole graph, written with no Spark."""
    folder, vertices, pairs = parent / "index", edges.vertices(), edges.lightest()
    ids = pa.array(vertices, pa.large_string() if vertices.dtype == object else pa.int64())
    ends = (
        np.searchsorted(vertices, np.array([pair[end] for pair in pairs], vertices.dtype)) for end in (0, 1)
    )
    graph = graph_in_memory(
        ids, Records(src=next(ends), dst=next(ends), weight=np.array(list(pairs.values())))
    )
    columns = {"src": "src", "dst": "dst", "weight": "weight"}
    stretch = Stretch(proven, 0, certified, Witness(0, 0, 1.0, 1.0))
    facts = IndexFacts("contraction", {}, len(pairs), 0, stretch, CoordinatorFacts(1))
    run = RunFacts(len(ids), len(pairs), InputFacts("test", "test", columns, len(pairs), 0, 0, 0), [], 1, [])
    folder.mkdir(parents=True)
    write_tables(folder, graph)
    queries = complete_index(plan_index(graph, labels, IN_MEMORY), None, IN_MEMORY)
    manifest = write_array_file(
        folder, queries.arrays, compose_manifest(replace(facts, queries=queries.facts), run)
    )
    (folder / "manifest.json").write_bytes(dump_manifest(manifest))
    return folder


def within_cap(machines):
    assert max(max(done.max_machine_bytes, done.driver_bytes) for done in machines.rounds) <= machines.cap


def hops_needed(graph, added, source, within=1.1):
    """The rounds of plain Bellman-Ford, over both sets of edges, until every distance is that close."""
    vertices, true = graph.vertices(), distances(graph, sources=[source])[0]
    src, dst, weight = (np.append(*pair) for pair in zip(graph, added, strict=True))
    v, u = (np.searchsorted(vertices, np.append(*ends)) for ends in ((src, dst), (dst, src)))
    found, hops = np.where(vertices == source, 0, np.inf), 0
    while (found > within * true).any():
        np.minimum.at(found, u, found[v] + np.tile(weight, 2))
        hops += 1
    return hops
