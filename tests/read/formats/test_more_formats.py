"""Formats as other tools write them. The graph that went in must come out."""

import io
import json
import lzma
import sys
import zipfile
from functools import partial

import networkx as nx
import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.feather
import pytest

import spanhop_spark as sh
from spanhop_spark.common import TUNING
from spanhop_spark.engine import Lines
from spanhop_spark.engine.files import reader_for
from spanhop_spark.store import File
from spanhop_spark.text import read_objects
from tests.read.reading import load

GRAPH = nx.Graph([("Zoë", "b", {"weight": 2.5}), ("b", "c", {"weight": 1e-05}), ("c", "😀", {"weight": 1.0})])
EDGES = {tuple(sorted((u, v))): w for u, v, w in GRAPH.edges(data="weight")}
TABLE, MATRIX = nx.to_pandas_edgelist(GRAPH), nx.to_pandas_adjacency(GRAPH)


def as_json(make):
    return lambda path: path.write_text(json.dumps(make(GRAPH)))


def zipped(path):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("readme.html", "<html>")
        archive.writestr("inner/g.csv", TABLE.to_csv())


def workbook(path):
    with pd.ExcelWriter(path) as writer:
        pd.DataFrame({"id": list(GRAPH)}).to_excel(writer, sheet_name="people")
        TABLE.to_excel(writer, sheet_name="roads", index=False, startrow=2, startcol=1)


WRITERS = {
    "edgelist": lambda path: nx.write_edgelist(GRAPH, path),
    "gml": lambda path: nx.write_gml(GRAPH, path),
    "gexf": lambda path: nx.write_gexf(GRAPH, path),
    "node-link": as_json(nx.node_link_data),
    "cytoscape": as_json(nx.cytoscape_data),
    "adjacency": as_json(nx.adjacency_data),
    "triples": as_json(lambda graph: list(graph.edges(data="weight"))),
    "with-dicts": as_json(lambda graph: list(graph.edges(data=True))),
    **{
        orient: partial(TABLE.to_json, orient=orient, indent=1)
        for orient in ("records", "columns", "split", "table")
    },
    "lines": partial(TABLE.to_json, orient="records", lines=True),
    "matrix": MATRIX.to_csv,
    "matrix-de": partial(MATRIX.to_csv, sep=";", decimal=","),
    "matrix-r": partial(MATRIX.to_csv, sep=" ", index_label=False),
    "matrix-turned": MATRIX[::-1].to_csv,
    "matrix.xlsx": MATRIX.to_excel,
    "g.xlsx": workbook,
    "feather": lambda path: pyarrow.feather.write_feather(TABLE.astype({"source": "category"}), path),
    "g.zip": zipped,
    "g.csv.xz": lambda path: path.write_bytes(lzma.compress(TABLE.to_csv().encode())),
    "g.zst": lambda path: path.write_bytes(pa.compress(TABLE.to_csv().encode(), "zstd", asbytes=True)),
}


@pytest.mark.parametrize("name", WRITERS)
def test_a_file_from_another_tool_needs_no_flag(tmp_path, name):
    WRITERS[name](tmp_path / name)
    graph = load(tmp_path / name)
    assert (graph.edges, graph.vertices) == (EDGES, set(GRAPH))


def test_an_adjacency_list_keeps_a_lone_vertex(tmp_path):
    graph = nx.gnm_random_graph(30, 25, seed=0)
    nx.write_adjlist(graph, tmp_path / "g")
    read = load(tmp_path / "g")
    assert (set(read.edges), read.vertices) == (set(graph.edges), set(graph))
    assert read.census.loops == 0


SAMPLES = {
    "a.sif": ("New York\tpp\tb\tc\nalone\n", {("New York", "b"): 1, ("New York", "c"): 1}),
    "a.adjlist": ("1: 2, 3\n2: 3,1\n", {(1, 2): 1, (1, 3): 1, (2, 3): 1}),
    "bare": ("0 4 0 0 inf\n4 0 3 0 0\n0 3 0 0 0\n0 0 0 0 0\n0 0 0 0 0\n", {(0, 1): 4, (1, 2): 3}),
    "d3": (
        '{"nodes": [{"name": "x"}, {"name": "y"}], "links": [{"source": 1, "target": 0}]}',
        {("x", "y"): 1},
    ),
    "igraph": (
        'Creator "x"\ngraph\n[ node [ id 0 ] node [ id 1 ]\n'
        + "edge [ source 0 target 1 weight 2e-05 ]\n" * 2
        + "]",
        {(0, 1): 2e-05},
    ),
    "gephi": (
        '<gexf><graph defaultedgetype="directed"><nodes><node id="1"/></nodes>'
        '<edges><edge source="1" target="2"/>'
        '<edge source="2" target="3" weight="4" type="undirected"/></edges></graph></gexf>',
        {(1, 2): 1, (2, 3): 4},
    ),
    "tntp": (
        "<NUMBER OF NODES> 2\n<NUMBER OF LINKS> 1\n<END OF METADATA>\n~ a b ;\n 1 2 900 6 7 0.15 4;\n",
        {(1, 2): 6},
    ),
    "b.graph": ("2 1 10 0\n5 2\n1 1\n", {(1, 2): 1}),
    "escapes": (
        '{"s\\u0072c": "\\"\\ud83d\\ude00\\t", "x": [{"dst": "}"}], "dst": 9007199254740993}',
        {('"😀\t', "9007199254740993"): 1},
    ),
}


@pytest.mark.parametrize("name", SAMPLES)
def test_a_written_sample(tmp_path, name):
    (tmp_path / name).write_text(SAMPLES[name][0])
    assert load(tmp_path / name).edges == SAMPLES[name][1]


def test_a_small_matrix_is_read_when_it_is_named_as_one(tmp_path):
    (tmp_path / "g").write_text("0,4,9\n4,0,3\n9,3,0\n")
    assert load(tmp_path / "g", format="matrix").edges == {(0, 1): 4, (0, 2): 9, (1, 2): 3}
    assert load(tmp_path / "g", format="edgelist").edges == {(0, 4): 3, (3, 9): 0}


@pytest.mark.parametrize(
    ("content", "format", "message"),
    [
        ("0,1,2\n1,0,3\n", "matrix", "is square"),
        (",a,b\nc,0,1\nd,1,0\n", "matrix", "must have the same labels"),
        (
            '{"nodes": [{"id": "a"}], "links": [{"source": "a", "target": "b"}]}',
            None,
            "'b', which is no node's id",
        ),
        ('{"type": "FeatureCollection",\n"features": []}', None, "has no list of edges"),
        ('[{"src": 1, "dst": 2}', None, "not valid JSON"),
        ("a pp\n", "sif", "no target"),
        ("#x\n# GMT y\na 1\nb {'weight': 2}\n", None, "multiline adjacency"),
        ("<NUMBER OF LINKS> 5\n1 2 3 4 5 ;\n", None, "header promises 5"),
        ("graph [ node [ id 0 ", None, "not GML"),
        ("src,dst\n", "xlsx", "not a workbook"),
    ],
)
def test_a_broken_file_gets_its_cause(tmp_path, content, format, message):
    (tmp_path / "g").write_text(content)
    with pytest.raises(sh.InputError, match=message):
        load(tmp_path / "g", format=format)


def test_the_limit_is_on_the_unpacked_size(tmp_path, monkeypatch):
    monkeypatch.setattr("spanhop_spark.read.formats._documents.SIZE_LIMIT", 20_000)
    (tmp_path / "g.xz").write_bytes(lzma.compress(b"[" + b"[1, 2]," * 10_000))
    book = openpyxl.Workbook()
    for _ in range(300):
        book.active.append([1, 2])
    book.save(tmp_path / "g.xlsx")
    for path in tmp_path.iterdir():
        assert path.stat().st_size < 20_000
        with pytest.raises(sh.InputError, match="when unpacked, too large"):
            load(path)


def test_a_missing_extra_is_named(tmp_path, monkeypatch):
    workbook(tmp_path / "g.xlsx")
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(sh.InputError, match="extra 'excel'"):
        load(tmp_path / "g.xlsx")


def test_an_archive_of_two_tables_is_refused(tmp_path):
    with zipfile.ZipFile(tmp_path / "g.zip", "w") as archive:
        for name in ("edges.csv", "nodes.csv"):
            archive.writestr(name, "1,2\n")
    with pytest.raises(sh.InputError, match=r"holds 2 files of data \(edges.csv, nodes.csv\)"):
        load(tmp_path / "g.zip")


def test_the_json_scanner_agrees_with_pythons_parser():
    random = np.random.default_rng(0)
    letters = list('a"\\/{}[],: \n\té€😀')

    def word():
        return "".join(random.choice(letters, random.integers(6)))

    rows = [{word(): [word(), {word(): 1}], "k": word(), "n": float(random.normal())} for _ in range(500)]
    objects = read_objects(
        pa.array([json.dumps(row, ensure_ascii=i % 2 == 0) for i, row in enumerate(rows)]), ["k", "n"]
    )
    assert objects.is_object.all()
    assert objects.values[0].to_pylist() == [row["k"] for row in rows]
    assert list(map(float, objects.values[1].to_pylist())) == [row["n"] for row in rows]


@pytest.mark.parametrize("ending", [b"\n", b"\r\n", b"\r"])
def test_lines_may_end_anywhere_in_a_chunk(ending, monkeypatch):
    monkeypatch.setattr(TUNING, "read_chunk_bytes", 3)
    lines = [b"a" * (i % 5) for i in range(42)]
    read = reader_for(Lines([], "utf-8", 99), None)
    found = read(File("file:/g", 0, 0), io.BytesIO(ending.join(lines)))
    assert [line for batch in found for line in batch["line"].to_pylist()] == lines
