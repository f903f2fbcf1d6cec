"""Reading a file as the command does, short of building anything."""

from types import SimpleNamespace

import pyarrow as pa

from spanhop_spark.ingest._files import open_files
from spanhop_spark.ingest._input import read
from spanhop_spark.ingest._source import ReadOptions
from spanhop_spark.mpc._stages import Stages
from spanhop_spark.mpc._tasks import read_snapshot
from spanhop_spark.text._columns import Choice


def load(spark, path, skip_bad_rows=False, src=None, dst=None, weight=None, unweighted=False, **options):
    source = open_files(spark, str(path), ReadOptions(choice=Choice(src, dst, weight, unweighted), **options))
    given = read(Stages(spark), source, skip_bad_rows)
    kind, vertices, edges = pa.string() if given.keys.named else pa.int64(), set(), {}
    for snapshot in given.snapshots:
        for batch in read_snapshot(given.stages.shuffles.read(snapshot.rdd).toArrow().to_batches()):
            columns = (batch["src"].cast(kind), batch["dst"].cast(kind), batch["weight"])
            for u, v, w in zip(*(column.to_pylist() for column in columns), strict=True):
                vertices |= {u, v}
                if u != v:
                    edges[min(u, v), max(u, v)] = min(w, edges.get((min(u, v), max(u, v)), w))
    warnings = " ".join(given.warnings)
    return SimpleNamespace(
        vertices=vertices, edges=edges, warnings=warnings, census=given.census, source=source
    )
