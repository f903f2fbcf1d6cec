"""Reading a file as the command does, short of building anything."""

from types import SimpleNamespace

import pyarrow as pa

from spanhop_spark.engine import InProcessEngine, engine_for
from spanhop_spark.errors import naming_flags
from spanhop_spark.ingest import ReadOptions, open_files, read_graph
from spanhop_spark.text import Choice


def load(path, skip_bad_rows=False, src=None, dst=None, weight=None, unweighted=False, spark=None, **options):
    """In this process, unless a session is given."""
    engine, choice = engine_for(spark) if spark else InProcessEngine(), Choice(src, dst, weight, unweighted)
    with naming_flags():
        plan = open_files(engine, str(path), ReadOptions(choice=choice, **options))
        graph_input = read_graph(engine, plan, skip_bad_rows)
    kind, vertices, edges = pa.string() if graph_input.keys.named else pa.int64(), set(), {}
    for snapshot in graph_input.snapshots:
        for batch in engine.batches(snapshot):
            columns = (batch["src"].cast(kind), batch["dst"].cast(kind), batch["weight"])
            for u, v, w in zip(*(column.to_pylist() for column in columns), strict=True):
                vertices |= {u, v}
                if u != v:
                    edges[min(u, v), max(u, v)] = min(w, edges.get((min(u, v), max(u, v)), w))
    warnings = " ".join(graph_input.warnings)
    return SimpleNamespace(
        vertices=vertices, edges=edges, warnings=warnings, census=graph_input.census, format=plan.format
    )
