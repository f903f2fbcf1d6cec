import numpy as np
import pyarrow as pa
import pytest

from spanhop_spark.arrays import Records, concatenate
from spanhop_spark.engine.tasks import from_blocks, records_of
from spanhop_spark.engine.tasks._blocks import to_blocks


def test_blocks_arrive_in_their_senders_order_however_they_are_fetched():
    records = Records(a=np.arange(200_000), b=np.arange(200_000).astype("S7"))
    to = np.array([5])
    sent = [
        batch
        for sender, part in enumerate((records[:150_000], records[150_000:]))
        for batch in to_blocks(part, np.array([len(part)]), to, to, 9, sender)
    ]
    rows = pa.Table.from_batches(sent)
    shuffled = rows.take(np.random.default_rng(0).permutation(len(rows))).to_batches(3)
    ((machine, tables),) = from_blocks(shuffled, {9: records.emptied()})
    assert machine == 5
    assert np.array_equal(tables[9].a, records.a)
    assert np.array_equal(tables[9].b, records.b)


@pytest.mark.parametrize("bits", [0, 1, 8, 9, 13, 17, 25, 29, 33, 41, 45, 49, 57, 64])
def test_a_long_block_takes_only_the_digits_that_its_values_differ_in_and_loses_nothing(bits):
    random, to = np.random.default_rng(bits), np.array([0, 1])
    spread = random.integers(2**bits, size=3000, dtype=np.uint64).view(np.int64)
    records = Records(
        wide=spread - 77, half=spread.astype(np.int32), real=spread.view(np.float64), flag=spread > 0
    )
    sent = [*to_blocks(records[:2990], np.array([991, 1999]), to, to, 9, sender=0)]
    sent += to_blocks(records[2990:], np.array([10]), to[1:], to[1:], 9, sender=1)
    rows = pa.Table.from_batches(sent).combine_chunks()
    arrived = concatenate([tables[9] for _, tables in from_blocks(rows.to_batches(), {9: records.emptied()})])
    fetched = list(zip(*rows.select(["machine", "position", "block"]).to_pydict().values(), strict=True))
    wide = 8 if bits > 48 else -(-bits // 4) / 2
    assert sum(len(row[2]) for row in fetched) <= 3000 * (2 * wide + min(wide, 4) + 1) + 300
    for found in (arrived, records_of(fetched, records.emptied())):
        assert all(
            getattr(found, name).tobytes() == column.tobytes() for name, column in vars(records).items()
        )


@pytest.mark.parametrize(("most", "each"), [(1, 0), (100, 1.5), (2**20, 3.5)])
def test_weights_that_are_whole_numbers_take_few_bytes(most, each):
    records, to = Records(weight=np.random.default_rng(0).integers(1, most + 1, 3000) * 1.0), np.array([0])
    (batch,) = to_blocks(records, np.array([3000]), to, to, 9, sender=0)
    assert len(batch["block"][0].as_py()) <= 3000 * each + 20
    assert np.array_equal(next(from_blocks([batch], {9: records.emptied()}))[1][9].weight, records.weight)
