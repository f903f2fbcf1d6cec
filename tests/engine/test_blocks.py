import numpy as np
import pyarrow as pa

from spanhop_spark.common import Records
from spanhop_spark.engine import _blocks


def test_blocks_arrive_in_their_senders_order_however_they_are_fetched():
    records = Records(a=np.arange(200_000), b=np.arange(200_000).astype("S7"))
    to = np.array([5])
    sent = [
        batch
        for sender, part in enumerate((records[:150_000], records[150_000:]))
        for batch in _blocks.pack(part, np.array([len(part)]), to, to, 9, sender)
    ]
    rows = pa.Table.from_batches(sent)
    shuffled = rows.take(np.random.default_rng(0).permutation(len(rows))).to_batches(3)
    ((machine, tables),) = _blocks.unpack(shuffled, {9: records.emptied()})
    assert machine == 5
    assert np.array_equal(tables[9].a, records.a)
    assert np.array_equal(tables[9].b, records.b)
