"""Spark writes to MinIO through S3A, and a process with no JVM reads the result."""

import json
import sys

import numpy as np
import pytest
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra

from spanhop_spark.store import PlainFiles
from tests.graphs import generate
from tests.processes import ROOT, finish, start
from tests.servers import KEY, SECRET, cluster_on

pytestmark = [pytest.mark.server, pytest.mark.jvm]


@pytest.fixture(scope="module")
def submit(minio, tmp_path_factory):
    with cluster_on(minio, tmp_path_factory.mktemp("cluster")) as environment:
        yield lambda *words, status=0: finish(start(["spark-submit", *words], ROOT, **environment), status)


def test_a_cluster_builds_a_certified_spanner_into_a_bucket_and_the_command_queries_it(
    data, minio, bucket, submit, command
):
    graph = data / "snap/MIT8.edgelist"
    said = submit("jobs/build.py", graph, f"s3a://{bucket}/index")
    assert "certified on every edge" in said
    assert "on Spark, in shuffle files" in said
    assert all(key.startswith("index/") for key in minio.keys(bucket))
    manifest = json.loads(command("info", f"s3://{bucket}/index", "--json").out)
    assert manifest["edges"] < manifest["input_edges"]

    src, dst = np.loadtxt(graph, np.int64, usecols=(0, 1), unpack=True)
    matrix = coo_array((np.ones(len(src)), (src, dst)), (max(src.max(), dst.max()) + 1,) * 2).tocsr()
    for u, v in np.random.default_rng(0).choice(np.union1d(src, dst), (20, 2)):
        true = dijkstra(matrix, directed=False, unweighted=True, indices=u)[v]
        answer = float(command("query", f"s3://{bucket}/index", u, v).out)
        assert true <= answer <= manifest["stretch"]["certified"] * true


def test_a_saved_folder_does_not_come_back_to_the_driver(minio, bucket, tmp_path):
    graph, uri = generate("random", 30_000).write(tmp_path / "graph.parquet"), f"s3a://{bucket}/index"
    flags = ["--undirected", *(f"--conf={name}={value}" for name, value in minio.spark_settings().items())]
    build = [sys.executable, "-m", "spanhop_spark", "build", graph, uri, "--no-labels", "--stretch", 1]
    PlainFiles().upload(str(ROOT / "tests/stored/1/index"), uri)
    before = minio.bytes_sent()
    finish(start([*build, "--overwrite", *flags], ROOT))
    downloaded = minio.bytes_sent() - before
    assert downloaded < sum(file.size for file in PlainFiles().find(uri)) / 10
    assert "ok: " in finish(start([*build[:3], "verify", graph, uri, "--sources", 2, *flags], ROOT))


def test_keys_in_a_uri_are_refused_before_spark_can_log_them(minio, bucket, submit):
    uri = f"s3a://{KEY}:{SECRET}@{bucket}/index"
    said = submit("jobs/build.py", "examples/towns.csv", uri, "--spark-log", status=2)
    assert "take them out of the URI" in said
    assert "up+secret" not in said
    assert minio.keys(bucket) == []
