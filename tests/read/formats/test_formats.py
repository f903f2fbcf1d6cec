import bz2
import gzip

import networkx as nx
import pyarrow as pa
import pyarrow.orc
import pyarrow.parquet as pq
import pytest

from spanhop_spark import InputError
from tests.graphs import generate
from tests.read.reading import load

EDGES = {(1, 2): 1.5, (2, 3): 2.0}
GRAPHML = """<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="d" for="edge" attr.name="cost" attr.type="double"><default>2</default></key>
<graph edgedefault="directed">
<node id="1"/><node id="2"/><node id="3"/><node id="4"/>
<edge source="1" target="2"><data key="d">1.5</data></edge><edge source="3" target="2"/></graph></graphml>"""
TSPLIB = (
    "TYPE: TSP\nDIMENSION : 3\nEDGE_WEIGHT_TYPE: EXPLICIT\n"
    "EDGE_WEIGHT_FORMAT: {}\nEDGE_WEIGHT_SECTION\n{}\nEOF\n"
)
MATRIX = "%%MatrixMarket matrix coordinate real symmetric\n% note\n\n4 4 2\n2 1 1.5\n3 2 2e0\n"

# Each has a fourth vertex with no edge.
DECLARING = {
    "mtx": MATRIX,
    "dimacs": "c note\np sp 4 3\na 1 2 1.5\nc again\na 2 3 2\na 3 2 2\n",
    "konect": "% sym posweighted\n% 2 4 4\n1 2 1.5 99\n2 3 2 99\n",
    "pajek": "% note\n*Vertices 4\n*Arcs\n1 2 1.5\n*Edges\n2 3 2 c Blue\n",
    "graphml": GRAPHML,
}


@pytest.fixture
def write(tmp_path):
    def write(content, name="graph"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / name

    return write


@pytest.mark.parametrize("format", DECLARING)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_format_is_told_by_its_content_and_keeps_its_isolated_vertices(write, format, encoding):
    graph = load(write(DECLARING[format].replace("\n", "\r\n").encode(encoding)))
    assert (graph.format, graph.edges, graph.vertices) == (format, EDGES, {1, 2, 3, 4})
    assert load(write(DECLARING[format]), directed=None).directed == (
        format in ("dimacs", "pajek", "graphml")
    )


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("g.graph", "% note\n4 2 011 2\n7 7 2 1.5\n% note\n7 7 1 1.5 3 2\n7 7 2 2\n7 7\n"),
        ("g.cedge", "0 1 2 1.5\n1 2 3 2\n2 4 4 1\n"),
        (
            "g",
            '{"to": 2, "from": "1", "dist": 1.5}\n\n{"from": 2, "to": 3, "dist": 2, "x": {}}\n'
            '{"from":4,"to":4,"dist":1}',
        ),
        ("g [1].csv.gz", gzip.compress(b"u,v,w\n1,2,1.5\n2,3,2\n4,4,1\n", mtime=0)),
        ("g.mtx.bz2", bz2.compress(MATRIX.encode())),
        ("g.csv", 'src,dst,note,weight\n1,2,"two\n""lines""",1.5\n2,3,,2\n4,4,"a\n5,6,b,1\nc",1\n'),
    ],
)
def test_other_formats_and_compression(write, name, content):
    graph = load(write(content, name))
    assert (graph.edges, graph.vertices) == (EDGES, {1, 2, 3, 4})


def test_orc_and_a_partitioned_parquet_folder(tmp_path):
    table = pa.table({"Source": [1, 2], "Target": [2, 3], "Length": [1.5, 2.0]})
    pyarrow.orc.write_table(table, tmp_path / "orc")
    assert load(tmp_path / "orc").edges == EDGES
    pq.write_to_dataset(table, tmp_path / "parquet", ["Length"])
    assert load(tmp_path / "parquet").edges == EDGES


@pytest.mark.parametrize(
    ("layout", "numbers"),
    [
        ("FULL_MATRIX", "9 1 2\n1 9 3 2\n3 9"),
        ("UPPER_ROW", "1 2 3"),
        ("LOWER_DIAG_ROW", "0 1 0 2 3 0"),
        ("UPPER_DIAG_COL", "0 1 0 2 3 0"),
    ],
)
def test_tsplib_matrices(write, layout, numbers):
    assert load(write(TSPLIB.format(layout, numbers))).edges == {(1, 2): 1, (1, 3): 2, (2, 3): 3}


def test_files_written_by_networkx(tmp_path):
    graph = nx.Graph([("Zoë a", "b", {"weight": 2.5}), ("b", "c", {"weight": 1.0})])
    for name, save in (("pajek", nx.write_pajek), ("graphml", nx.write_graphml)):
        save(graph, tmp_path / name)
        assert load(tmp_path / name).edges == {("Zoë a", "b"): 2.5, ("b", "c"): 1.0}


def test_metis_and_matrix_market_lines_are_counted_across_tasks(spark, write):
    pairs = generate("random", 300).lightest()
    around = {v: [] for v in range(300)}
    for (u, v), w in pairs.items():
        around[u].append(f"{v + 1} {w}")
        around[v].append(f"{u + 1} {w}")
    metis = write(
        f"300 {len(pairs)} 1\n" + "".join(" ".join(around[v]) + "\n" for v in range(300)), "g.metis"
    )
    entries = "".join(f"{v + 1} {u + 1} {w}\n" for (u, v), w in pairs.items())
    matrix = write(f"%%MatrixMarket matrix coordinate real symmetric\n300 300 {len(pairs)}\n{entries}")
    session = spark.newSession()
    session.conf.set("spark.sql.files.maxPartitionBytes", 20_000)
    for path in (metis, matrix):
        assert load(path, spark=session).edges == {(u + 1, v + 1): w for (u, v), w in pairs.items()}


def test_ldbc_vertices_are_found_beside_the_edges_and_others_can_be_named(write):
    edges = write("1 2 1.5\n2 3 2\n", "ldbc/g.e")
    write("1\n2\n3\n4", "ldbc/g.v")
    assert load(edges).vertices == load(edges.parent).vertices == {1, 2, 3, 4}
    more = write('label;ID\r\nx;"New York"\r\ny;007\r\n'.encode("utf-16"), "more.csv")
    assert load(edges, vertices=str(more)).vertices == {"1", "2", "3", "4", "New York", "007"}


def test_the_files_of_a_folder_may_differ_and_a_bad_row_names_its_own(write):
    folder = write("src,dst,weight\n1,2,1.5\n", "parts/a.csv").parent
    write("weight;dst;src\n2;3;2\n", "parts/b.csv")
    write("", "parts/_SUCCESS")
    write("", "parts/empty.csv")
    assert load(folder).edges == load(f"file://{folder}/*.csv").edges == EDGES
    write("src,dst,weight\n5,6,1.5\n5,7,-1\n", "parts/c.csv")
    with pytest.raises(InputError, match=r"parts/c.csv: a row has a negative weight \(1 such row\): 5,7,-1"):
        load(folder)


def test_the_sides_of_a_bipartite_graph_stay_apart(write):
    assert load(write("% bip unweighted\n1 1\n1 2\n")).edges == {("L1", "R1"): 1, ("L1", "R2"): 1}


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("g", MATRIX.replace("4 4 2", "4 4 3"), "has 2 rows of edges, but its header promises 3"),
        ("g", "p sp 4 3\na 1 2 1\n", "header promises 3; it may be truncated"),
        ("g", "# Nodes: 3 Edges: 5\n1 2\n", "header promises 5"),
        ("g", "% sym unweighted\n% 5 3 3\n1 2\n", "header promises 5"),
        ("g.graph", "3 2\n2\n1 3\n", "header promises 4"),
        ("g.graph", "5 4\n1 2\n2 3\n3 4\n1 5\n", "every edge at both its ends"),
        ("g.graph", "1 2\n2 3\n3 4\n", "--format edgelist"),
        ("g", TSPLIB.format("UPPER_ROW", "1 2"), "2 weights, but its header promises 3"),
        ("g", TSPLIB.replace("EXPLICIT", "EUC_2D"), "only EXPLICIT"),
        ("g", MATRIX.replace("3 2 2e0", "5 2 2"), "not a number from 1 to 4.*5 2 2"),
        ("g", MATRIX.replace("4 4 2", "4 5 2"), "a graph's is square"),
        ("g", GRAPHML[:-30], "not GraphML that can be read"),
        ("g", "*Vertices 3\n1 a\n", "truncated"),
        ("g", '{"src": 1, "dst": 2}\n{"src": 1, "ds', 'not a JSON object .*"ds'),
        ("g", '{"src": 1, "dst": 2}\n{"src": 1, "dst": 3}{"src": 1, "dst": 4}', "not a JSON object"),
        ("g", '{"src": 1, "dst": 2}\n' * 1000 + '{"src": 1, "dst": 3, "weight": 4}', "first rows have none"),
        ("g.gz", gzip.compress(b"1 2\n" * 9000, mtime=0)[:-20], "cannot read .*g.gz"),
        ("g", gzip.compress(b"1 2\n", mtime=0), "give it the ending .gz"),
        ("g", b"PAR1\x00\x01 cut short", "cannot read"),
        ("g", "1 2 1e308\n2 3 1e308\n", "could overflow"),
        ("g", "7" * 3_000_000, "a line of more than 1MB"),
        ("g", "1 2\n" * 50_000 + "7" * 3_000_000, "a line of more than 1MB"),
        ("g", b"a b\n" * 50_000 + b"caf\xe9 b\n", "not valid utf-8, near .*caf.*--encoding"),
        ("g", 'src,dst\n"a,b\nc,d\n"e,f\n', r"never closed \(2 such rows\)"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_a_broken_file_gets_its_cause(write, name, content, message):
    with pytest.raises(InputError, match=message):
        load(write(content, name))


def test_a_document_over_the_limit_is_refused(write, monkeypatch):
    monkeypatch.setattr("spanhop_spark.read.formats._documents.SIZE_LIMIT", 100)
    with pytest.raises(InputError, match="more than 100B"):
        load(write(GRAPHML))


def test_a_line_that_may_count_the_edges_is_asked_about(write):
    with pytest.raises(InputError, match=r"may count the vertices.*--header.*--no-header"):
        load(path := write("5 4\n1 2\n2 3\n3 4\n1 5\n"))
    assert [len(load(path, header=header).edges) for header in (True, False)] == [4, 5]


def test_bad_rows_can_be_skipped_and_all_is_counted(command, write, tmp_path):
    path = write("from,to,cost\na,b,1\nb,a,2\nc,c,1\nb,d,x\ne\n")
    built = command("build", path, tmp_path / "index", "--skip-bad-rows", "--undirected")
    assert "src = from, dst = to, weight = cost" in built.out
    assert "3 vertices, 1 edge (1 loop dropped, 1 repeated edge merged, 2 bad rows skipped)" in built.out
    assert "the lightest stays" in built.err


@pytest.mark.parametrize(
    ("content", "size"),
    [("", "0 vertices, 0 edges"), ("src,dst\n", "0 vertices"), ("a b", "2 vertices, 1 edge ")],
)
def test_an_empty_graph_and_a_single_edge_work(command, write, tmp_path, content, size):
    assert size in command("build", write(content), tmp_path / "index", "--stretch", 2).out
    assert command("verify", tmp_path / "graph", tmp_path / "index").status == 0
    assert command("query", tmp_path / "index", "a", "b").status == (0 if "b" in content else 2)
