import csv
import gzip
import io
import json
import lzma
import re
from functools import partial

import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.csv
import pyarrow.feather
import pyarrow.orc
import pyarrow.parquet as pq
import pytest

import spanhop_spark as sh
from spanhop_spark.common import TUNING
from tests.graphs import Edges, distances, generate, store


@pytest.fixture
def index(tmp_path):
    return store(Edges.of([(1, 2, 1.5), (2, -3, 2.0), (9, 9, 1.0)]), tmp_path, proven=7, certified=2)


def test_a_route_is_printed_as_edges(command, index):
    assert command("query", index, "--path", 1, -3).out == "3.5\n1\t2\t1.5\n2\t-3\t2\n"


def test_json_gives_the_interval(command, index):
    answer = json.loads(command("query", index, 1, -3, "--json", "--path").out)
    assert (answer["lower"], answer["distance"], answer["upper"], answer["path"]) == (
        1.75,
        3.5,
        3.5,
        [1, 2, -3],
    )
    assert json.loads(command("query", index, 1, 9, "--json").out)["reachable"] is False


@pytest.mark.parametrize(
    "content",
    [
        b"2,1\n1,9\n1,-3",
        b"# my pairs\n2 1\n\n1\t9\n1  -3\n",
        "Trips\r\nnote;To;From\r\na;1;2\r\nb;9;1\r\n;;\r\nc; -3 ;1\r\n".encode("utf-16"),
        gzip.compress(b"\xef\xbb\xbfa,b\n2,1\n1,9\n1,-3\n", mtime=0),
    ],
)
def test_pairs_keep_their_order_however_they_are_spelled(command, index, tmp_path, content):
    (tmp_path / "pairs").write_bytes(content)
    assert (
        command("query", index, "--pairs", tmp_path / "pairs").out
        == "source,target,distance\n2,1,1.5\n1,9,inf\n1,-3,3.5\n"
    )


def _as_workbook(table, path):
    book = openpyxl.Workbook()
    for row in (table.column_names, *zip(*table.to_pydict().values(), strict=True)):
        book.active.append(row)
    book.save(path)


def _as_two_files(table, path):
    path.mkdir()
    for name, rows in (("a.csv", table[:1]), ("b.csv", table[1:])):
        pa.csv.write_csv(rows, path / name)


WRITERS = {
    "ids.jsonl": lambda table, path: path.write_text("\n".join(map(json.dumps, table.to_pylist()))),
    "ids.csv.xz": lambda table, path: path.write_bytes(lzma.compress(table.to_pandas().to_csv().encode())),
    "ids.tsv": lambda table, path: table.to_pandas().to_csv(path, sep="\t", index=False, encoding="utf-16"),
    "ids.orc": pa.orc.write_table,
    "ids.arrow": pa.feather.write_feather,
    "ids.xlsx": _as_workbook,
    "folder": _as_two_files,
}


@pytest.mark.parametrize("name", WRITERS)
def test_pairs_and_values_come_in_every_format_of_a_table_of_edges(command, index, tmp_path, name):
    pairs, values = (tmp_path / f"{kind}-{name}" for kind in ("pairs", "values"))
    WRITERS[name](pa.table({"dst": [1, 9, -3], "src": [2, 1, 1]}), pairs)
    assert command("query", index, "--pairs", pairs).out.split()[1:] == ["2,1,1.5", "1,9,inf", "1,-3,3.5"]
    WRITERS[name](pa.table({"people": [1.125, 20.0], "id": [1, -3]}), values)
    assert sh.centrality(index, values=values).to_arrow()["people"].to_pylist() == [21.125] * 3 + [0]

    WRITERS[name](pa.table({"src": [2, 1], "dst": [1, 44]}), unknown := tmp_path / f"unknown-{name}")
    assert re.search(r"row [12].* names '?44", command("query", index, "--pairs", unknown).err)


def test_the_names_of_partition_folders_are_no_values(index, tmp_path):
    (part := tmp_path / "values" / "day=3").mkdir(parents=True)
    pq.write_table(pa.table({"id": [1], "people": [5]}), part / "0.parquet")
    assert sh.centrality(index, values=part.parent).to_arrow().column_names[5:] == ["people"]


def test_names_may_start_as_json_does_and_have_their_first_accent_late(command, tmp_path):
    names = np.array(["[[Paris]]", "Évry"], object)
    index = store(Edges(names[:1], names[1:], np.ones(1)), tmp_path)
    (tmp_path / "ids").write_bytes(("[[Paris]]\n" * 20_000 + "Évry\n").encode("cp1252"))
    query = ("query", index, "--from", "Évry", "--targets", tmp_path / "ids")
    assert (refused := command(*query)).status == 2
    assert "--encoding" in refused.err
    rows = command(*query, "--encoding", "cp1252").out.splitlines()
    assert rows[-2:] == ["Évry,[[Paris]],1", "Évry,Évry,0"]
    (tmp_path / "ids.json").write_text('[{"id": "Évry"}]')
    assert "one JSON document" in command("query", index, "--pairs", tmp_path / "ids.json").err


def test_a_line_break_in_a_quoted_field_is_no_new_pair(command, index, tmp_path):
    (tmp_path / "pairs").write_text('src,dst,note\n2,1,"one\n1,9,two"\n1,-3,\n')
    assert command("query", index, "--pairs", tmp_path / "pairs").out.split()[1:] == ["2,1,1.5", "1,-3,3.5"]
    (tmp_path / "pairs").write_text('src,dst,note\n2,1,"one\ntwo"\n1,44,\n')
    assert "row 2 (line 4) names '44'" in command("query", index, "--pairs", tmp_path / "pairs").err


@pytest.mark.parametrize("pack", [bytes, partial(gzip.compress, compresslevel=0)], ids=["plain", "gzip"])
def test_a_pipe_is_read_beyond_the_start_that_is_kept_of_it(command, index, monkeypatch, pack):
    monkeypatch.setattr("spanhop_spark.store._plain_files._KEPT", 2**19)
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(pack(b"2,1\n" * 2**18 + b"1,9\n"))))
    rows = command("query", index, "--pairs", "-").out.split()[1:]
    assert rows == ["2,1,1.5"] * 2**18 + ["1,9,inf"]


def test_pairs_stream_from_parquet_to_parquet(command, tmp_path, monkeypatch):
    monkeypatch.setattr(TUNING, "read_batch_rows", 300)
    graph = generate("random", 100)
    us, vs = np.random.default_rng(0).integers(100, size=(2, 1000))
    pq.write_table(pa.table({"dst": vs, "src": us.astype(np.int32)}), tmp_path / "pairs")
    command(
        "query", store(graph, tmp_path), "--pairs", tmp_path / "pairs", "--output", tmp_path / "out.parquet"
    )
    written = pq.read_table(tmp_path / "out.parquet")
    assert written["source"].to_pylist() == us.tolist()
    np.testing.assert_allclose(written["distance"], distances(graph)[us, vs])


def test_an_unknown_id_is_named_with_its_row_and_the_old_output_stays(command, index, tmp_path, monkeypatch):
    monkeypatch.setattr(TUNING, "read_chunk_bytes", 64)
    (tmp_path / "pairs").write_text("src,dst\n" + "1,2\n" * 99 + "1,44\n55,1\n")
    (tmp_path / "out").write_text("old")
    failed = command(
        "query", index, "--pairs", tmp_path / "pairs", "--output", tmp_path / "out", "--overwrite"
    )
    assert failed.status == 2
    assert "row 100 (line 101) names '44'" in failed.err
    assert (tmp_path / "out").read_text() == "old"
    assert (
        "would destroy"
        in command("query", index, "--pairs", tmp_path / "out", "--output", tmp_path / "out").err
    )


def test_from_one_vertex_the_nearest_and_a_matrix(command, index, tmp_path):
    assert command("query", index, "--from", 2).out.split() == [
        "source,target,distance",
        "2,-3,2",
        "2,1,1.5",
        "2,2,0",
        "2,9,inf",
    ]
    assert command("query", index, "--from", 1, "--nearest", 1).out.split()[1:] == ["1,2,1.5"]
    (tmp_path / "sources").write_text("id\n2\n1\n")
    (tmp_path / "targets").write_text("9\n-3\n")
    matrix = command("query", index, "--sources", tmp_path / "sources", "--targets", tmp_path / "targets")
    assert matrix.out.split() == ["source,9,-3", "2,inf,2", "1,inf,3.5"]


@pytest.mark.parametrize("labels", [False, True])
def test_from_one_vertex_within_a_radius_and_among_targets(command, tmp_path, labels):
    index = store(Edges.of([(1, 2, 1.0), (2, 3, 1.0), (3, 4, 2.0), (8, 9, 1.0)]), tmp_path, labels=labels)
    (tmp_path / "targets").write_text("id\n9\n4\n1\n3\n")

    def rows(*flags):
        return command("query", index, "--from", 1, *flags).out.split()[1:]

    among = ("--targets", tmp_path / "targets")
    assert rows("--within", 2) == ["1,2,1", "1,3,2"]
    assert rows("--within", 9, "--nearest", 1) == ["1,2,1"]
    assert rows(*among) == ["1,9,inf", "1,4,4", "1,1,0", "1,3,2"]
    assert rows(*among, "--nearest", 5) == ["1,1,0", "1,3,2", "1,4,4"]
    assert rows(*among, "--within", 3) == ["1,1,0", "1,3,2"]
    assert rows("--within", 0) == []


def test_an_id_that_looks_like_a_formula_stays_text(command, tmp_path):
    names = ["+1+1", "-5", "-x", '=HYPERLINK("a","b")', "@SUM(A1)", "plain"]
    index = store(Edges(np.array(["plain"] * 6, object), np.array(names, object), np.ones(6)), tmp_path)

    def targets(*flags):
        return [
            row["target"]
            for row in csv.DictReader(io.StringIO(command("query", index, "--from", "plain", *flags).out))
        ]

    assert targets() == [name if name in ("-5", "plain") else f"'{name}" for name in names]
    assert targets("--raw") == names


@pytest.mark.parametrize(
    "arguments",
    [
        (),
        (1,),
        (1, 2, "--from", 1),
        ("--from", 1, "--path"),
        (1, 2, "--nearest", 3),
        (1, 2, "--within", 3),
        ("--from", 1, "--within", -1),
        ("--from", 1, "--within", "nan"),
        ("--from", 1, "--nearest", -1),
    ],
)
def test_a_muddled_question_is_refused(command, index, arguments):
    assert command("query", index, *arguments).status == 2


@pytest.mark.parametrize("labels", [False, True])
def test_apsp_writes_all_pairs_or_those_from_some_sources(command, tmp_path, labels):
    graph = generate("islands", 60)
    index, expected = store(graph, tmp_path, labels=labels), distances(graph)
    for flags, sources in (((), slice(None)), (("--sources", "7,3,7", "--overwrite"), [3, 7])):
        assert command("apsp", index, tmp_path / "out", *flags).status == 0
        written = pq.read_table(tmp_path / "out/distances").sort_by(
            [("source", "ascending"), ("vertex", "ascending")]
        )
        np.testing.assert_allclose(written["distance"], expected[sources].ravel())


def test_an_enormous_output_is_refused_before_spark_starts(command, tmp_path):
    refused = command("apsp", store(generate("star", 40_000), tmp_path), tmp_path / "out")
    assert refused.status == 2
    assert "1,600,000,000 distances, about 17.9GB" in refused.err
    assert "starting Spark" not in refused.err
