"""Reading a file as the command does, short of building anything."""

from types import SimpleNamespace

import pyarrow as pa

from spanhop_spark.engine import engine_for
from spanhop_spark.engine._tasks import read_snapshot
from spanhop_spark.errors import naming_flags
from spanhop_spark.ingest import ReadOptions, open_files, read_graph
from spanhop_spark.text import Choice


def load(spark, path, skip_bad_rows=False, src=None, dst=None, weight=None, unweighted=False, **options):
    engine, choice = engine_for(spark), Choice(src, dst, weight, unweighted)
    with naming_flags():
        plan = open_files(engine, str(path), ReadOptions(choice=choice, **options))
        graph_input = read_graph(engine, plan, skip_bad_rows)
    kind, vertices, edges = pa.string() if graph_input.keys.named else pa.int64(), set(), {}
    for snapshot in graph_input.snapshots:
        # Straight from the blocks, since a Python task for each file would double the tests' time.
        for batch in read_snapshot(engine._shuffles.end_to_end([snapshot.handle]).toArrow().to_batches()):
            columns = (batch["src"].cast(kind), batch["dst"].cast(kind), batch["weight"])
            for u, v, w in zip(*(column.to_pylist() for column in columns), strict=True):
                vertices |= {u, v}
                if u != v:
                    edges[min(u, v), max(u, v)] = min(w, edges.get((min(u, v), max(u, v)), w))
    warnings = " ".join(graph_input.warnings)
    return SimpleNamespace(
        vertices=vertices, edges=edges, warnings=warnings, census=graph_input.census, format=plan.format
    )
