"""Maps and coordinates on Spark, which must give the rows that this process gives."""

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import spanhop_spark as sh
from tests.geo.towns import LAT, LON, Inserted, points_near, town

ENDS = {"src": ("lon", "lat"), "dst": ("to_lon", "to_lat")}


@pytest.fixture(scope="module")
def roads(tmp_path_factory):
    return sh.roads(town(tmp_path_factory.mktemp("map") / "town.osm", 6))


@pytest.fixture(scope="module")
def index(roads, tmp_path_factory):
    sh.spanner(roads).save(folder := tmp_path_factory.mktemp("map") / "index")
    return folder


def test_a_dataframe_of_roads_answers_a_dataframe_of_coordinates(spark, roads, tmp_path):
    points = points_near(6, 30, 2)
    pairs = points.append_column("to_lon", points["lon"][::-1]).append_column("to_lat", points["lat"][::-1])
    sh.spanner(spark.createDataFrame(roads.to_pandas())).save(index := tmp_path / "index")
    asked = {**ENDS, "along": "metres", "geometry": True, "paths": True, "snap_distances": True}
    found = sh.with_distances(spark.createDataFrame(pairs.to_pandas()), index, **asked).toArrow()
    assert found.to_pylist() == sh.with_distances(pairs, index, **asked).to_pylist()
    true = Inserted(roads, points)
    between = true.distances[true.first :, true.first :]
    assert found["distance"].to_pylist() == pytest.approx(between[:, ::-1].diagonal(), rel=1e-4, abs=0.01)


def test_a_point_off_the_map_fails_the_action_or_gives_null(spark, index):
    pairs = spark.createDataFrame([(LON, LAT, LAT, LON)], [*ENDS["src"], *ENDS["dst"]])
    with pytest.raises(Exception, match="seem to be swapped"):
        sh.with_distances(pairs, index, **ENDS).collect()
    assert sh.with_distances(pairs, index, **ENDS, strict=False).first().distance is None


@pytest.mark.parametrize("job", ["matrix", "nearest", "values", "trips"])
def test_places_give_the_same_rows(spark, index, job, tmp_path):
    points = points_near(6, 20, 3).to_pandas().assign(jobs=range(20))
    points = points.assign(to_lon=points.lon.values[::-1], to_lat=points.lat.values[::-1])

    def rows(table, **where):
        places = sh.places(table, lon="lon", lat="lat", name="name")
        values = {"values": sh.places(table, lon="lon", lat="lat"), "value_columns": "jobs"}
        result = {
            "matrix": lambda: sh.apsp(index, places, places, along="metres", **where),
            "nearest": lambda: sh.apsp(index, places, places, nearest=2, paths=True, **where),
            "values": lambda: sh.centrality(index, within=60, **values, **where),
            "trips": lambda: sh.betweenness(index, of="edges", trips=table, **ENDS, count="jobs", **where),
        }[job]()
        assert ("on Spark" in result.manifest["ran"]) == bool(where)
        return sorted(result.to_arrow().to_pylist(), key=lambda row: str(list(row.values())[:-1]))

    on_spark, here = rows(spark.createDataFrame(points), checkpoint_dir=tmp_path), rows(points)
    assert on_spark == ([pytest.approx(row) for row in here] if job == "trips" else here)


def test_the_executors_split_overtures_segments(spark, roads, command, tmp_path):
    segments = [
        {
            "geometry": row["geometry"],
            "subtype": "road",
            "class": "residential",
            "connectors": [
                {"connector_id": str(row[end]), "at": float(end == "dst")} for end in ("src", "dst")
            ],
        }
        for row in roads.to_pylist()
    ]
    pq.write_table(pa.Table.from_pylist(segments), path := tmp_path / "segments.parquet")
    expected = sorted(map(str, sh.roads(pq.read_table(path)).to_pylist()))
    split = sh.roads(spark.read.parquet(str(path)))
    assert sorted(map(str, split.toArrow().to_pylist())) == expected
    assert len(expected) == 2 * len(roads)

    pair = pa.table({"lon": [LON], "lat": [LAT], "to_lon": [LON + 0.007], "to_lat": [LAT + 0.005]})
    on_spark, here = sh.spanner(spark.read.parquet(str(path))), sh.spanner(pq.read_table(path))
    assert sh.with_distances(pair, on_spark, **ENDS) == sh.with_distances(pair, here, **ENDS)
