"""Files from pandas, R, NetworkX, Gephi and pgRouting that are easily misread.

Each is read right, or refused.
"""

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import spanhop_spark as sh
from tests.read.reading import load

KITE = {(1, 2): 4, (2, 3): 3, (1, 3): 9, (3, 4): 2.5}
FORK = {(10, 20): 1, (20, 30): 1, (30, 40): 1, (10, 50): 1}


def kite(row, top=""):
    return top + "".join(
        row.format(u=u, v=v, w=w, i=i) + "\n" for i, ((u, v), w) in enumerate(KITE.items(), 1)
    )


def fork(row, top=""):
    return top + "".join(row.format(u=u, v=v, i=i) + "\n" for i, (u, v) in enumerate(FORK))


@pytest.fixture
def read(tmp_path):
    def read(content, name="graph", **options):
        (tmp_path / name).write_text(content)
        return load(tmp_path / name, **options)

    return read


@pytest.mark.parametrize(
    ("content", "edges"),
    [
        (kite("{u},{v}.0,{w}", "source,target,weight\n"), KITE),
        (kite("{u:.18e} {v:.18e} {w:.18e}"), KITE),
        (kite('{{"src": {u}.0, "dst": {v}, "weight": {w}}}'), KITE),
        ('"from","to"\n99999,1e+05\n100000,100001\n', {(99_999, 100_000): 1, (100_000, 100_001): 1}),
        ("src,dst\n007,7.0\n7,1", {("007", "7.0"): 1, ("1", "7"): 1}),
        ("src,dst\n1.10,1.1\n1.0,1", {("1.1", "1.10"): 1, ("1", "1.0"): 1}),
        ("src,dst\n1e16,1\n", {("1", "1e16"): 1}),
        (fork("{i},{u},{v}", ",0,1\n"), FORK),
        (kite("{i},{u},{v},{w}", ",0,1,2\n"), KITE),
        (fork('"{i}" {u} {v}', '"from" "to"\n'), FORK),
        (kite('"{i}" {u} {v} {w}', '"from" "to" "weight"\n'), KITE),
        (kite("{u} {v} {w}", "4 4\n"), KITE),
        (kite("{u},{v},{w}", "Details,,Values\nfrom,to,weight\n"), KITE),
        ("Details,,Values\nfrom,to,weight\na,b,4\nb,c,3\n", {("a", "b"): 4, ("b", "c"): 3}),
        (kite("{u} {v} {{'weight': {w}}}"), KITE),
        (kite("{u},{v},{{'note': 'a, }}', 'weight': np.float64({w})}}"), KITE),
        (fork("{u} {v} {{}}"), FORK),
    ],
    ids=lambda value: str(value)[:30],
)
def test_it_is_read_right_with_no_flag(read, content, edges):
    assert read(content).edges == edges


@pytest.mark.parametrize(
    ("content", "question", "answer", "edges"),
    [
        (kite("{u},{v},{w},7", "src,dst,km,duration\n"), "any of km, duration", {"weight": "km"}, KITE),
        ("0,1,2\n2,3,3\n", "--no-header or --header", {"header": True}, {(2, 3): 3}),
        (fork("{i},{u},{v}"), "counts the rows", {"src": "2", "dst": "3", "unweighted": True}, FORK),
        (
            "% sym positive\n% 1 2 2\n1 2 7\n",
            "counts how often an edge repeats",
            {"weight": "3"},
            {(1, 2): 7},
        ),
        ("p max 2 1\nn 1 s\nn 2 t\na 1 2 5\n", "capacity may be", {"weight": "capacity"}, {(1, 2): 5}),
    ],
)
def test_a_file_that_may_mean_two_things_is_asked_about(read, content, question, answer, edges):
    with pytest.raises(sh.InputError, match=question):
        read(content)
    assert read(content, **answer).edges == edges


@pytest.mark.parametrize(
    "content", ["0 1\n1 2\n", "0,1,5\n1,2,5\n2,3,5\n3,4,1\n", kite("{u},{v},{w},1", "u,v,weight,year\n")]
)
def test_an_ordinary_file_draws_none(read, content):
    assert not read(content).warnings


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (kite("{u},{v},{w} km", "from,to,road_len\n"), {}, "road_len may be the weight"),
        (kite("{u},{v},0:0{i}:00", "from,to,takes\n"), {}, "takes may be the weight"),
        (kite('{{"src": {u}, "dst": {v}, "km": "{w}"}}'), {}, "km may be the weight"),
        (kite("{u} {v} {{'km': {w}}}"), {}, "km may be the weight"),
        (kite("{u},{v},{w} km", "from,to,road_len\n"), {"weight": "road_len"}, "may have units"),
        (kite("{u},{v},{w}", "from,to\n"), {}, "one field less than the rows"),
        ("Old Mill New Bridge 4\nNew Bridge East Gate 3\n", {"unweighted": True}, "names may hold spaces"),
        ("a pp b\nb pp c\nc pp d\n", {"unweighted": True}, "--format sif"),
        ("a pp b\nb pp c\nc pp d\n", {}, "no weights at all"),
        ("0,4,9\n4,0,3\n9,3,0\n", {}, "may be a matrix"),
        ("0,4,9\n4,0,3\n9,3,0\n", {"unweighted": True}, "may be a matrix"),
        ("0 1\n1 2 3 4\n2 1 5\n3 4 5 6 7 8\n4 1\n5 6 7 8 9\n", {}, "--format adjlist"),
        (kite("{u},True,{w}", "from,oneway,length\n"), {}, "which columns are the two ends"),
        ("1 2 x\n2 3 y\n", {"skip_bad_rows": True}, "every row is bad"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_strong_doubt_is_refused_with_its_cause_and_no_advice_to_skip(read, content, options, message):
    with pytest.raises(sh.InputError, match=message) as refusal:
        read(content, **options)
    assert "--skip-bad-rows" not in str(refusal.value)


def test_skipping_is_advised_where_few_rows_are_bad(read):
    with pytest.raises(sh.InputError, match="Pass --skip-bad-rows"):
        read(kite("{u} {v} {w}") + "5 6 -1\n")
    assert read(kite("{u} {v} {w}") + "5 6 -1\n", skip_bad_rows=True).edges == KITE


def test_unweighted_passes_over_numbers_and_labels_after_the_ends(read):
    for content in (fork("{u} {v} 5 1999"), fork("{u},{v},friend")):
        assert read(content, unweighted=True).edges == FORK


@pytest.mark.parametrize(
    ("name", "content"), [("b.csv", "id,group\n1,1\n5,1\n"), ("nodes.csv", "1,1\n5,1\n")]
)
def test_a_table_of_vertices_in_the_folder_is_not_read_as_edges(tmp_path, name, content):
    (tmp_path / "edges.csv").write_text(fork("{u},{v}", "source,target\n"))
    (tmp_path / name).write_text(content)
    with pytest.raises(sh.InputError, match=r"different tables.*--vertices"):
        load(tmp_path)


@pytest.mark.parametrize(
    ("mark", "name"),
    [
        ("_delta_log/0.json", "Delta"),
        (".hoodie/hoodie.properties", "Hudi"),
        ("metadata/v1.metadata.json", "Iceberg"),
    ],
)
def test_a_table_with_deleted_files_is_refused_by_name(tmp_path, mark, name):
    for path in (tmp_path / mark, tmp_path / "day=1/part.parquet"):
        path.parent.mkdir()
        pq.write_table(pa.table({"src": [1], "dst": [2]}), path)
    for path in (tmp_path, tmp_path / "day=1", tmp_path / "*/*.parquet"):
        with pytest.raises(sh.InputError, match=f"is a {name} table"):
            load(path)


def test_a_delta_table_goes_through_the_sessions_own_source(spark, tmp_path, monkeypatch):
    (tmp_path / "_delta_log").mkdir()
    pq.write_table(pa.table({"src": [1], "dst": [9]}), tmp_path / "deleted.parquet")
    with pytest.raises(sh.InputError, match=r"is a Delta table.*This one says.*delta"):
        sh.spanner(tmp_path)
    reader = type(spark.read)
    monkeypatch.setattr(reader, "load", lambda *_: spark.sql("select 1 src, 2 dst"))
    assert load(tmp_path, spark=spark).edges == {(1, 2): 1}


def test_the_shared_inputs_give_their_stated_distances(data, command, tmp_path):
    stated = {
        "pgrouting.csv pgrouting-cheaper-back.csv pandas-float-ids.csv numpy-savetxt.txt r-write-table.txt "
        "n-m-first-weighted.txt nx-dicts.edgelist node-link.json records.json": (1, 4, 9.5),
        "pandas-default-names.csv r-write-table-2col.txt nx-empty-dicts.edgelist": (10, 40, 3),
        "r-1e5.csv": (99_999, 100_001, 3),
        "two-row-header.csv": ("a", "d", 9.5),
        "ring-both-ways.adjlist": (0, 3, 3),
        "tiny.sif": ("a", "d", 3),
        "gephi-matrix.csv": ("p", "r", 4),
        "ncon-zero.graph": (1, 3, 2),
        "default-for-all.graphml": ("a", "c", 7),
    }
    for names, (u, v, distance) in stated.items():
        for name in names.split():
            built = command(
                "build", data.parent / "inputs" / name, tmp_path / name, "--stretch", 1, "--undirected"
            )
            assert float(command("query", tmp_path / name, u, v).out or "nan") == distance, (name, built.err)
    for name in (
        "km.csv",
        "weights-with-units.csv",
        "with-nodes-file",
        "delta-overwritten",
        "matrix-3x3.csv",
        "two-weights.csv",
        "pandas-numbered-columns.csv",
        "pandas-index-noheader.csv",
        "out.multiplicities",
        "capacities.max",
    ):
        assert command("build", data.parent / "inputs" / name, tmp_path / name).status == 2


def test_names_that_look_alike_but_write_their_accents_differently_are_asked_about(read):
    towns = "src,dst\nZ\u00fcrich,Bern\n{},Chur\n"
    assert len(read(towns.format("Z\u00fcrich")).vertices) == 3
    with pytest.raises(sh.InputError, match="NFC, or pass --ids names"):
        read(towns.format("Zu\u0308rich"))
    assert len(read(towns.format("Zu\u0308rich"), ids="names").vertices) == 4


def test_a_matrix_may_end_every_row_in_its_separator(tmp_path):
    (path := tmp_path / "matrix.csv").write_text(",a,b,c,\na,0,1,2,\nb,1,0,,\nc,2,,0,\n")
    assert load(path).edges == {("a", "b"): 1, ("a", "c"): 2}


@pytest.mark.parametrize(
    ("name", "header"),
    [
        ("g.graph", "2 1 10 {}"),
        ("g.gr", "p sp 2 {}"),
        ("g.mtx", "%%MatrixMarket matrix coordinate real general\n2 2 {}"),
    ],
)
def test_a_count_of_thousands_of_digits_is_refused(tmp_path, name, header):
    (path := tmp_path / name).write_text(header.format("9" * 5000) + "\n1 2 3\n")
    with pytest.raises(sh.InputError):
        load(path)
