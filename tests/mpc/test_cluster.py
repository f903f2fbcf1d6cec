import numpy as np
import pytest

from spanhop_spark.errors import SpanhopError
from spanhop_spark.mpc._local import LocalCluster
from spanhop_spark.mpc._records import Records
from spanhop_spark.mpc._sort import sort
from spanhop_spark.mpc._trees import broadcast, find_min

CAP = 2**13


def skewed(n, seed=0):
    random = np.random.default_rng(seed)
    return Records(
        key=(300 * random.random(n) ** 8).astype(np.int64), value=random.permutation(n).astype(float)
    )


def test_a_machine_over_the_cap_stops_the_round():
    cluster = LocalCluster(CAP)
    everything = cluster.load(skewed(2000), 16).gather()
    with pytest.raises(SpanhopError, match=r"needs 31\.3KB .* over the cap of 8KB"):
        cluster.run(everything.tally(lambda records: {"rows": len(records)}))


def test_the_driver_is_held_to_the_cap_too():
    cluster = LocalCluster(CAP)
    with pytest.raises(SpanhopError, match="the driver received"):
        cluster.run(cluster.load(skewed(2000), 16).collect())


@pytest.mark.parametrize("seed", range(4))
def test_sort_orders_across_machines(seed):
    cluster, records = LocalCluster(CAP), skewed(40_000, seed)
    ordered, splitters = sort(cluster.load(records, 16), ("key", "value"), 16)
    assert len(splitters.keys) > 80
    assert np.array_equal(
        cluster.fetch(ordered).value, records.value[np.lexsort((records.value, records.key))]
    )


def test_find_min_and_broadcast_climb_a_tree_of_several_levels():
    cluster, records = LocalCluster(CAP), skewed(40_000)
    table = cluster.load(records, 48)
    least = find_min(table, ("key",), ("value",))
    assert len(least.tree.levels) > 2
    expected = np.full(300, np.inf)
    np.minimum.at(expected, records.key, records.value)
    assert np.array_equal(
        cluster.fetch(broadcast(least, table, {"least": "value"})).least, expected[records.key]
    )
