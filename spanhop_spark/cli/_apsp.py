"""``spanhop apsp``: all pairs of an index, or all from some sources, as Parquet."""

from __future__ import annotations

from argparse import Namespace

import numpy as np

from spanhop_spark import _manifest
from spanhop_spark._all_pairs import all_pairs
from spanhop_spark._compiled import Array
from spanhop_spark._publish import Destination
from spanhop_spark._storage import Storage, has_scheme
from spanhop_spark.cli._batches import listed
from spanhop_spark.cli._spark import spark_for
from spanhop_spark.cli._summary import summary
from spanhop_spark.index import Index, open_index
from spanhop_spark.index._limits import refuse_if_enormous


def run(arguments: Namespace) -> None:
    if not has_scheme(arguments.index) and _manifest.is_here(arguments.index):
        _sources(open_index(arguments.index), arguments)  # Refuses before Spark has started.
    with spark_for(arguments) as spark, Storage(spark).on_this_computer(arguments.index) as folder:
        destination = Destination(Storage(spark), arguments.output, "distances", arguments.overwrite)
        index = open_index(folder)
        sources, vertices = _sources(index, arguments), index.manifest["vertices"]
        copied = ("vertices", "input_edges", "edges", "stretch", "input", "machine_memory_bytes")
        manifest = _manifest.begin("distances", "apsp") | {key: index.manifest[key] for key in copied}
        manifest |= {"parameters": {"index": arguments.index}, "sources": len(sources), "iterations": 1}
        manifest |= {"converged": True, "rounds": [], "warnings": []}
        with destination.draft() as draft:
            draft.write("distances", all_pairs(spark, index, sources), len(sources) * vertices)
            draft.finish(manifest)
    print(summary(arguments.output, manifest))


def _sources(index: Index, arguments: Namespace) -> Array:
    if arguments.sources_file:
        sources = np.unique(listed(index, arguments.sources_file, arguments))
    elif arguments.sources is not None:
        sources = np.unique([index._number(vertex) for vertex in arguments.sources]).astype(np.int64)
    else:
        sources = np.arange(index.manifest["vertices"])
    refuse_if_enormous(len(sources), index.manifest["vertices"], arguments.allow_large)
    return sources
