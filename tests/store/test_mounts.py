"""One bucket of MinIO that is mounted twice with FUSE, as two computers would mount it."""

import os
import pickle
import subprocess
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import pyarrow.parquet as pq
import pytest

import spanhop_spark as sh
from spanhop_spark.engine import Scratch
from spanhop_spark.engine.public import PublicEngine
from spanhop_spark.engine.session import suitable_python
from spanhop_spark.store import Destination, PlainFiles
from tests.graphs import Edges, generate
from tests.processes import ROOT
from tests.store.folders import chain, content, publish

pytestmark = pytest.mark.server
MOUNTS = {
    "rclone": ("rclone",),
    "rclone that uploads later": ("rclone", "--vfs-cache-mode", "writes", "--vfs-write-back", "1s"),
    "s3fs": ("s3fs",),
    "s3fs that remembers what is absent": ("s3fs", "-o", "enable_noobj_cache"),
}
FORGETTING_SOON = {"rclone": ("--dir-cache-time", "1s"), "s3fs": ("-o", "stat_cache_expire=1")}


@pytest.fixture(params=MOUNTS)
def mount(request):
    return MOUNTS[request.param]


@pytest.fixture
def two(minio, bucket, tmp_path, mount):
    """The second mount has listed the bucket while it was empty, and may remember that for minutes."""
    with (
        minio.mounted(bucket, tmp_path / "a", *mount) as a,
        minio.mounted(bucket, tmp_path / "b", *mount) as b,
    ):
        assert os.listdir(b) == []
        assert not (b / "index").exists()
        yield SimpleNamespace(a=a, b=b)


def test_a_reader_keeps_its_answers_when_another_computer_replaces_the_index(minio, bucket, tmp_path, mount):
    edges, query = 100_000, [sys.executable, "-m", "spanhop_spark", "query"]
    forgetful = (*mount, *FORGETTING_SOON[mount[0]])
    with (
        minio.mounted(bucket, tmp_path / "a", *mount) as a,
        minio.mounted(bucket, tmp_path / "b", *forgetful) as b,
    ):
        publish(chain(tmp_path, 1.5, edges), a / "index")
        first = sh.open_index(b / "index")
        assert first.distance(0, edges) == 2 * edges
        publish(chain(tmp_path, 2.5, edges), a / "index")
        time.sleep(2.5)
        second = subprocess.run([*query, b / "index", "0", "1"], cwd=ROOT, capture_output=True, text=True)
        assert first.distance(0, edges) == 2 * edges
        assert second.stdout == "2.5\n", second.stderr
        assert str(b) not in Path("/proc/self/maps").read_text()
        assert str(b / "index") in repr(pickle.loads(pickle.dumps(first)))


def test_a_new_reader_gets_an_index_of_another_size_though_its_mount_remembers_the_old_sizes(
    minio, bucket, tmp_path
):
    for program in FORGETTING_SOON:
        publish(chain(tmp_path, 1.5, 1000), uri := f"s3://{bucket}/{program}")
        with minio.mounted(bucket, tmp_path / program, program) as point:
            for weight, edges in ((3.25, 30_000), (4.125, 10)):
                sh.open_index(point / program)
                publish(chain(tmp_path, weight, edges), uri)
                assert sh.open_index(point / program).distance(0, 1) == weight


def test_a_writer_sees_the_index_that_another_computer_has_just_written(two, tmp_path):
    publish(first := chain(tmp_path, 1.5), two.a / "index", overwrite=False)
    with pytest.raises(sh.InputError, match="exists; pass overwrite=True"):
        publish(chain(tmp_path, 2.5), two.b / "index", overwrite=False)
    assert content(two.b / "index") == content(first)


def test_an_overwrite_leaves_no_part_of_a_folder_that_this_mount_has_not_seen(two, minio, bucket, tmp_path):
    publish(chain(tmp_path, 1.5), two.b / "index")
    unseen = chain(tmp_path, 2.25, edges=50)
    (unseen / "edges/part-0.parquet").rename(unseen / "edges/part-1.parquet")
    publish(unseen, two.a / "index")
    publish(last := chain(tmp_path, 3.5), two.b / "index")
    assert set(minio.keys(bucket)) == {f"index/{name}" for name in content(last)}
    assert sh.open_index(f"s3://{bucket}/index").distance(0, 1) == 3.5


def test_a_live_writer_keeps_out_one_on_another_mount_and_one_with_the_uri(two, minio, bucket):
    with Destination(PlainFiles(), two.a / "index", "index", overwrite=True).claimed():
        for other in (two.b / "index", f"s3://{bucket}/index"):
            with pytest.raises(sh.SpanhopError, match="another run is writing"):
                Destination(PlainFiles(), other, "index", overwrite=True)
    assert minio.keys(bucket) == []


def test_of_two_builds_at_once_with_no_leave_to_overwrite_one_wins(two, bucket, tmp_path):
    builds = []
    for weight, point in ((1.5, two.a), (2.5, two.b)):
        graph = Edges.of([(1, 2, weight)]).write(tmp_path / f"{weight}.parquet")
        command = [sys.executable, "-m", "spanhop_spark", "build", graph, point / "index"]
        builds.append(subprocess.Popen(command, cwd=ROOT, stderr=subprocess.PIPE, text=True))
    said = [build.communicate(timeout=200)[1] for build in builds]
    statuses = [build.returncode for build in builds]
    assert statuses.count(0) == 1, said
    loser = said[1 - statuses.index(0)]
    assert "exists; pass --overwrite" in loser or "another run is writing" in loser
    assert sh.open_index(f"s3://{bucket}/index").distance(1, 2) == 1.5 + statuses.index(0)


def test_a_job_on_spark_writes_to_a_mount(two, bucket, spanhop, tmp_path):
    graph = generate("chain", 10, "unit").write(tmp_path / "graph.parquet")
    for source in (0, 9):
        run = spanhop("sssp", graph, two.a / "found", "--sources", source, "--overwrite")
        assert run.status == 0, run.err
        found = pq.read_table(f"s3://{bucket}/found/distances").sort_by("vertex")["distance"]
        assert found.to_pylist() == [abs(vertex - source) for vertex in range(10)]


def test_workers_map_nothing_on_the_mount_and_stop_when_the_index_is_replaced(minio, bucket, spark, tmp_path):
    with minio.mounted(bucket, tmp_path / "a", "rclone") as point:
        publish(chain(tmp_path, 1.5), point / "index")
        found = sh.with_distances(spark.sql("select 0 src, 1 dst"), point / "index")
        assert found.first().distance == 1.5
        publish(chain(tmp_path, 2.5), point / "index")
        with pytest.raises(Exception, match="a worker finds another index"):
            found.first()


def test_a_file_that_reaches_the_workers_through_a_mount_is_copied_off_it(minio, bucket, spark, tmp_path):
    with minio.mounted(bucket, tmp_path / "a", "rclone") as point:
        engine = PublicEngine(spark, PlainFiles(), Scratch.below(PlainFiles(), point))
        find = engine.share_file("spanhop-through-a-mount", lambda path: path.write_text("arrays"))
        assert engine.run_folder() is None
        assert len(list(point.glob("*/spanhop-through-a-mount"))) == 1
        with suitable_python(spark):
            (found,) = map(Path, spark.sparkContext.parallelize([0], 1).map(lambda _: find()).collect())
        assert (found.read_text(), found.is_relative_to(point)) == ("arrays", False)
