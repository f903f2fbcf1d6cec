"""``inward``, ``include_self`` and ``decay`` by every method, against SciPy."""

import numpy as np
import pyarrow as pa
import pytest

import spanhop_spark as sh
from tests.graphs import Edges, generate, store
from tests.query.bulk.cases import cases, check_route, radius_between
from tests.query.bulk.test_centrality import by_definition


def named_places(case):
    """Several share a vertex, and some a name too."""
    vertices = case.random.choice(case.ids[: len(case.ids) // 2 + 1], len(case.ids)).tolist()
    return list(zip(vertices, case.random.choice(["a", "b", "c"], len(vertices)).tolist(), strict=True))


def as_argument(places, is_named):
    table = pa.table({"node": [vertex for vertex, _ in places], "shop": [name for _, name in places]})
    return sh.places(table, name="shop" if is_named else None)


def expected_rows(case, sources, targets, inward, include_self, within, nearest):
    """A place with no name has the name ""."""
    number, rows = {vertex: i for i, vertex in enumerate(case.ids.tolist())}, []
    true = case.true.T if inward else case.true
    for at, source in enumerate(sources):
        others = list(targets)
        if not include_self and not (source[1] and targets[0][1]):
            others = [each for each in others if each[0] != source[0]]
        elif not include_self and sources[:at].count(source) < others.count(source):
            others.remove(source)
        found = sorted((true[number[source[0]], number[vertex]], vertex, name) for vertex, name in others)
        if within is not None or nearest:
            found = [each for each in found if each[0] < np.inf and (within is None or each[0] <= within)]
        rows += [(*source, *each) for each in found[:nearest]]
    return sorted(rows)


@pytest.mark.parametrize(
    ("weights", "directed"), [("unit", True), ("ties", True), ("zeros", True), ("ties", False)]
)
def test_places_inward_and_without_themselves(weights, directed):
    methods = set()
    for case in cases(weights, directed):
        random = case.random
        radius, count = radius_between(case.true, random), int(random.integers(1, 5))
        for within, nearest in ((None, None), (radius, None), (None, count), (radius, count)):
            inward, include_self, *are_named = (random.random(4) < [0.75, 0.3, 0.6, 0.6]).tolist()
            first = named_places(case)
            sets = [first, first if random.random() < 0.5 else named_places(case)[: random.integers(1, 9)]]
            settings = {"inward": inward, "include_self": include_self, "within": within, "nearest": nearest}
            result = sh.apsp(
                case.index, *map(as_argument, sets, are_named), paths=True, along="metres", **settings
            )
            rows = result.to_arrow().to_pylist()
            sets = [
                each if named else sorted({(v, "") for v, _ in each})
                for each, named in zip(sets, are_named, strict=True)
            ]
            names = ("source", "source_name", "distance", "vertex", "target_name")
            assert sorted(tuple(row.get(name, "") for name in names) for row in rows) == expected_rows(
                case, *sets, **settings
            )
            for row in rows[:: len(rows) // 15 + 1]:
                check_route(
                    row | {"source": row["vertex"], "vertex": row["source"]} if inward else row, case.arcs
                )
            methods |= {result.manifest["method"]} if inward else set()
    assert len(methods) == 5


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("weights", ["unit", "ties", "uniform"])
def test_centrality_inward_and_with_decay(weights, directed):
    methods = set()
    for case in cases(weights, directed):
        jobs, radius = case.random.integers(100, size=len(case.ids)), radius_between(case.true, case.random)
        for within, decay in ((None, 2), (radius, 0.5), (radius, "linear"), (None, None)):
            true = case.true.T if (inward := case.random.random() < 0.7) else case.true
            values = pa.table({"id": case.ids, "jobs": jobs})
            result = sh.centrality(case.index, within=within, values=values, inward=inward, decay=decay)
            expected = by_definition(true, within, jobs)
            if decay:
                shares = 1 - true / (radius or 1) if decay == "linear" else 0.5 ** (true / decay)
                expected["jobs"] = np.where(true <= (np.inf if within is None else within), shares, 0) @ jobs
            for name, column in expected.items():
                np.testing.assert_allclose(
                    result.to_arrow()[name], column, rtol=1e-11, atol=1e-9, err_msg=name
                )
            methods.add(result.manifest["method"].split()[0])
    assert methods >= {"a", "breadth-first" if weights == "unit" else "sweeps"}


def test_samples_estimate_values_that_decay(tmp_path):
    edges = generate("sparse", 1500, "unit")
    index, ids = store(edges, tmp_path), edges.vertices()
    arguments = {"values": pa.table({"id": ids, "jobs": ids % 10}), "decay": 2}
    exact, estimated = sh.centrality(index, **arguments), sh.centrality(index, samples=400, **arguments)
    np.testing.assert_allclose(estimated.to_arrow()["jobs"], exact.to_arrow()["jobs"], rtol=0.15)
    assert 0 < estimated.manifest["sampling_error"]["columns"]["jobs"] < 0.05


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"decay": "linear"}, "needs a radius"),
        ({"decay": 0}, "a distance above 0"),
        ({"decay": "exp"}, '"linear" or'),
        ({"decay": 2}, "decay goes with values"),
    ],
)
def test_a_bad_decay_is_refused(tmp_path, arguments, message):
    with pytest.raises(sh.InputError, match=message):
        sh.centrality(store(Edges.of([(1, 2, 1.0)]), tmp_path), **arguments)


def test_the_commands_measure_inward(command, tmp_path):
    ring = Edges.of([(1, 2, 1.0), (2, 3, 2.0), (3, 1, 4.0)])
    sh.spanner(ring.table(), directed=True).save(index := tmp_path / "index")
    assert command("query", index, "--from", 1, "--inward").out.split() == [
        "source,target,distance",
        "1,1,0",
        "1,2,6",
        "1,3,4",
    ]
    assert command("query", index, "--from", 1, "--inward", "--nearest", 1).out.split()[1:] == ["1,3,4"]
    said = command("apsp", index, tmp_path / "out", "--nearest", 1, "--inward", "--no-include-self").out
    assert "3 from 3 sources to the 1 nearest of 3 targets, and none from a source to itself\ninward" in said
