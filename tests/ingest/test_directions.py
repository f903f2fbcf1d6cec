"""What an input says of its edges' directions."""

import io

import networkx as nx
import pandas as pd
import pytest

import spanhop_spark as sh
from tests.graphs import Edges, generate

GRAPHML = (
    '<graphml xmlns="http://graphml.graphdrawing.org/xmlns"><graph edgedefault="{}">'
    '<node id="c"/><node id="b"/><node id="a"/><edge source="a" target="b"{}/><edge source="b" target="c"{}/>'
    "</graph></graphml>"
)
BOTH_THEN_ONE = {("a", "b"): 5, ("b", "a"): 5, ("b", "c"): 7}
TABLES = {
    "GMNS": "link_id,from_node_id,to_node_id,directed,length\n1,a,b,0,5\n2,b,c,1,7\n",
    "GTFS": "from_stop_id,to_stop_id,is_bidirectional,length\na,b,1,5\nb,c,0,7\n",
    "OpenStreetMap": "u,v,oneway,length\na,b,,5\nc,b,-1,7\n",
    "one row for a street": "u,v,oneway,length\na,b,False,5\nb,c,True,7\n",
    "Gephi": "Source,Target,Type,length\na,b,Undirected,5\nb,c,Directed,7\n",
    "pgRouting": "source,target,cost,reverse_cost,length\na,b,1,1,5\nc,b,-1,1,7\nc,a,-1,-1,1\n",
    "other costs": "source,target,cost_s,reverse_cost_s,length\na,b,0.5,0,5\nb,c,1e-9,-0.001,7\n",
}


def arcs(graph, **settings):
    result = sh.spanner(graph, directed=True, **settings)
    assert not result.manifest["warnings"]
    return nx.get_edge_attributes(result.to_networkx(), "weight")


def written(tmp_path, text, name="graph.csv"):
    (tmp_path / name).write_text(text)
    return tmp_path / name


@pytest.mark.parametrize("text", TABLES.values(), ids=TABLES)
@pytest.mark.parametrize("form", ["csv", "pandas", "parquet", "jsonl", "json"])
def test_a_column_gives_each_row_its_directions(tmp_path, text, form):
    graph, frame = written(tmp_path, text, f"graph.{form}"), pd.read_csv(io.StringIO(text))
    if form == "parquet":
        frame.to_parquet(graph)
    elif form.startswith("json"):
        frame.to_json(graph, orient="records", lines=form == "jsonl")
    graph = frame if form == "pandas" else graph
    assert arcs(graph, weight="length") == BOTH_THEN_ONE
    assert arcs(graph, unweighted=True).keys() == BOTH_THEN_ONE.keys()
    undirected = sh.spanner(graph, weight="length")
    assert sorted(undirected.to_arrow()["weight"].to_pylist()) == [5, 7]
    (warning,) = undirected.manifest["warnings"]
    assert "has 1 one-way row, going by" in warning
    assert "directed=True" in warning


def test_two_way_streets_that_are_listed_both_ways_keep_their_own_weights(tmp_path):
    text = "u,v,oneway,length\na,b,False,5\nb,a,False,9\nc,b,-1,7\nc,c,False,1\n"
    assert arcs(written(tmp_path, text)) == BOTH_THEN_ONE | {("b", "a"): 9}
    partly = sh.spanner(written(tmp_path, text + "c,d,no,1\nd,c,no,1\nd,e,no,1\n"), directed=True)
    assert "in reverse too, but not all" in partly.manifest["warnings"][0]


def test_a_graph_that_calls_itself_directed_has_an_edge_for_each_direction_of_a_street():
    assert arcs(nx.DiGraph([("a", "b", {"oneway": False})])) == {("a", "b"): 1}


def test_an_edge_that_calls_itself_undirected_outranks_its_graph(tmp_path):
    text = '{"graph": {"directed": true, "edges": [{"source": "a", "target": "b", "directed": false}]}}'
    assert arcs(written(tmp_path, text, "graph.json")) == {("a", "b"): 1, ("b", "a"): 1}


def test_a_weight_with_a_reverse_of_its_own_needs_no_other_costs(tmp_path):
    text = "source,target,cost,reverse_cost,cost_s,reverse_cost_s\na,b,1,1,10,12\n"
    assert arcs(written(tmp_path, text), weight="cost_s") == {("a", "b"): 10, ("b", "a"): 12}


def test_costs_may_have_decimal_commas(tmp_path):
    text = "source;target;cost;reverse_cost;length\na;b;0,5;0,5;5\nb;c;0,5;-0,5;7\n"
    assert arcs(written(tmp_path, text), weight="length") == BOTH_THEN_ONE


@pytest.mark.parametrize("word", ["sometimes", "F"])
def test_a_direction_that_is_not_understood_is_a_bad_row_only_where_it_matters(tmp_path, word):
    path = written(tmp_path, f"u,v,oneway\na,b,yes\nb,d,yes\nb,c,{word}\n")
    with pytest.raises(sh.InputError, match=f"direction.*b,c,{word}\n.*write yes or no"):
        sh.spanner(path, directed=True)
    assert sh.spanner(path).manifest["edges"] == 3


def test_a_column_with_the_name_of_a_direction_may_hold_something_else(tmp_path):
    fares = sh.spanner(
        written(tmp_path, "origin,dest,distance,one_way\na,b,5,99.50\n"), weight="distance", directed=True
    )
    assert fares.manifest["edges"] == 1
    assert "one_way holds no directions" in fares.manifest["warnings"][0]
    roads = sh.spanner(written(tmp_path, "src,dst,weight,type\na,b,1,road\nb,c,2,#N/A\n"), directed=True)
    assert (roads.manifest["edges"], "direction" in roads.manifest["input"]["columns"]) == (2, False)


def test_dimacs_arcs_need_no_problem_line(tmp_path):
    assert arcs(written(tmp_path, "c roads\na 0 1 4\na 2 1 5\n", "graph.gr")) == {(0, 1): 4, (2, 1): 5}


@pytest.mark.parametrize(
    "parts", [("directed", ' directed="false"', ""), ("undirected", "", ' directed="true"')]
)
def test_graphml_may_mix_both_kinds_of_edge(tmp_path, parts):
    path = written(tmp_path, GRAPHML.format(*parts), "graph.graphml")
    assert arcs(path).keys() == BOTH_THEN_ONE.keys()
    assert sh.spanner(path).manifest["edges"] == 2


@pytest.mark.parametrize(
    ("header", "is_turned"),
    [
        ("tail,head", False),
        ("head,tail", False),
        ("to_stop,from_stop", True),
        ("toAirport,fromAirport", True),
        ("cited,citing", True),
        ("Stop,From Stop", True),
        ("cited_by,paper", False),
        ("target,disease", False),
        ("from_stop,to_stop", False),
        ("town,tomato", False),
    ],
)
def test_a_header_says_which_end_is_which(tmp_path, header, is_turned):
    expected = {("b", "a") if is_turned else ("a", "b"): 1}
    assert arcs(written(tmp_path, f"{header},weight\na,b,1\n")) == expected


@pytest.mark.parametrize("size", [30, 3000])
@pytest.mark.parametrize(("with_reverse", "warns"), [(0, False), (0.3, True), (0.95, True), (1, False)])
@pytest.mark.parametrize("name", ["build", "sssp"])
def test_rows_that_look_directed_get_a_warning(command, tmp_path, size, with_reverse, warns, name):
    rows = [(*pair, 1.0) for pair in generate("sparse", size).lightest()]
    rows += [(v, u, w) for u, v, w in rows[: int(with_reverse * len(rows))]]
    flags = ("--sources", rows[0][0]) if name == "sssp" else ()
    ran = command(name, Edges.of(rows).write(tmp_path / "g"), tmp_path / "out", *flags)
    assert "rows were read as two-way; --directed keeps their directions" in ran.out
    assert ("in one alone; it is read as undirected; --directed" in ran.err) == warns
