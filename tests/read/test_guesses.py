"""Files in which a column could be dropped or mistaken on a guess, and those of arrays, GeoJSON and UUIDs."""

import json
import pickle
import uuid
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from scipy import sparse

import spanhop_spark as sh
from tests.read.reading import load

TRIPLES = "101\tpart_of\t102\n102\tpart_of\t103\n201\tpart_of\t202\n103\tkind_of\t104\n"
GENES = "#Interaction ID\tGene A\tGene B\n10\t1\t2\n11\t2\t3\n12\t3\t4\n"
CHAIN = {(1, 2): 1, (2, 3): 1, (3, 4): 1}


@pytest.fixture
def read(tmp_path):
    def read(content, name="graph", **options):
        (tmp_path / name).write_text(content if isinstance(content, str) else json.dumps(content))
        return load(tmp_path / name, **options)

    return read


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (TRIPLES, {}, "pass --src 1 and --dst 3, with --unweighted"),
        (GENES, {}, "choose with --src 2 and --dst 3"),
        (GENES, {"unweighted": True}, "choose with --src 2 and --dst 3"),
        ("% row,gene_1,gene_2\n1,1,2\n", {}, "choose with --src 2 and --dst 3"),
        ("target,distance,opened\nBrill,4.5,2020-03-04\n", {}, "Name them with --src and --dst"),
        ("source,distance,opened\nBrill,4.5,2020-03-04\n", {}, "Name them with --src and --dst"),
        ("geom_num,from_id,to_id,d\n1,11,12,100\n", {}, "d may be the weight; choose with --weight d"),
        ("1\tlikes\t901\n2\tlikes\t902\n", {}, "a kind of edge seems to stand between the two ends"),
        ("0412\tpart_of\t0977\n0977\tkind_of\t1530\n0412\tkind_of\t2208\n", {}, "a kind of edge"),
        ("#Gene A\tGene B\tYear\n1\t2\t1999\n", {}, "column 3 is Year.*--unweighted.*--weight 3"),
        ("1 2 1400000000\n2 3 1400000009\n", {}, "looks like Unix times.*--unweighted"),
        ("1 0.5 2\n2 0.25 7\n", {}, "0.5 may be a weight; choose with --src and --dst"),
        ("src,dst\n1,2\n2,NA\nNA,3\n", {}, "but for 'NA' .2 such ids.*--ids integers.*--ids names"),
        ("src,dst\n1,2.0\n2,depot\n", {}, "7 and 7.0 would be two vertices"),
        ("u,v,oneway,is_oneway\n1,2,yes,no\n", {"directed": None}, "any of oneway, is_oneway.*--direction"),
        (
            {"features": [{"properties": {"name": "a", "kind": "b"}}]},
            {},
            "do not say which vertices each joins",
        ),
    ],
)
def test_a_file_in_doubt_names_the_flag_that_settles_it(read, content, options, message):
    with pytest.raises(sh.InputError, match=message):
        read(content, **options)


def test_those_flags_settle_it(read):
    gaps = "src,dst\n1,2.0\n2,NA\n2,3\n3,4\n"
    assert read(gaps, ids="integers", skip_bad_rows=True).edges == CHAIN
    assert read(gaps, ids="names").vertices == {"1", "2.0", "2", "NA", "3", "4"}
    assert read("1 2\n", ids="names").vertices == {"1", "2"}
    assert (101, 102) in read(TRIPLES, src="1", dst="3", unweighted=True).edges
    assert read(TRIPLES, weight="3").edges["101", "part_of"] == 102
    assert read(GENES, src="2", dst="3", unweighted=True).edges == CHAIN
    assert read(GENES, src="Gene A", dst="Gene B", unweighted=True).edges == CHAIN


@pytest.mark.parametrize(
    "header",
    [
        "X,START_NODE,END_NODE,LENGTH", "link_id,a_node,b_node,distance", "OBJECTID,FNODE_,TNODE_,length",
        "line,station1,station2,cost", "trip_id,o_zone_id,d_zone_id,dist", "osm_id,source,target,Weight:int",
        "from_lon,from_id,to_id,length", "start_time,start_station_id,end_station_id,duration",
    ],
)  # fmt: skip
def test_two_names_that_differ_in_a_word_for_an_end_are_the_ends(read, header):
    weight = {"weight": "duration"} if "time" in header else {}
    assert read(f"{header}\n7,1,2,1\n8,2,3,1\n9,3,4,1\n", **weight).edges == CHAIN


def test_the_columns_that_could_be_the_weight_are_listed_without_labels_and_coordinates(read):
    with pytest.raises(sh.InputError, match="any of d, d_weighted, time; choose with --weight d,"):
        read("geom_num,edge_id,from_id,from_lon,to_id,to_lon,d,d_weighted,time\n1,1,11,1.1,12,1.2,10,20,3\n")


@pytest.mark.parametrize(
    "content", ["# a small graph\n1 2 5\n", "1,apple,3\n1,pear,4\n2,apple,3\n", "user,target\n1,2\n"]
)
def test_a_plain_file_raises_no_doubt(read, content):
    assert read(content).warnings == ""


@pytest.mark.parametrize("mark", [",", " ", ";"])
@pytest.mark.parametrize("options", [{}, {"unweighted": True}, {"format": "edge-index"}])
def test_two_long_rows_are_the_ends_of_many_edges(read, mark, options):
    rows = [mark.join(map(str, range(first, first + 5))) for first in (7, 8)]
    assert read("\r\n".join(rows), **options).edges == {(u, u + 1): 1 for u in range(7, 12)}


def test_neo4js_id_spaces_keep_their_vertices_apart_in_all_files(read, tmp_path):
    books = ":START_ID(Reader),:END_ID(Book),:TYPE\n1,2,READ\n2,3,READ\n"
    assert read(books, "read.csv").vertices == {"Reader:1", "Reader:2", "Book:2", "Book:3"}
    assert read(books, "read.csv", src="1", dst="2").vertices == {1, 2, 3}
    assert read(":START_ID(Reader),:END_ID(Reader)\n1,2\n", "knows.csv").vertices == {1, 2}
    assert ("Reader:1", "Reader:2") in load(tmp_path).edges
    with pytest.raises(sh.InputError, match="number their vertices apart"):
        sh.spanner(pa.table({":START_ID(Reader)": [1], ":END_ID(Book)": [1]}))


def test_xml_is_told_after_any_comment(read):
    graph = (
        '<graphml><graph edgedefault="undirected"><node id="a"/><node id="b"/><edge source="a" target="b"/>'
    )
    text = '<?xml version="1.0"?>\n' + "<!-- once <gexf> -->\n" * 80 + graph + "</graph></graphml>"
    assert read(text).edges == {("a", "b"): 1}


NODES = [{"data": {"id": name}} for name in "abc"]
EDGE = {"source": "a", "target": "b", "weight": 2}


@pytest.mark.parametrize(
    ("content", "vertices"),
    [
        ({"elements": [*NODES, {"group": "edges", "data": EDGE | {"id": "ab"}}]}, "abc"),
        ([{"data": EDGE}, *NODES], "abc"),
        (
            {
                "type": "FeatureCollection",
                "name": "streets",
                "features": [
                    {"type": "Feature", "properties": EDGE, "geometry": {"type": "LineString"}},
                    {"type": "Feature", "properties": {"id": "a"}, "geometry": {"type": "Point"}},
                ],
            },
            "ab",
        ),
    ],
)
def test_geojson_and_cytoscapes_flat_list_are_read(read, content, vertices):
    graph = read(content)
    assert (graph.edges, graph.vertices) == ({("a", "b"): 2}, set(vertices))


ENDS = np.array([[1, 2, 3, 3], [2, 3, 4, 4]])


@pytest.mark.parametrize(
    ("save", "edges"),
    [
        (lambda file: np.save(file, ENDS), CHAIN),
        (lambda file: np.save(file, ENDS.T.astype(float)), CHAIN),
        (
            lambda file: np.save(file, np.vstack([ENDS, [0.5, 1, 7, 3]]).T),
            {(1, 2): 0.5, (2, 3): 1, (3, 4): 3},
        ),
        (lambda file: np.save(file, ENDS.astype(str)), CHAIN),
        (lambda file: np.save(file, np.diag([2, 0, np.inf], k=1)), {(0, 1): 2}),
        (
            lambda file: np.savez(file, edge_index=ENDS[:, :2], edge_weight=[5, 6], x=np.eye(3)),
            {(1, 2): 5, (2, 3): 6},
        ),
        (lambda file: sparse.save_npz(file, sparse.csr_matrix([[0, 2], [0, 0]])), {(0, 1): 2}),
        (lambda file: sparse.save_npz(file, sparse.coo_matrix([[0, 2], [0, 0]])), {(0, 1): 2}),
    ],
)
def test_numpys_and_scipys_files_are_read(tmp_path, save, edges):
    with open(tmp_path / "graph", "wb") as file:
        save(file)
    assert load(tmp_path / "graph").edges == edges
    (tmp_path / "graph").write_bytes((tmp_path / "graph").read_bytes()[:-9])
    with pytest.raises(sh.InputError, match="no NumPy file that can be read"):
        load(tmp_path / "graph")


@pytest.mark.parametrize(
    ("arrays", "message"),
    [
        ({"a": np.eye(3)}, "say which with --format edgelist or --format matrix"),
        ({"a": np.arange(4)}, r"of the shape \(4,\)"),
        ({"a": ENDS + 0.5}, "a fraction"),
        ({"a": ENDS, "b": ENDS}, "one named edge_index"),
        ({"edge_index": ENDS, "km": np.ones(4)}, "km may be the weight"),
        ({"edge_index": ENDS, "edge_attr": np.ones((4, 2))}, "one number for each edge"),
        ({"edge_index": ENDS, "edge_weight": -np.ones(4)}, "negative weight"),
    ],
)
def test_an_array_in_doubt_is_refused(tmp_path, arrays, message):
    np.savez(tmp_path / "graph.npz", **arrays)
    with pytest.raises(sh.InputError, match=message):
        load(tmp_path / "graph.npz")


def test_nothing_is_ever_unpickled(tmp_path, monkeypatch):
    np.save(tmp_path / "graph.npy", ENDS.astype(object))
    (tmp_path / "graph.pkl").write_bytes(pickle.dumps(ENDS))
    monkeypatch.setattr(pickle, "load", lambda *_, **__: pytest.fail("a file was unpickled"))
    for name in ("graph.npy", "graph.pkl"):
        with pytest.raises(sh.InputError, match="only a pickle could load"):
            load(tmp_path / name, format="numpy")


def uuids(*numbers):
    return pa.array([None if each is None else uuid.UUID(int=each).bytes for each in numbers], pa.uuid())


def test_uuids_are_names_in_process_and_on_spark(spark, tmp_path):
    a, b, c = (uuid.UUID(int=each) for each in (1, 2**127 + 10, 255))
    table = pa.table({"src": uuids(a.int, b.int, None), "dst": uuids(b.int, c.int, 7), "weight": [1, 2, 3]})
    pq.write_table(table, path := tmp_path / "graph.parquet")
    expected = {(str(a), str(b)): 1, (str(c), str(b)): 2}
    assert (
        load(path, skip_bad_rows=True).edges == load(path, skip_bad_rows=True, spark=spark).edges == expected
    )
    sh.spanner(table[1:2]).save(tmp_path / "index")
    index = sh.open_index(tmp_path / "index")
    assert index.distance(b, str(c)) == index.distances(uuids(b.int), [c])[0] == 2


def test_whole_decimals_of_any_scale_are_integers(tmp_path):
    ids = pa.array([Decimal("1.00"), Decimal("20.00"), Decimal("2.50")], pa.decimal128(10, 2))
    pq.write_table(pa.table({"src": ids[:1], "dst": ids[1:2]}), tmp_path / "whole")
    assert load(tmp_path / "whole").edges == {(1, 20): 1}
    with pytest.raises(sh.InputError, match="a fraction"):
        sh.spanner(pa.table({"src": ids[:2], "dst": ids[1:]}))
