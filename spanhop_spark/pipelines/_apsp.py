"""All pairs of an index, or all from some sources."""

from __future__ import annotations

import math

import numpy as np
import pyarrow as pa

from spanhop_spark.common import Array
from spanhop_spark.engine import Batches, Engine, Numbers, Shared, WorkFolder
from spanhop_spark.index import NumberedIndex
from spanhop_spark.pipelines._rows import ResultRows
from spanhop_spark.pipelines._shared_index import share_index
from spanhop_spark.store import (
    Destination,
    DistancesFacts,
    InputFacts,
    Manifest,
    RunFacts,
    Stretch,
    compose_manifest,
    is_directed,
    trusting_manifest,
)

_BLOCK_ROWS = 2**18  # What a task holds of its output at a time.
_FILE_ROWS = 2**25


def write_all_pairs(
    engine: Engine, index: NumberedIndex, index_name: str, sources: Array, destination: Destination
) -> Manifest:
    """Write the distances from the vertices with the numbers ``sources`` to every vertex."""
    manifest = _manifest(index, index_name, len(sources), engine.where)
    folder = WorkFolder(engine)
    with destination.draft() as draft:
        _all_pairs(engine, index, folder.share(sources)).write(draft, "distances")
        draft.finish(manifest)
    return manifest


def _all_pairs(engine: Engine, index: NumberedIndex, sources: Shared[Array]) -> ResultRows:
    shared, count = share_index(engine, index), len(sources.value)
    id_type = pa.string() if shared.is_named else pa.int64()
    schema = pa.schema({"source": id_type, "vertex": id_type, "distance": pa.float64()})

    def search(batches: Batches) -> Batches:
        searcher = shared.open()
        ids = searcher.graph.ids
        for batch in batches:
            for source in sources.value[batch["id"].to_numpy()].tolist():
                found = searcher.from_source(source)
                for start in range(0, len(found), _BLOCK_ROWS):
                    part = np.arange(start, min(start + _BLOCK_ROWS, len(found)))
                    ends = (pa.repeat(ids.id_of(source), len(part)), ids.take(part))
                    yield pa.record_batch([*(end.cast(id_type) for end in ends), found[part]], schema=schema)

    rows = count * index.manifest["vertices"]
    files = max(engine.cores, math.ceil(rows / _FILE_ROWS))
    return ResultRows(engine, [Numbers(0, count, max(1, min(files, count)))], schema, rows, search)


def _manifest(index: NumberedIndex, index_name: str, source_count: int, ran: str) -> Manifest:
    """The distances are the index's, so its graph and its stretch are theirs."""
    theirs = index.manifest
    with trusting_manifest(index_name):
        facts = DistancesFacts(
            algorithm="apsp",
            parameters={"index": index_name} | ({"directed": True} if is_directed(theirs) else {}),
            edges=theirs["edges"],
            iterations=1,
            stretch=Stretch(**theirs["stretch"]),
            sources=source_count,
            converged=True,
            rows=source_count * theirs["vertices"],
        )
        run = RunFacts(
            vertices=theirs["vertices"],
            input_edges=theirs["input_edges"],
            input=InputFacts(**theirs["input"]),
            warnings=[],
            machine_memory_bytes=theirs["machine_memory_bytes"],
            rounds=[],
            ran=ran,
        )
    return compose_manifest(facts, run)
