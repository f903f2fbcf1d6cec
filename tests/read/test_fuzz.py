"""Any bytes give a graph or an InputError. ``SPANHOP_FUZZ_RUNS`` sets how many are tried for each sample."""

import gzip
import math
import os
import random

import pytest

import spanhop_spark as sh
from spanhop_spark.settings import FORMATS
from tests.read.formats.test_formats import DECLARING, TSPLIB
from tests.read.formats.test_more_formats import SAMPLES
from tests.read.reading import load

SEEDS = {name: content for name, (content, _) in SAMPLES.items()} | DECLARING
SEEDS |= {
    "tsplib": TSPLIB.format("UPPER_ROW", "1 2 3"),
    "csv": 'Roads\nfrom;to;cost;reverse_cost\n"a b";c;1,5;-1\nc;d;2;3\n',
    "snap": "# Nodes: 3 Edges: 2\n1 2\n2 3.0\n",
    "counts": "3 2\n1 2 5\n2 3 1\n",
    "dicts": "1 2 {'weight': 4}\n2 3 {'weight': 1, 'a': 'b'}\n",
    "labelled": ",a,b,c\na,0,1,2\nb,1,0,\nc,2,,0\n",
    "jsonl": '{"src": 1, "dst": 2, "w": 3}\n{"src": "a", "dst": 2, "w": 1e3}\n',
    "records": '[{"src": 1, "dst": 2, "w": 3}, {"src": "a", "dst": 2, "w": 1}]',
    "columns": '{"src": [1, 2], "dst": {"0": 1}}',
    "c.gz": "1 2\n2 3\n",
}
PIECES = [
    *(bytes([byte]) for byte in b"\n\r\t ,;\"'{}[]<>#%*-.:0\\\0\xff"),
    b"1e999",
    b"9" * 30,
    b"9" * 5000,
    b"nan",
    b"\\ud800",
    "²٣\u2028".encode(),
]


def mutated(content, chance):
    for _ in range(chance.randint(1, 3)):
        start = chance.randrange(len(content) + 1)
        end = min(len(content), start + chance.choice([0, 0, 1, 1, 3, 12, 9999]))
        piece = chance.choice(
            [b"", chance.choice(PIECES), chance.choice(PIECES), content[start:end] * 2, chance.randbytes(2)]
        )
        content = content[:start] + piece + content[end:]
    return content


@pytest.mark.parametrize("name", SEEDS)
def test_damaged_files_give_a_graph_or_an_input_error(tmp_path, name):
    chance, path, outcomes = random.Random(name), tmp_path / name, set()
    whole = gzip.compress(SEEDS[name].encode(), mtime=0) if name.endswith(".gz") else SEEDS[name].encode()
    for run in range(int(os.environ.get("SPANHOP_FUZZ_RUNS", 60))):
        path.write_bytes(content := mutated(whole, chance) if run else whole)
        options = chance.choice(
            [{}, {}, {"unweighted": True}, {"skip_bad_rows": True}, {"format": chance.choice(FORMATS)}]
        )
        try:
            outcomes.add(
                all(0 <= weight < math.inf for weight in load(path, **options if run else {}).edges.values())
            )
        except sh.InputError:
            outcomes.add("refused")
        except Exception as error:
            raise AssertionError(f"{content[:300]!r} with {options}") from error
    assert outcomes == {True, "refused"}
