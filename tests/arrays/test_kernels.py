import numpy as np
import pytest
from scipy import stats

from spanhop_spark.arrays import coin, locate, look_up, minima, order, order_of_runs, ranks, salt, uniform

KINDS = {
    "small": lambda random, n: random.integers(-3, 9, n).astype(np.int32),
    "wide": lambda random, n: random.choice(random.integers(-(2**63), 2**63 - 1, 40), n),
    "float": lambda random, n: random.choice([-1.5, 0.0, 2.0, 1e300], n),
    "text": lambda random, n: random.choice(np.array([b"", b"a", b"ab", b"b"]), n),
}
KEYS = [("small",), ("wide",), ("small", "small"), ("wide", "wide"), ("text", "small", "float")]


def columns(kinds, n, seed):
    random = np.random.default_rng(seed)
    return [KINDS[kind](random, n) for kind in kinds]


def tuples(arrays):
    return list(zip(*(array.tolist() for array in arrays), strict=True))


@pytest.mark.parametrize("kinds", KEYS)
@pytest.mark.parametrize("n", [0, 1, 3000])
def test_the_kernels_agree_with_plain_python(kinds, n):
    key, wanted, by = columns(kinds, n, 0), columns(kinds, n, 1), columns(("float", "small"), n, 2)
    rows, costs, where = tuples(key), tuples(by), np.arange(n) % 3 > 0
    assert order(key).tolist() == order_of_runs(key).tolist() == sorted(range(n), key=rows.__getitem__)

    least = {rows[i]: i for i in sorted(np.flatnonzero(where), key=lambda i: (costs[i], i), reverse=True)}
    found = minima(key, by, where)
    assert found.tolist() == sorted(least.values())

    places = {rows[i]: place for place, i in enumerate(found[::2])}
    distinct = [column[found[::2]] for column in key]
    assert look_up(distinct, wanted).tolist() == [places.get(row, -1) for row in tuples(wanted)]

    splitters = [column[order(distinct)] for column in distinct]
    assert locate(splitters, wanted).tolist() == [sum(s <= row for s in places) for row in tuples(wanted)]


@pytest.mark.parametrize("kind", ["small", "wide"])
def test_ranks_are_those_of_a_stable_sort(kind):
    (column,) = columns([kind], 500, 0)
    assert (
        ranks(column).tolist()
        == (stats.rankdata(np.unique(column, return_inverse=True)[1], "ordinal") - 1).tolist()
    )


def test_draws_are_uniform_independent_and_the_same_for_any_id_width():
    ids = np.arange(-20_000, 20_000)
    first, second = uniform(ids, salt(0, 1)), uniform(ids, salt(0, 2))
    assert stats.kstest(first, "uniform").pvalue > 0.001
    assert abs(np.corrcoef(first, second)[0, 1]) < 0.02
    assert abs(np.corrcoef(first[1:], first[:-1])[0, 1]) < 0.02
    assert np.array_equal(coin(ids.astype(np.int32), salt(0, 1), 0.3), first < 0.3)
