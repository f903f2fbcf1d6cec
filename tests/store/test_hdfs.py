"""Folders on a real HDFS, from the suite's session and from a process with no JVM."""

import os
import subprocess
import sys

import numpy as np
import pytest

import spanhop_spark as sh
from tests import servers
from tests.graphs import distances, generate
from tests.processes import ROOT, free_port

pytestmark = pytest.mark.server
GRAPH = generate("grid", 196)


@pytest.fixture(scope="module")
def hdfs(tmp_path_factory):
    with servers.hdfs(tmp_path_factory.mktemp("hdfs")) as uri:
        yield uri


@pytest.fixture
def folder(hdfs, tmp_path):
    return f"{hdfs}/{tmp_path.name}"


@pytest.fixture
def hadoop(spark, hdfs):
    """The file system, and what makes a path or a list of access rights for it."""
    package = spark.sparkContext._jvm.org.apache.hadoop.fs
    system = package.Path(hdfs).getFileSystem(spark._jsc.hadoopConfiguration())
    return system, package.Path, lambda spec: package.permission.AclEntry.parseAclSpec(spec, True)


@pytest.mark.parametrize("rights", ["", ",user:ann:r-x,default:group:audit:r-x"], ids=["mode", "list"])
def test_an_overwrite_keeps_who_may_read(spark, hadoop, folder, rights):
    system, path, entries = hadoop

    def access():
        status = system.getFileStatus(index)
        return status.getPermission().toString(), system.getAclStatus(index).toString()

    result, index = sh.spanner(GRAPH.frame(spark)), path(f"{folder}/index")
    result.save(f"{folder}/index")
    system.setOwner(path(folder), None, "everybody")
    system.modifyAclEntries(path(folder), entries("default:user:stranger:r-x"))
    system.setOwner(index, None, "finance")
    system.setAcl(index, entries(f"user::rwx,group::r-x,other::---{rights}"))
    before = access()
    assert "group: finance" in before[1]
    result.save(f"{folder}/index", overwrite=True)
    assert access() == before
    assert system.getFileStatus(path(f"{folder}/index/arrays.bin")).getGroup() == "finance"


def test_a_running_session_lends_its_hdfs_to_what_needs_no_spark(spanhop, folder, tmp_path):
    sh.spanner(GRAPH.table(), stretch=1).save(f"{folder}/index")
    true = distances(GRAPH, sources=[3])[0]
    np.testing.assert_allclose(sh.open_index(f"{folder}/index").from_source(3), true)
    assert float(spanhop("query", f"{folder}/index", 3, 7).out) == pytest.approx(true[7])
    assert "196 vertices" in spanhop("info", f"{folder}/index").out
    assert spanhop("report", f"{folder}/index", tmp_path / "page.html").status == 0


def test_the_commands_read_and_write_there(spark, spanhop, folder):
    GRAPH.frame(spark).write.parquet(graph := f"{folder}/graph")
    assert "certified on every edge" in spanhop("build", graph, f"{folder}/index").out
    assert "ok: " in spanhop("verify", graph, f"{folder}/index").out
    assert spanhop("hopset", graph, f"{folder}/hopset").status == 0
    assert (
        spanhop("sssp", graph, f"{folder}/found", "--sources", 3, "--hopset", f"{folder}/hopset").status == 0
    )
    found = spark.read.parquet(f"{folder}/found/distances").orderBy("vertex").collect()
    np.testing.assert_allclose([row.distance for row in found], distances(GRAPH, sources=[3])[0])


def test_with_no_session_and_no_libhdfs_the_message_says_what_to_do(folder):
    bare = {name: value for name, value in os.environ.items() if "HADOOP" not in name and "HDFS" not in name}
    command = [sys.executable, "-m", "spanhop_spark", "info", f"{folder}/index"]
    refused = subprocess.run(command, cwd=ROOT, env=bare, capture_output=True, text=True)
    assert refused.returncode == 2
    assert "hdfs dfs -get" in refused.stderr
    assert refused.stderr.count("\n") == 1


def test_a_name_node_that_does_not_answer_gives_a_plain_error(spark):
    with pytest.raises(sh.InputError, match=r"cannot read hdfs://.*refused"):
        sh.open_index(f"hdfs://127.0.0.1:{free_port()}/index")
