"""What an input says of its edges' directions."""

import io
import re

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
    "signs": "link_id,a_node,b_node,direction,length\n1,a,b,0,5\n2,c,b,-1,7\n",
    "words": "from,to,direction,length\na,b,two_way,5\nb,c,One Way,7\n",
    "the drawn shape": "from_node_id,to_node_id,dir_flag,length\na,b,0,5\nb,c,-1,7\n",
    "a flag before the shape": "from_node_id,to_node_id,directed,dir_flag,length\na,b,,0,5\nb,c,true,0,7\n",
    "osm4routing": "source,target,length,car_forward,car_backward\na,b,5,Primary,Primary\n"
    "b,c,7,Primary,Forbidden\n",
    "a reverse last": "source,target,cost,cost_reverse,length\na,b,1,1,5\nb,c,1,-1,7\n",
    "osm2po": "osm_source_id,osm_target_id,source,target,cost,reverse_cost,length\n"
    "81,82,a,b,0.02,0.02,5\n82,83,b,c,0.02,1000000,7\n",
    "ArcGIS": "FNODE_,TNODE_,ONEWAY,length\na,b,,5\nc,b,TF,7\na,c,N,1\n",
    "a roundabout": "u,v,junction,oneway,length\na,b,,,5\nb,c,roundabout,,7\n",
    "a motorway": "u,v,highway,oneway,length\na,b,motorway,no,5\nb,c,motorway,,7\n",
    "missing values": "u,v,oneway,length\na,b,NA,5\nb,c,yes,7\n",
    "osm2pgrouting": "u,v,oneway,length\na,b,REVERSIBLE,5\nc,b,REVERSED,7\n",
    "its numbers": "u,v,one_way,length\na,b,2,5\nb,c,1,7\n",
    "Geofabrik": "source,target,oneway,length\na,b,B,5\nc,b,T,7\nb,c,F,8\n",
    "other costs": "source,target,cost_s,reverse_cost_s,length\na,b,0.5,0,5\nb,c,1e-9,-0.001,7\n",
}


def arcs(graph, **settings):
    result = sh.spanner(graph, **settings)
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
    assert arcs(graph, weight="length", directed=True) == BOTH_THEN_ONE
    undirected = sh.spanner(graph, weight="length", directed=False)
    assert sorted(undirected.to_arrow()["weight"].to_pylist()) == [5, 7]
    for job in (lambda: sh.spanner(graph, weight="length", k=2), lambda: sh.hopset(graph, weight="length")):
        with pytest.raises(
            sh.InputError, match=r"for undirected graphs, but .* has directions.*directed=False"
        ):
            job()


@pytest.mark.parametrize("name", ["one row for a street", "Geofabrik", "pgRouting", "a roundabout"])
def test_a_dataframe_has_the_same_directions_and_is_computed_once(spark, name):
    reads = spark.sparkContext.accumulator(0)

    def counted(batches):
        reads.add(1)
        yield from batches

    frame = spark.createDataFrame(pd.read_csv(io.StringIO(TABLES[name]), keep_default_na=False)).coalesce(1)
    assert arcs(frame.mapInArrow(counted, frame.schema), weight="length") == BOTH_THEN_ONE
    assert reads.value == 1


@pytest.mark.parametrize("streets", [2, 3000])
def test_two_way_streets_that_are_listed_both_ways_keep_their_own_weights(tmp_path, streets):
    both = {(v + way, v + 1 - way): 5 + 4 * way for v in range(streets) for way in (0, 1)}
    text = (
        "u,v,oneway,length\n" + "".join(f"{u},{v},False,{w}\n" for (u, v), w in both.items()) + "-1,0,-1,7\n"
    )
    assert arcs(written(tmp_path, text)) == both | {(0, -1): 7}
    assert arcs(written(tmp_path, text + "-2,0,no,1\n")) == both | {(0, -1): 7, (-2, 0): 1, (0, -2): 1}
    with pytest.raises(sh.InputError, match=r'where oneway is empty are not.*direction="oneway:=both"'):
        sh.spanner(path := written(tmp_path, text + "-2,0,,1\n"))
    assert arcs(path, direction="oneway:=both") == both | {(0, -1): 7, (-2, 0): 1, (0, -2): 1}
    assert arcs(path, direction="none") == both | {(-1, 0): 7, (-2, 0): 1}


def test_each_direction_may_have_a_column_of_its_own_beside_a_flag(tmp_path):
    links = "a_node,b_node,direction,time_ab,time_ba\n1,2,0,1,3\n2,3,1,1,\n1,3,-1,,5\n"
    assert arcs(written(tmp_path, links), weight="time_ab") == {(1, 2): 1, (2, 1): 3, (2, 3): 1, (3, 1): 5}
    roads = "FNODE_,TNODE_,ONEWAY,FT_MINUTES,TF_MINUTES\n1,2,FT,1,1\n2,3,,1,4\n1,3,N,1,1\n"
    assert arcs(written(tmp_path, roads), weight="FT_MINUTES") == {(1, 2): 1, (2, 3): 1, (3, 2): 4}


def test_every_role_can_be_named_whatever_the_file_calls_it(tmp_path):
    path = written(tmp_path, "von,nach,hin,zurueck,einbahn\na,b,5,6,nein\nb,c,7,8,ja\n")
    roles = {"src": "von", "dst": "nach", "weight": "hin", "reverse_weight": "zurueck"}
    found = arcs(path, **roles, direction="einbahn:ja=forward,nein=both")
    assert found == BOTH_THEN_ONE | {("b", "a"): 6}
    assert arcs(path, **roles) == found | {("c", "b"): 8}


def test_a_carried_column_has_its_own_value_on_the_way_back(command, tmp_path):
    path = written(tmp_path, "source,target,cost,reverse_cost,cost_s,reverse_cost_s\n1,2,100,100,10,50\n")
    assert command("build", path, tmp_path / "index", "--weight", "cost", "--carry", "cost_s").status == 0
    sums = [command("query", tmp_path / "index", *pair, "--along", "cost_s").out for pair in ("12", "21")]
    assert sums == ["100\t10\n", "100\t50\n"]


@pytest.mark.parametrize("repeats", [[], [(0, 1, 1.0), (0, 1, 7.0)]])
def test_a_directed_graph_with_every_reverse_at_the_same_weight_is_undirected(repeats):
    graph = nx.MultiDiGraph()
    graph.add_weighted_edges_from([(0, 1, 1.0), (1, 0, 1.0), (1, 2, 3.0), (2, 1, 3.0), *repeats])
    assert not sh.spanner(graph, k=2).to_networkx().is_directed()
    assert sh.spanner(graph, directed=True).to_networkx().is_directed()
    graph.add_edge(2, 1, weight=2.0)
    assert arcs(graph) == {(0, 1): 1, (1, 0): 1, (1, 2): 3, (2, 1): 2}


def test_a_graph_that_calls_itself_directed_has_an_edge_for_each_direction_of_a_street():
    assert arcs(nx.DiGraph([("a", "b", {"oneway": False})])) == {("a", "b"): 1}


def test_an_edge_that_calls_itself_undirected_outranks_its_graph(tmp_path):
    text = '{"graph": {"directed": true, "edges": [{"source": "a", "target": "b", "directed": false}]}}'
    assert arcs(written(tmp_path, text, "graph.json"), directed=True) == {("a", "b"): 1, ("b", "a"): 1}


def test_a_weight_with_a_reverse_of_its_own_needs_no_other_costs(tmp_path):
    text = "source,target,cost,reverse_cost,cost_s,reverse_cost_s\na,b,1,1,10,12\n"
    assert arcs(written(tmp_path, text), weight="cost_s") == {("a", "b"): 10, ("b", "a"): 12}


def test_costs_may_have_decimal_commas(tmp_path):
    text = "source;target;cost;reverse_cost;length\na;b;0,5;0,5;5\nb;c;0,5;-0,5;7\n"
    assert arcs(written(tmp_path, text), weight="length") == BOTH_THEN_ONE


@pytest.mark.parametrize(
    "text",
    [
        "u,v,oneway\na,b,yes\nb,d,yes\nb,c,sometimes\n",
        "u,v,oneway\na,b,T\nb,d,T\nb,c,F\n",
        "u,v,direction\na,b,0\nb,d,1\nb,c,1\n",
        "u,v,direction\na,b,forward\nb,d,backward\nb,c,forward\n",
        "u,v,DIR_TRAVEL\na,b,X\nb,d,Y\nb,c,Y\n",
        "u,v,one_way\na,b,99.50\nb,d,12\nb,c,70\n",
    ],
)
def test_a_direction_that_is_not_understood_is_asked_about(command, tmp_path, text):
    refused = command("build", path := written(tmp_path, text), tmp_path / "index")
    assert refused.status == 2
    assert re.search("not understood.*--direction .*--direction none.*--undirected", refused.err)
    assert sh.spanner(path, directed=False).manifest["edges"] == 3
    assert arcs(path, direction="none").keys() == {("a", "b"), ("b", "d"), ("b", "c")}


def test_a_few_rows_of_an_unknown_direction_can_be_skipped(tmp_path):
    path = written(tmp_path, "u,v,oneway\na,b,yes\nb,d,yes\nb,c,sometimes\n")
    assert sh.spanner(path, skip_bad_rows=True).manifest["input"]["skipped"] == 1


def test_a_column_with_the_name_of_a_direction_may_hold_something_else(tmp_path):
    compass = written(tmp_path, "u,v,direction\na,b,N\nb,c,SW\n")
    assert arcs(compass, directed=True) == {("a", "b"): 1, ("b", "c"): 1}
    roads = sh.spanner(written(tmp_path, "src,dst,weight,type\na,b,1,road\nb,c,2,#N/A\n")).manifest
    assert (roads["input"]["directions"], "direction" in roads["input"]["columns"]) == ("unsaid", False)


def test_routes_pass_through_the_zones_of_a_transport_network_only_by_leave(tmp_path):
    text = "<NUMBER OF NODES> 3\n<FIRST THRU NODE> 2\n<NUMBER OF LINKS> 2\n2 1 9 4 1 ;\n1 3 9 5 1 ;\n"
    with pytest.raises(sh.InputError, match=r"zones.*through_zones=True"):
        sh.spanner(path := written(tmp_path, text, "net.tntp"))
    assert arcs(path, through_zones=True) == {(2, 1): 4, (1, 3): 5}


def test_dimacs_arcs_need_no_problem_line(tmp_path):
    assert arcs(written(tmp_path, "c roads\na 0 1 4\na 2 1 5\n", "graph.gr")) == {(0, 1): 4, (2, 1): 5}


@pytest.mark.parametrize(
    "parts", [("directed", ' directed="false"', ""), ("undirected", "", ' directed="true"')]
)
def test_graphml_may_mix_both_kinds_of_edge(tmp_path, parts):
    path = written(tmp_path, GRAPHML.format(*parts), "graph.graphml")
    assert arcs(path).keys() == BOTH_THEN_ONE.keys()
    assert sh.spanner(path, directed=False).manifest["edges"] == 2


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
    assert arcs(written(tmp_path, f"{header},weight\na,b,1\n"), directed=True) == expected


@pytest.mark.parametrize("size", [30, 3000])
@pytest.mark.parametrize(("with_reverse", "asks"), [(0, False), (0.3, True), (0.95, True), (1, False)])
@pytest.mark.parametrize("name", ["build", "sssp"])
def test_rows_that_look_directed_are_asked_about(command, tmp_path, size, with_reverse, asks, name):
    rows = [(*pair, 1.0) for pair in generate("sparse", size).lightest()]
    rows += [(v, u, w) for u, v, w in rows[: int(with_reverse * len(rows))]]
    flags = ("--sources", rows[0][0]) if name == "sssp" else ()
    ran = command(name, Edges.of(rows).write(tmp_path / "g"), tmp_path / "out", *flags)
    assert ran.status == (2 if asks else 0)
    assert ("pass --directed to follow them, or --undirected" in ran.err) == asks
    assert ("two-way, since the input gives no directions; --directed" in ran.out) != asks


@pytest.mark.parametrize("cap", [None, "300KB"])
def test_one_reverse_at_another_weight_is_asked_about_but_a_repeat_is_not(spark, cap):
    rows = [(*pair, weight) for pair, weight in generate("sparse", 3000).lightest().items()]
    u, v, weight = rows[77]
    with pytest.raises(sh.InputError, match="1 pair of vertices both ways, at different weights"):
        sh.sssp(Edges.of([*rows, (v, u, weight + 1)]).table(), u, machine_memory=cap)
    assert sh.sssp(
        Edges.of([*rows, (u, v, weight + 1)]).table(), u, machine_memory=cap, max_rounds=1
    ).manifest["input_edges"] == len(rows)
