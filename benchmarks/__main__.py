"""``python -m benchmarks [PART[:CASE] ...]``. Exits with 1 if a target is missed."""

import sys
from importlib import import_module

from benchmarks.harness import Bench

PARTS = (
    "construction",
    "primitives",
    "weighted",
    "stretch",
    "queries",
    "labels",
    "directed",
    "hierarchy",
    "bulk",
    "flows",
    "maps",
    "reading",
    "searches",
    "hopsets",
    "algorithms",
    "engines",
    "theorem",
    "recovery",
    "races",
    "beyond_memory",
)


def main(wanted: list[str]) -> int:
    if unknown := [name for name in wanted if name.partition(":")[0] not in PARTS]:
        sys.exit(f"no part {unknown[0]}; there are {', '.join(PARTS)}")
    with Bench.start() as bench:
        for name in wanted or PARTS:
            part, _, only = name.partition(":")
            for case in import_module(f"benchmarks.{part}").CASES:
                if only in ("", case.__name__):
                    case(bench)
    return 1 if bench.missed else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
