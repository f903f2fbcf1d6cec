"""Graphs with a few huge hubs, generated in chunks so that no size needs memory or a file."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
from pyspark.sql import DataFrame, SparkSession

_CHUNK = 10**6  # Rows.
_CHUNKS_TO_A_TASK = 8
_SHUFFLE = 2_654_435_761  # A prime. Multiplying by it, modulo the number of vertices, shuffles the ids.


@dataclass(frozen=True)
class Social:
    """Each end of a row is ``floor(n * x**3)`` for a uniform x, before the ids are shuffled."""

    rows: int
    vertices: int
    weights: Callable[[np.random.Generator], np.ndarray] | None = None  # Of one chunk.

    def chunk(self, number: int) -> np.ndarray:
        ranks = self.vertices * np.random.default_rng(number).random((2, _CHUNK)) ** 3
        return (ranks.astype(np.int64) + 1) * _SHUFFLE % self.vertices

    def columns(self, number: int) -> dict[str, np.ndarray]:
        src, dst = self.chunk(number)
        weights = {"weight": self.weights(np.random.default_rng([number, 1]))} if self.weights else {}
        return {"src": src, "dst": dst} | weights

    def chunks(self) -> Iterator[np.ndarray]:
        return map(self.chunk, range(self.rows // _CHUNK))

    def frame(self, spark: SparkSession) -> DataFrame:
        """The rows are generated as they are read."""

        def generate(batches: Iterator[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
            for number in (number for batch in batches for number in batch["id"].to_pylist()):
                yield from pa.table(self.columns(number)).to_batches(2**16)

        count = self.rows // _CHUNK
        numbers = spark.range(count, numPartitions=-(-count // _CHUNKS_TO_A_TASK))
        return numbers.mapInArrow(
            generate, "src long, dst long" + (", weight double" if self.weights else "")
        )

    def hops(self, sources: np.ndarray, targets: np.ndarray, directed: bool = False) -> np.ndarray:
        """From each of up to 8 sources to each target, with a pass over the rows for each hop.

        It uses nothing of Spanhop. Each source is a bit.
        """
        bits = (1 << np.arange(len(sources))).astype(np.uint8)
        reached, found = np.zeros(self.vertices, np.uint8), np.full((len(sources), len(targets)), np.inf)
        np.bitwise_or.at(reached, sources, bits)
        for hops in range(self.vertices):
            found = np.minimum(found, np.where(reached[targets] & bits[:, None], hops, np.inf))
            if (found < np.inf).all():
                break
            before = reached.copy()
            for src, dst in self.chunks():
                near, far = before[src], before[dst]
                for ends, news in [(dst, near & ~far)] + [(src, far & ~near)] * (not directed):
                    np.bitwise_or.at(reached, ends[news > 0], news[news > 0])
            if np.array_equal(before, reached):
                break
        return found

    def count_faults(self, source: int, distances: np.ndarray, stretch: float) -> int:
        """Test each vertex's distance from the source, in one pass over the rows and with nothing of Spanhop.

        No edge may shorten one beyond the stretch, and each must be the length of a route over some edge.
        """
        is_borne_out, faults = distances == np.inf, int(distances[source] != 0)
        is_borne_out[source] = True
        for rows in map(self.columns, range(self.rows // _CHUNK)):
            a, b, weight = distances[rows["src"]], distances[rows["dst"]], rows["weight"]
            for ends, near, far in ((rows["dst"], a, b), (rows["src"], b, a)):
                faults += np.count_nonzero(far > (near + stretch * weight) * (1 + 1e-12))
                is_borne_out[ends[far >= (near + weight) * (1 - 1e-12)]] = True
        return faults + np.count_nonzero(~is_borne_out)


def _counts(random: np.random.Generator) -> np.ndarray:
    """One over the times that two people have met."""
    return 1 / random.zipf(2.5, _CHUNK)


def _uniform(random: np.random.Generator) -> np.ndarray:
    return random.uniform(1, 100, _CHUNK)


def _log_of_a_chance(random: np.random.Generator) -> np.ndarray:
    return -np.log1p(-random.random(_CHUNK))


SOCIAL = {
    "counts1m": Social(10**6, 10**5, _counts),
    "counts10m": Social(10**7, 10**6, _counts),
    "counts300m": Social(300 * 10**6, 30 * 10**6, _counts),
    "uniform10m": Social(10**7, 10**6, _uniform),
    "logp2m": Social(2 * 10**6, 200_000, _log_of_a_chance),
    "social1m": Social(10**6, 10**5),
    "social30m": Social(30 * 10**6, 3 * 10**6),
    "social30m-x10": Social(300 * 10**6, 3 * 10**6),
    "social1b": Social(10**9, 50 * 10**6),
}
