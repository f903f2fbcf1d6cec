"""Queries by coordinates, against SciPy on the roads with the points inserted."""

import json
import shutil
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet as pq
import pyogrio
import pytest
import shapely

import spanhop_spark as sh
from tests.cli.test_report import Page
from tests.geo.towns import LAT, LON, Inserted, flat, points_near, town
from tests.query.bulk.cases import thresholds

SIDE, POINTS = 8, 60
ENDS = {"src": ("from_lon", "from_lat"), "dst": ("to_lon", "to_lat")}
NEAR = {"rel": 1e-4, "abs": 0.01}  # The oracle's projection is not quite Spanhop's.


@pytest.fixture(scope="module", params=[("car", True), ("car", False), ("walk", True)], ids=str)
def city(request, tmp_path_factory):
    (mode, labels), folder = request.param, tmp_path_factory.mktemp("city")
    roads, points = sh.roads(town(folder / "town.osm", SIDE), mode), points_near(SIDE, POINTS, 1)
    sh.spanner(roads, labels=labels, hierarchy=labels).save(folder / "index")
    true, (first, second) = Inserted(roads, points), np.divmod(np.arange(POINTS**2), POINTS)
    columns = {
        f"{end}_{axis}": points[axis].take(rows)
        for end, rows in (("from", first), ("to", second))
        for axis in ("lon", "lat")
    }
    between = true.distances[true.first :, true.first :]
    return SimpleNamespace(
        index=folder / "index",
        roads=roads,
        points=points,
        true=true,
        between=between,
        pairs=pa.table(columns),
        mode=mode,
    )


def metres_of(city, sources, targets):
    return [
        city.true.metres(city.true.first + u, city.true.first + v)
        for u, v in zip(sources, targets, strict=True)
    ]


@pytest.mark.parametrize("with_routes", [False, True])
def test_pairs_count_the_parts_of_their_first_and_last_roads(city, with_routes):
    settings = {"along": "metres", "snap_distances": True, "paths": with_routes, "geometry": with_routes}
    found = sh.with_distances(city.pairs, city.index, **ENDS, **settings).to_pandas()
    assert found.distance.tolist() == pytest.approx(city.between.ravel(), **NEAR)
    assert found.metres.tolist() == pytest.approx(
        metres_of(city, *np.divmod(found.index, POINTS)), rel=1e-4, abs=0.1
    )
    assert found.dst_snap[:POINTS].tolist() == pytest.approx(city.true.snapped, **NEAR)
    if with_routes:
        lines = flat(shapely.from_wkb(found.geometry))
        assert shapely.length(lines) == pytest.approx(found.metres, **NEAR)
        starts = flat(shapely.points(found.from_lon, found.from_lat))
        assert shapely.distance(shapely.get_point(lines, 0), starts) == pytest.approx(found.src_snap, **NEAR)
        on_one_road = found.path.map(len) == 0
        assert (found.distance[on_one_road] > 0).any()
        assert set(np.concatenate(found.path)) <= set(city.true.ids)


def test_an_id_may_stand_beside_coordinates(city):
    ids = city.true.ids[:POINTS]
    found = sh.with_distances(
        city.points.append_column("node", [ids]), city.index, "node", ("lon", "lat"), along="metres"
    )
    rows = np.arange(POINTS)
    assert found["distance"].to_pylist() == pytest.approx(
        city.true.distances[rows, city.true.first + rows], **NEAR
    )
    assert found["metres"].is_null().to_pylist() == pc.is_inf(found["distance"]).to_pylist()


@pytest.mark.parametrize("seed", range(6))
def test_places_by_every_method(city, seed):
    places, random = sh.places(city.points, lon="lon", lat="lat", name="name"), np.random.default_rng(seed)
    radius, numbers = (
        float(np.median(city.between)) / 2 + 0.05,
        {name: i for i, name in enumerate(city.points["name"].to_pylist())},
    )
    for settings in ({}, {"within": radius}, {"nearest": 3}, {"nearest": 2, "include_self": False}):
        inward, paths = (random.random(2) < 0.5).tolist()
        with thresholds(random):
            rows = (
                sh.apsp(city.index, places, places, inward=inward, along="metres", paths=paths, **settings)
                .to_arrow()
                .to_pandas()
            )
        sources, targets = rows.source_name.map(numbers), rows.target_name.map(numbers)
        true = (city.between.T if inward else city.between).copy()
        assert rows.distance.tolist() == pytest.approx(true[sources, targets], **NEAR)
        some = slice(None, None, 7)
        ends = (targets[some], sources[some]) if inward else (sources[some], targets[some])
        assert rows.metres[some].tolist() == pytest.approx(metres_of(city, *ends), rel=1e-4, abs=0.1)
        if "include_self" in settings:
            np.fill_diagonal(true, np.inf)
        expected = np.sort(true)[:, : settings.get("nearest")]
        assert sorted(rows.distance) == pytest.approx(
            sorted(expected[expected <= settings.get("within", np.inf)]), **NEAR
        )
        assert rows.target_lon.tolist() == city.points["lon"].take(targets.to_numpy()).to_pylist()
        assert {*rows.source, *rows.vertex, *(np.concatenate(rows.path) if paths else ())} <= set(
            city.true.ids
        )


@pytest.mark.parametrize("inward", [False, True])
def test_values_at_points_count_by_their_distance_from_each_vertex(city, inward):
    values, first = city.points.append_column("jobs", [np.arange(POINTS)]), city.true.first
    settings = {"within": 400.0 if city.mode == "walk" else 60.0, "inward": inward}
    found = sh.centrality(city.index, values=values, decay="linear", **settings).to_arrow()
    true = (city.true.distances.T if inward else city.true.distances)[:first, first:]
    assert found["jobs"].to_pylist() == pytest.approx(
        np.maximum(1 - true / settings["within"], 0) @ np.arange(POINTS), **NEAR
    )
    assert found.drop_columns("jobs") == sh.centrality(city.index, **settings).to_arrow()


def test_trips_load_a_road_by_the_part_that_they_use(city):
    roads = city.roads.to_pandas().query("src != dst")
    ends = [np.minimum(roads.src, roads.dst), np.maximum(roads.src, roads.dst)]
    index = sh.spanner(simple := roads[roads.metres == roads.groupby(ends).metres.transform("min")])
    loads = sh.betweenness(index, of="edges", trips=city.pairs).to_arrow().to_pandas().merge(simple)
    true = Inserted(pa.Table.from_pandas(simple), city.points)
    assert (loads.betweenness * loads.seconds).sum() == pytest.approx(
        true.distances[true.first :, true.first :].sum(), rel=1e-5
    )
    assert len(sh.betweenness(index, trips=city.pairs, **ENDS).to_arrow()) == true.first


def test_a_table_of_roads_can_be_filtered_and_reweighed(city):
    roads = (
        city.roads.to_pandas()
        .iloc[::-1]
        .query("metres < 400")
        .assign(effort=lambda each: each.seconds + each.src % 7)
    )
    found = sh.with_distances(city.pairs, sh.spanner(roads, weight="effort"), **ENDS)
    true = Inserted(pa.Table.from_pandas(roads), city.points, "effort")
    assert found["distance"].to_pylist() == pytest.approx(
        true.distances[true.first :, true.first :].ravel(), **NEAR
    )


@pytest.mark.parametrize(
    ("lon", "lat", "message"),
    [
        (LAT, LON, "seem to be swapped"),
        (LON - 0.02, LAT, r"some 1,6\d\d m from the connected roads, where max_snap is 1,000"),
        (532000.0, 4550000.0, "not degrees"),
        (None, LAT, "lacks a coordinate"),
    ],
)
def test_a_point_off_the_map_is_as_an_unknown_id(city, lon, lat, message):
    pairs = pd.DataFrame({"from_lon": LON, "from_lat": LAT, "to_lon": [LON, lon], "to_lat": [LAT, lat]})
    with pytest.raises(sh.UnknownVertex, match=f"in to_lon and to_lat, row 1 .*{message}"):
        sh.with_distances(pairs, city.index, **ENDS)
    assert sh.with_distances(
        pairs, city.index, **ENDS, strict=False, along="metres"
    ).distance.isna().tolist() == [False, True]
    places = sh.places(pairs, lon="to_lon", lat="to_lat")
    with pytest.raises(sh.UnknownVertex, match=f"row 2 .*{message}"):
        sh.apsp(city.index, places, places)
    assert len(sh.apsp(city.index, places, places, strict=False, max_snap=2000).to_arrow()) == (
        4 if "m from" in message else 1
    )


def test_an_index_of_no_map_takes_no_coordinates(city):
    plain = sh.spanner(city.roads.drop_columns("geometry"), weight="seconds", directed=True)
    with pytest.raises(sh.InputError, match="need an index of a map"):
        sh.with_distances(city.pairs, plain, **ENDS)
    with pytest.raises(sh.InputError, match="need an index of a map"):
        sh.apsp(plain, sh.places(city.points, lon="lon", lat="lat"))
    with pytest.raises(sh.InputError, match="max_snap has no use"):
        sh.apsp(plain, max_snap=5)


def test_damage_to_the_roads_is_noticed(city, tmp_path):
    index = shutil.copytree(city.index, tmp_path / "index")
    table, content = sh.open_index(index).manifest["arrays"]["table"], (index / "arrays.bin").read_bytes()
    for name in (name for name in table if name.startswith("road_") or name.endswith("_sums")):
        at = (
            table[name]["offset"]
            + int(np.prod(table[name]["shape"])) * np.dtype(table[name]["dtype"]).itemsize
            - 1
        )
        (index / "arrays.bin").write_bytes(content[:at] + bytes([content[at] ^ 1]) + content[at + 1 :])
        with pytest.raises(sh.InputError, match="damaged"):
            sh.with_distances(city.pairs, index, **ENDS)


def test_the_command_takes_coordinates_wherever_it_takes_ids(city, command, tmp_path):
    pyarrow.csv.write_csv(city.points, places := tmp_path / "places.csv")
    pyarrow.csv.write_csv(city.pairs[:POINTS], pairs := tmp_path / "pairs.csv")
    first, _, third = (f"{row['lon']},{row['lat']}" for row in city.points[:3].to_pylist())

    def table(*arguments):
        done = command("query", city.index, *arguments, "--output", tmp_path / "out.parquet", "--overwrite")
        assert done.status == 0, done.err
        return pq.read_table(tmp_path / "out.parquet")

    said = command("query", city.index, first, third, "--along", "metres", "--path").out.splitlines()
    assert list(map(float, said[0].split())) == pytest.approx(
        [city.between[0, 2], *metres_of(city, [0], [2])], **NEAR
    )
    assert json.loads(command("query", city.index, first, third, "--json").out)["distance"] == float(
        said[0].split()[0]
    )
    assert "seem to be swapped" in command("query", city.index, f"{LAT},{LON}", third).err
    for arguments in (["--pairs", pairs], ["--from", first, "--targets", places]):
        found = table(*arguments)
        assert found["distance"].to_pylist() == pytest.approx(city.between[0], **NEAR)
        assert found["target_lat"] == city.points["lat"]
    nearest = table(
        "--from",
        first,
        "--targets",
        places,
        "--dst",
        "lon,lat",
        "--dst-name",
        "name",
        "--nearest",
        4,
        "--inward",
    )
    assert nearest["distance"].to_pylist() == pytest.approx(np.sort(city.between[:, 0])[:4], **NEAR)
    rows = command("query", city.index, "--sources", places, "--targets", places).out.splitlines()[1:]
    assert np.array([row.split(",")[2:] for row in rows], float) == pytest.approx(city.between, **NEAR)

    lines = table("--pairs", pairs, "--geometry", "--along", "metres")
    assert json.loads(lines.schema.metadata[b"geo"])["primary_column"] == "geometry"
    command("query", city.index, "--pairs", pairs, "--path", "--output", tmp_path / "routes.geojson")
    features = json.loads((tmp_path / "routes.geojson").read_text())["features"]
    assert [
        shapely.length(flat(shapely.geometry.shape(each["geometry"]))) for each in features
    ] == pytest.approx(lines["metres"].to_pylist(), abs=0.5)


def test_results_are_exported_and_drawn(city, command, tmp_path):
    pyarrow.csv.write_csv(city.points, places := tmp_path / "places.csv")
    commands = {
        "LineString": (
            "apsp",
            "--sources-file",
            places,
            "--targets-file",
            places,
            "--nearest",
            2,
            "--inward",
            "--along",
            "metres",
        ),
        "Point": ("centrality",),
        "edges": ("betweenness", "--of", "edges"),
    }
    for kind, (name, *flags) in commands.items():
        result = tmp_path / name
        assert command(name, city.index, result, *flags).status == 0
        for ending in ("geojson", "parquet"):
            assert command("export", result, tmp_path / f"{name}.{ending}").status == 0
        rows = pq.read_table(tmp_path / f"{name}.parquet").to_pandas()
        assert pyogrio.read_info(tmp_path / f"{name}.geojson")["features"] == len(rows)
        shapes = shapely.from_wkb(rows.geometry)
        if kind == "LineString":
            assert shapely.length(flat(shapes)) == pytest.approx(rows.metres, **NEAR)
        else:
            roads = city.roads.to_pandas().sort_values("seconds")
            starts = roads.assign(
                vertex=roads.src,
                geometry=shapely.to_wkb(shapely.get_point(shapely.from_wkb(roads.geometry), 0)),
            )
            known = (
                starts[["vertex", "geometry"]].drop_duplicates()
                if kind == "Point"
                else roads.drop_duplicates(["src", "dst"])
            )
            assert len(rows.merge(known)) == min(len(rows), len(known))
        assert command("report", result, tmp_path / f"{name}.html").status == 0
        assert {"svg", "path"} <= Page(tmp_path / f"{name}.html").tags
    assert (
        sh.with_geometry(sh.centrality(city.index), city.index)["geometry"]
        == pq.read_table(tmp_path / "centrality.parquet")["geometry"]
    )
    assert command("report", city.index, tmp_path / "index.html").status == 0
    assert "cut off from it" in Page(tmp_path / "index.html").text
