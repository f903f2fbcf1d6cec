import numpy as np
import pytest

from spanhop_spark.arrays import Records
from spanhop_spark.errors import SpanhopError
from spanhop_spark.rounds import LocalMachines, broadcast_values, find_minima, merge, sort_table

CAP = 2**13


def skewed(n, seed=0):
    random = np.random.default_rng(seed)
    return Records(
        key=(300 * random.random(n) ** 8).astype(np.int64), value=random.permutation(n).astype(float)
    )


def test_a_machine_over_the_cap_stops_the_round():
    machines = LocalMachines(CAP)
    everything = machines.load(skewed(2000), 16).gather()
    with pytest.raises(SpanhopError, match=r"needs 31\.3KB .* over the cap of 8KB"):
        machines.run(everything.tally(lambda records: {"rows": len(records)}))


def test_the_driver_is_held_to_the_cap_too():
    machines = LocalMachines(CAP)
    with pytest.raises(SpanhopError, match="the driver received"):
        machines.run(machines.load(skewed(2000), 16).collect())


@pytest.mark.parametrize("seed", range(4))
def test_sort_orders_across_machines(seed):
    machines, records = LocalMachines(CAP), skewed(40_000, seed)
    ordered, splitters = sort_table(machines.load(records, 16), ("key", "value"), 16)
    assert len(splitters.keys) > 80
    assert np.array_equal(
        machines.fetch(ordered).value, records.value[np.lexsort((records.value, records.key))]
    )


def test_find_min_and_broadcast_climb_a_tree_of_several_levels():
    machines, records = LocalMachines(CAP), skewed(40_000)
    table = machines.load(records, 48)
    least = find_minima(table, ("key",), ("value",))
    assert len(least.tree.levels) > 2
    expected = np.full(300, np.inf)
    np.minimum.at(expected, records.key, records.value)
    assert np.array_equal(
        machines.fetch(broadcast_values(least, table, {"least": "value"})).least, expected[records.key]
    )


def test_tables_that_are_too_much_to_send_at_once_take_a_round_each():
    machines, records = LocalMachines(CAP), skewed(2000)
    table = machines.load(records, 20)
    copies = merge([table.select("key", "value") for _ in range(3)], ("value",))
    assert sorted(machines.fetch(copies).value) == sorted(records.value)
    assert sum(record.name == "merge" for record in machines.rounds) == 3
    assert max(record.max_machine_bytes for record in machines.rounds) <= CAP
