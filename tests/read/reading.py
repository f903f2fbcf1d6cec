"""Reading a file as the command does, short of building anything."""

from types import SimpleNamespace

import pyarrow as pa

from spanhop_spark.engine import InProcessEngine, engine_for
from spanhop_spark.errors import naming_flags
from spanhop_spark.read import open_graph, read_graph
from spanhop_spark.settings import Choice, ReadOptions


def load(path, skip_bad_rows=False, spark=None, vertices=None, directed=False, **settings):
    """In this process, unless a session is given. The edges are undirected, with their lower end first."""
    engine = engine_for(spark) if spark else InProcessEngine()
    chosen = {name: settings.pop(name) for name in vars(Choice()) if name in settings}
    with naming_flags():
        options = ReadOptions(choice=Choice(**chosen, directed=directed), **settings)
        plan = open_graph(engine, str(path), options, vertices)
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
        vertices=vertices,
        edges=edges,
        warnings=warnings,
        census=graph_input.census,
        directed=graph_input.directed,
        format=plan.format,
    )
