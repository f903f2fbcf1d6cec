"""Delimited text, from bytes to edges, as the driver and the executors share the work. No JVM."""

import pytest

from spanhop_spark import InputError
from spanhop_spark.engine import InProcessEngine
from spanhop_spark.errors import naming_flags
from spanhop_spark.read import open_graph, read_graph
from spanhop_spark.settings import Choice, ReadOptions


@pytest.fixture
def parse(tmp_path):
    @naming_flags()
    def parse(content, header=None, decimal=None, encoding=None, **chosen):
        (path := tmp_path / "file").write_bytes(content.encode() if isinstance(content, str) else content)
        engine, options = InProcessEngine(), ReadOptions(None, Choice(**chosen), header, encoding, decimal)
        (snapshot,) = read_graph(engine, open_graph(engine, path, options)).snapshots
        return [tuple(row.values()) for batch in engine.batches(snapshot) for row in batch.to_pylist()]

    return parse


@pytest.mark.parametrize(
    "content",
    [
        "1 2 1.5\n2 3 1200",
        "  1\t 2   1.5  \r\n\r\n# note\n#9 9 9\n2\t\t3\t1.2e3\r",
        "1 2 1,5\n2 3 1200",
        "\ufeffSRC,Dst,Weight\n1,2,1.5\n2,3,1200\n",
        "Source;Target;Length (m)\n1;2;1,5\n;;\n2;3;1.200,0\n",
        "sep=;\nfrom;to;cost\n1;2;1,5\n2;3;1200",
        "My graph\nExported today, by me\n\nu,v,dist\n1,2,1.5\n2,3,1200",
        "My graph,,\n,,\nfoo,bar,weight\n1,2,1.5\n2,3,1200",
        '"id_1" , "id_2" , "w"\n "1" , 2 ,"1.5"\n2,3,"1,200.0",,',
        "# weight,dst,src\n1.5,2,1\n1200,3,2",
        "# a graph\n# FromNodeId\tToNodeId\tWeight\n1\t2\t1.5\n2\t3\t1200",
        "~id,~from,~to,~label,dist:int\n7,1,2,x,1.5\n8,2,3,x,1200",
        ":START_ID(P)|:END_ID(P)|weight:double|:TYPE\n1|2|1.5|KNOWS\n2|3|1200|KNOWS",
        ",source,target,weight\n0,1,2,1.5\n1,2,3,1200",
        "src,dst,weight\n1,2,1.5\nsrc,dst,weight\n2,3,1200",
        "src\tdst\tweight\r\n1\t2\t1.5\r\n2\t3\t1200\r\n".encode("utf-16"),
        "\ufeff1,2,1.5\n2,3,1200\n".encode("utf-16-be"),
    ],
    ids=repr,
)
def test_one_graph_in_many_spellings(parse, content):
    assert parse(content) == [(1, 2, 1.5), (2, 3, 1200)]


@pytest.mark.parametrize(
    ("content", "ends"),
    [
        ("src,dst\n007,7\n7,+7", [("007", "7"), ("7", "+7")]),
        ("src,dst\nNA,null\nnan,None", [("NA", "null"), ("nan", "None")]),
        ("9007199254740993 -9223372036854775808", [(2**53 + 1, -(2**63))]),
        ("9223372036854775808 1", [("9223372036854775808", "1")]),
        ('src,dst\n"Zoë, Jr.","say ""hi"""\nO"Neil,b', [("Zoë, Jr.", 'say "hi"'), ('O"Neil', "b")]),
        ("src;dst\nZoë;Łódź".encode("utf-16"), [("Zoë", "Łódź")]),
        ("Node 1,Node 2\nNode 2,Node 3", [("Node 1", "Node 2"), ("Node 2", "Node 3")]),
        ("src,dst\n#python,#java\n# a note\nrust,#python", [("#python", "#java"), ("rust", "#python")]),
        ("#a #b\n#b #c", [("#a", "#b"), ("#b", "#c")]),
        ("u v\nv x", [("u", "v"), ("v", "x")]),
        ("alice bob\ncarol dave", [("alice", "bob"), ("carol", "dave")]),
        ("left,right\n1,2", [(1, 2)]),
    ],
    ids=repr,
)
def test_ids_stay_as_they_are_written(parse, content, ends):
    assert [row[:2] for row in parse(content)] == ends


@pytest.mark.parametrize(
    ("content", "message", "settled", "first"),
    [
        ("src,dst,km\n1,2,3", "km may be the weight", {"weight": "KM"}, (1, 2, 3)),
        ("src,dst,length,cost\n1,2,3,4", "any of length, cost", {"weight": "4"}, (1, 2, 4)),
        ("0 1 2 3\n1 2 3 4", "not clear which columns", {"src": "2", "dst": "3", "weight": "4"}, (1, 2, 3)),
        ("src;dst;w\n1;2;1.200", "--decimal", {"decimal": ","}, (1, 2, 1200)),
        ('src,dst,w\n1,2,"1,200"', "--decimal", {"decimal": ","}, (1, 2, 1.2)),
        ("person,friend\nann,bob", "--header or --no-header", {"header": True}, ("ann", "bob", 1)),
        ("1 2 x\n2 3 y", "not a number", {"unweighted": True}, (1, 2, 1)),
        ("src;dst\nZoë;€uro".encode("cp1252"), "--encoding", {"encoding": "cp1252"}, ("Zoë", "€uro", 1)),
        ("1,2,1.5\n".encode("utf-16-be"), "--encoding", {"encoding": "utf-16-be"}, (1, 2, 1.5)),
    ],
)
def test_what_is_ambiguous_is_refused_and_a_flag_settles_it(parse, content, message, settled, first):
    with pytest.raises(InputError, match=message):
        parse(content)
    assert parse(content, **settled)[0] == first


@pytest.mark.parametrize(
    ("content", "fault"),
    [
        ("1 2\n2 3 5\n3 4 5", "has no weight"),
        ("1 2\n2 3\n3 4 5", "more than 2 fields"),
        ("src,dst,weight\n1,2,1,5\n2,3,4", "more than 3 fields"),
        ("src,dst\n1,\n2,3", "lacks a vertex id"),
        ("a b nan\nc d 1\ne f 1", "not a number"),
        ("src;dst;w\n1;2;1,5\n2;3;2,5\n3;4;1.5", "not a number"),
    ],
)
def test_a_row_that_does_not_fit_is_never_read_in_silence(parse, content, fault):
    with pytest.raises(InputError, match=fault):
        parse(content)


@pytest.mark.parametrize("row", ["#N/A,3,1", "3,#REF!,1", "#DIV/0!,3,1"])
def test_a_spreadsheets_error_value_is_neither_a_comment_nor_a_name(parse, row):
    with pytest.raises(InputError, match="spreadsheet's error value"):
        parse(f"src,dst,weight\n1,2,1\n2,3,1\n{row}\n4,5,1\n")
