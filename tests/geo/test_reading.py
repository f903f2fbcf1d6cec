"""The roads of each kind of map."""

import gzip
import json
import subprocess
import sys

import numpy as np
import osmium
import pyarrow as pa
import pyarrow.parquet as pq
import pyogrio
import pyproj
import pytest
import shapely

import spanhop_spark as sh
from tests.geo.towns import LAT, LON, town, write_osm

NODES = {i: (LON + i / 1000, LAT) for i in range(1, 8)}
STEP = pyproj.Geod(ellps="WGS84").inv(*NODES[1], *NODES[2])[2]
STREET = {"highway": "residential"}


def speeds(roads):
    """In km/h, by the two ends."""
    return {
        (row["src"], row["dst"]): round(3.6 * row["metres"] / row["seconds"], 1) for row in roads.to_pylist()
    }


def tags_of(text):
    return dict(each.split("=") for each in text.replace("_mph", " mph").split("|"))


@pytest.mark.parametrize(
    ("tags", "car", "bike", "walk"),
    [
        ("highway=residential", (30, 30), (15, 15), (5, 5)),
        ("highway=primary|oneway=yes|maxspeed=50", (50, 0), (15, 0), (5, 5)),
        ("highway=primary|oneway=-1|maxspeed=30_mph|oneway:bicycle=no", (0, 48.3), (15, 15), (5, 5)),
        ("highway=tertiary|junction=roundabout|maxspeed=PT:urban", (45, 0), (15, 0), (5, 5)),
        ("highway=residential|oneway=1|cycleway=opposite_lane|maxspeed=DE:zone10", (10, 0), (10, 10), (5, 5)),
        ("highway=motorway", (110, 0), (0, 0), (0, 0)),
        ("highway=motorway|oneway=no|maxspeed:backward=80;100|maxspeed=0", (110, 80), (0, 0), (0, 0)),
        ("highway=trunk|motorroad=yes|oneway=reversible", (0, 0), (0, 0), (0, 0)),
        ("highway=footway", (0, 0), (0, 0), (5, 5)),
        ("highway=footway|bicycle=designated|access=yes", (0, 0), (12, 12), (5, 5)),
        ("highway=service|access=private|foot=yes", (0, 0), (0, 0), (5, 5)),
        ("highway=service|access=no|motorcar=destination", (15, 15), (0, 0), (0, 0)),
        ("highway=residential|vehicle:backward=no|bicycle=dismount", (30, 0), (5, 5), (5, 5)),
        ("highway=construction|bicycle=yes", (0, 0), (0, 0), (0, 0)),
        ("route=ferry|motor_vehicle=yes", (15, 15), (15, 15), (15, 15)),
    ],
)
def test_each_mode_follows_the_tags(tmp_path, tags, car, bike, walk):
    file = write_osm(tmp_path / "map.osm", NODES, [([1, 2, 3], tags_of(tags)), ([5, 6], STREET)])
    for mode, expected in (("car", car), ("bike", bike), ("walk", walk)):
        found = speeds(sh.roads(file, mode))
        assert (found.get((1, 3), 0), found.get((3, 1), 0)) == expected, mode


def test_a_users_rules_come_first(command, tmp_path):
    ways = [
        "highway=track",
        "highway=primary|toll=yes|motorcar=yes",
        "highway=residential|access=private",
        "highway=service|motorcar=yes",
    ]
    file = write_osm(
        tmp_path / "map.osm",
        NODES,
        [([i, i + 1], tags_of(f"{tags}|oneway=yes")) for i, tags in enumerate(ways, 1)],
    )
    assert (
        command(
            "roads",
            file,
            tmp_path / "roads.parquet",
            "--rules",
            "track=12,toll=yes=0,access=private=20,service=0",
        ).status
        == 0
    )
    assert speeds(pq.read_table(tmp_path / "roads.parquet")) == {(1, 2): 12, (3, 4): 20}
    with pytest.raises(sh.InputError, match="speeds in km/h"):
        sh.roads(file, rules={"track": "slow"})


def test_ways_are_cut_where_they_meet_at_a_barrier_and_where_a_node_is_missing(tmp_path):
    nodes = NODES | {8: (LON + 0.002, LAT + 0.001)}
    ways = [([1, 2, 3, 99, 4, 5, 6, 7], STREET), ([2, 8], STREET), ([3, 98], STREET)]
    file = write_osm(tmp_path / "map.osm", nodes, ways, {6: {"barrier": "bollard"}}, ways_first=True)
    by_bike = {
        (row["src"], row["dst"]): row for row in sh.roads(file, "bike").to_pylist() if row["src"] < row["dst"]
    }
    assert sorted(by_bike) == [(1, 2), (2, 3), (2, 8), (4, 7)]
    assert by_bike[4, 7]["metres"] == pytest.approx(3 * STEP)
    assert np.allclose(
        shapely.get_coordinates(shapely.from_wkb(by_bike[4, 7]["geometry"])), [NODES[i] for i in range(4, 8)]
    )
    sh.spanner(file).save(tmp_path / "index")
    assert sh.open_index(tmp_path / "index").distance(4, 7) == np.inf


def test_pbf_and_compressed_xml_give_the_same_roads(tmp_path):
    file = town(tmp_path / "town.osm", 4)
    (tmp_path / "TOWN.OSM.GZ").write_bytes(gzip.compress(file.read_bytes()))
    with osmium.SimpleWriter(tmp_path / "town.osm.pbf") as writer:
        osmium.apply(file, writer)
    assert sh.roads(file) == sh.roads(tmp_path / "TOWN.OSM.GZ") == sh.roads(tmp_path / "town.osm.pbf")


def test_the_command_builds_and_verifies_from_a_map_or_its_roads(command, tmp_path):
    file = town(tmp_path / "town.osm", 5)
    built = command("build", file, tmp_path / "index", "--mode", "bike").out
    assert "(roads for bike): src = src, dst = dst, weight = seconds" in built
    assert "snapping  to the largest connected part, which has" in built
    assert command("verify", file, tmp_path / "index", "--mode", "bike").status == 0
    command("roads", file, tmp_path / "roads.parquet", "--mode", "bike")
    command("build", tmp_path / "roads.parquet", tmp_path / "again")
    assert (tmp_path / "again/arrays.bin").read_bytes() == (tmp_path / "index/arrays.bin").read_bytes()
    assert (
        "a table of roads already"
        in command("build", tmp_path / "roads.parquet", tmp_path / "x", "--mode", "car").err
    )


@pytest.mark.parametrize(
    ("name", "content", "flags", "message"),
    [
        ("map.osm.pbf", b"\x00\x00\x00\x0dnot a map", [], "cannot read"),
        ("map.osm", b'<osm version="0.6"><node id="1" lon="1"', [], "cannot read"),
        ("map.osm", b'<osm version="0.6"/>', [], "no road that is open to --mode car"),
        ("map.osm", b'<osm version="0.6"/>', ["--layer", "roads"], "--layer has no use"),
        ("map.gpkg", b"nothing", [], "cannot read"),
        ("edges.csv", b"src,dst\n1,2\n", ["--mode", "car"], "layers of lines are none"),
        (
            "map.osm",
            b'<osm version="0.6"><way id="1"><nd ref="-1"/><tag k="highway" v="road"/></way></osm>',
            [],
            "negative ids",
        ),
    ],
)
def test_a_bad_map_is_refused(command, tmp_path, name, content, flags, message):
    (tmp_path / name).write_bytes(content)
    done = command("build", tmp_path / name, tmp_path / "index", *flags)
    assert (done.status, message in done.err) == (2, True), done.err


def test_without_the_extra_the_error_says_what_to_install(tmp_path):
    program = (
        "import sys; sys.modules['pyogrio'] = None; from spanhop_spark.cli import main; main(sys.argv[1:])"
    )
    command = [sys.executable, "-c", program, "build", town(tmp_path / "town.osm", 2), tmp_path / "index"]
    assert (
        "maps need pyogrio, which is not installed; add Spanhop's extra 'geo'"
        in subprocess.run(command, capture_output=True, text=True).stderr
    )


def segment(*places, road_class="residential", **columns):
    connectors = [{"connector_id": "abc"[i], "at": at} for i, at in enumerate(places or (0.0, 1.0))]
    line = shapely.to_wkb(shapely.linestrings([NODES[1], NODES[2], NODES[5]]))
    return pa.Table.from_pylist(
        [{"geometry": line, "subtype": "road", "class": road_class, "connectors": connectors, **columns}]
    )


def access(kind, between=None, **when):
    return {"access_type": kind, "between": between, "when": when or None}


def test_a_segment_is_split_at_each_connector():
    limits = [
        {"max_speed": {"value": 20, "unit": "mph"}, "between": None},
        {"max_speed": {"value": 60, "unit": "km/h"}, "between": [0.5, 1]},
    ]
    roads = sh.roads(
        segment(
            0.0,
            0.5,
            1.0,
            speed_limits=limits,
            access_restrictions=[access("denied", [0.6, 0.7], heading="backward")],
        )
    )
    assert speeds(roads) == {("a", "b"): 32.2, ("b", "a"): 32.2, ("b", "c"): 60}
    assert roads["metres"].to_pylist() == pytest.approx([2 * STEP] * 3)
    assert np.allclose(
        shapely.get_coordinates(shapely.from_wkb(roads["geometry"][0].as_py())), [NODES[i] for i in (1, 2, 3)]
    )


@pytest.mark.parametrize(
    ("rules", "car", "bike", "walk"),
    [
        ([access("denied", heading="backward")], 1, 1, 2),
        (
            [access("denied", heading="backward"), access("allowed", heading="backward", mode=["bicycle"])],
            1,
            2,
            2,
        ),
        ([access("denied"), access("designated", mode=["foot"])], 0, 0, 2),
        ([access("allowed", mode=["car"]), access("denied", mode=["motor_vehicle"])], 0, 2, 2),
        ([access("allowed", recognized=["as_private"])], 0, 0, 0),
        ([access("denied"), access("allowed", using=["at_destination"])], 2, 2, 2),
        ([access("denied", during="Mo 07:00-09:00"), access("denied", mode=["hgv"])], 2, 2, 2),
    ],
)
def test_the_last_rule_that_matches_wins(rules, car, bike, walk):
    other = segment().set_column(
        3, "connectors", [[[{"connector_id": "x", "at": 0.0}, {"connector_id": "y", "at": 1.0}]]]
    )
    segments = pa.concat_tables([segment(access_restrictions=rules), other], promote_options="default")
    assert [len(sh.roads(segments, mode)) - 2 for mode in ("car", "bike", "walk")] == [car, bike, walk]


def write_layer(path, crs="EPSG:32629", layer=None, **columns):
    """A cross whose arms nearly share their middle, and a bridge over one arm."""
    lines = [[(-100, 0), (0, 0), (100, 0)], [(0, -100), (0.03, 0.03), (0, 100)], [(50, -20), (50, 20)]]
    to_crs = pyproj.Transformer.from_crs("EPSG:32629", crs or "EPSG:32629", always_xy=True)
    shapes = [
        shapely.linestrings(*to_crs.transform(*(np.array(line) + np.array([500_000, 4_550_000])).T))
        for line in lines
    ]
    table = pa.table(
        {
            "geometry": [*shapely.to_wkb(shapes[:2]), shapely.to_wkb(shapely.multilinestrings(shapes[2:]))],
            **columns,
        }
    )
    if path.suffix == ".parquet":
        facts = {
            "primary_column": "geometry",
            "columns": {"geometry": {"encoding": "WKB", "crs": crs and pyproj.CRS(crs).to_json_dict()}},
        }
        pq.write_table(table.replace_schema_metadata({"geo": json.dumps(facts)}), path)
    else:
        pyogrio.write_arrow(
            table,
            path,
            layer,
            geometry_name="geometry",
            geometry_type="LineString" if path.suffix == ".shp" else "Unknown",
            crs=crs,
        )
    return path


@pytest.mark.parametrize(
    ("ending", "crs"),
    [("gpkg", "EPSG:32629"), ("shp", "EPSG:3857"), ("geojson", "EPSG:4326"), ("parquet", "EPSG:3763")],
)
def test_lines_are_joined_at_shared_points_in_any_projection(tmp_path, ending, crs):
    file = write_layer(tmp_path / f"lines.{ending}", crs)
    assert sorted(sh.roads(file)["metres"].to_pylist()) == pytest.approx([40] * 2 + [100] * 8, abs=0.1)
    assert len(sh.roads(file, tolerance=0.01)) == 6


def test_a_layers_columns_give_classes_speeds_and_directions(tmp_path):
    file = write_layer(
        tmp_path / "lines.gpkg",
        fclass=["primary", "residential", "footway"],
        maxspeed=[50, 0, 0],
        ONEWAY=["T", "B", "B"],
    )
    roads = sh.roads(file)
    assert sorted(speeds(roads).values()) == [30] * 4 + [50] * 2
    westward = shapely.get_coordinates(
        shapely.from_wkb(roads.filter(pa.compute.equal(roads["road_class"], "primary"))["geometry"])
    )
    assert (np.diff(westward[:, 0])[::2] < 0).all()
    assert len(sh.roads(file, "walk")) == 10
    odd = write_layer(tmp_path / "odd.gpkg", oneway=["up", "", ""])
    with pytest.raises(
        sh.InputError, match=r'oneway seems to give directions, but has up.*direction="oneway:up=forward"'
    ):
        sh.roads(odd)
    assert (len(sh.roads(odd, direction="oneway:up=forward")), len(sh.roads(odd, direction="none"))) == (
        8,
        10,
    )


@pytest.mark.filterwarnings("ignore:'crs' was not provided")
def test_it_asks_for_a_layer_a_projection_and_a_mode(command, tmp_path):
    def said(file, *flags):
        done = command("build", file, tmp_path / "index", "--overwrite", *flags)
        return done.err if done.status == 2 else done.status

    for layer in ("old", "new"):
        write_layer(both := tmp_path / "both.gpkg", layer=layer)
    assert ("old, new; choose as in --layer old" in said(both), said(both, "--layer", "new")) == (True, 0)
    for bare in (write_layer(tmp_path / f"bare.{ending}", crs=None) for ending in ("shp", "parquet")):
        assert "does not say what its projection is; name it, as in --crs" in said(bare, "--mode", "car")
        assert "not in the projection EPSG:4326" in said(bare, "--crs", "EPSG:4326")
        assert said(bare, "--crs", "EPSG:32629") == 0
    for ending in ("geojson", "parquet"):
        assert "pass --mode car" in said(write_layer(tmp_path / f"lines.{ending}", name=["a", "b", "c"]))


@pytest.mark.parametrize(
    ("name", "settings", "connected"),
    [
        ("Helsinki.osm.pbf", {}, 0.8),
        ("beatty.osm", {"mode": "walk"}, 0.9),
        ("boulder.parquet", {}, 0.9),
        ("bellevue_segment.parquet", {"mode": "walk"}, 0.8),
        ("cambridge_sidewalks.geojson", {"mode": "walk"}, 0.9),
        ("montreal_networks.gpkg", {"layer": "mtl_network"}, 0.99),
        ("roads_33S.shp", {}, 0.9),
    ],
)
def test_real_maps_hang_together(data, tmp_path, name, settings, connected):
    sh.spanner(data / "maps" / name, labels=False, **settings).save(tmp_path / "index")
    facts = sh.open_index(tmp_path / "index").manifest["queries"]["roads"]
    assert facts["connected"] / facts["count"] > connected
