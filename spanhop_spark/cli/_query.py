"""``spanhop query``. One pair is answered here, with as little imported as can be."""

from __future__ import annotations

import json
import math
import sys
from argparse import Namespace

from spanhop_spark.cli._summary import VIRTUAL
from spanhop_spark.common import printable
from spanhop_spark.errors import InputError
from spanhop_spark.index import Index, numbered_index, open_index


def run(arguments: Namespace) -> None:
    _check(arguments)
    index = open_index(arguments.index)
    if arguments.path and index.manifest.get("virtual_edges"):
        print(f"warning: {VIRTUAL}", file=sys.stderr)
    if arguments.u is None:
        from spanhop_spark.cli._batches import answer

        answer(numbered_index(index), arguments)
    elif arguments.json:
        print(json.dumps(_describe(index, arguments.u, arguments.v, arguments.path, arguments.along)))
    else:
        sums = _sums(index, arguments.u, arguments.v, arguments.along, taken=[]).values()
        numbers = (
            "" if each is None else _number(each)
            for each in (index.distance(arguments.u, arguments.v), *sums)
        )
        print(*numbers, sep="\t")
        for src, dst, weight in (
            numbered_index(index).legs(arguments.u, arguments.v) if arguments.path else ()
        ):
            print(printable(str(src)), printable(str(dst)), _number(weight), sep="\t")


def _check(arguments: Namespace) -> None:
    kinds = [arguments.u, arguments.pairs, arguments.source, arguments.sources]
    if sum(kind is not None for kind in kinds) != 1 or (arguments.u is None) != (arguments.v is None):
        raise InputError("ask one thing: two vertices U V, --pairs FILE, --from U, or --sources FILE")
    for value, needed, message in (
        (
            arguments.path,
            arguments.u or arguments.pairs,
            "--path goes with two vertices U V, or with --pairs FILE",
        ),
        (
            arguments.along,
            arguments.u or arguments.pairs,
            "--along goes with two vertices U V, or with --pairs FILE",
        ),
        (arguments.nearest is not None, arguments.source, "--nearest goes with --from U"),
        (arguments.within is not None, arguments.source, "--within goes with --from U"),
        (
            arguments.targets,
            arguments.sources or arguments.source,
            "--targets goes with --sources FILE or --from U",
        ),
    ):
        if value and needed is None:
            raise InputError(message)
    for flag, value in (("--nearest", arguments.nearest), ("--within", arguments.within)):
        if value is not None and not value >= 0:
            raise InputError(
                f"{flag} must not be negative, not {value:g}" if value < 0 else f"{flag} must be a number"
            )
    if arguments.output and arguments.u is not None:
        raise InputError("--output goes with --pairs, --from or --sources")


def _describe(index: Index, u: str, v: str, with_path: bool, along: list[str] | None) -> dict[str, object]:
    lower, upper = index.interval(u, v)
    reachable = upper < math.inf
    answer: dict[str, object] = {
        "source": numbered_index(index).stored_id(u),
        "target": numbered_index(index).stored_id(v),
        "reachable": reachable,
    }
    # JSON has no infinity.
    answer |= {
        name: value if reachable else None
        for name, value in (("distance", upper), ("lower", lower), ("upper", upper))
    }
    if with_path:
        answer |= {"path": index.path(u, v), "edges": numbered_index(index).legs(u, v)}
    return answer | _sums(index, u, v, along, taken=list(answer))


def _sums(index: Index, u: str, v: str, along: list[str] | None, taken: list[str]) -> dict[str, float | None]:
    if not along:
        return {}
    import numpy as np

    from spanhop_spark.bulk import RouteColumns

    numbered = numbered_index(index)
    routes = RouteColumns.of(numbered.searcher, paths=False, along=along, taken=taken)
    with numbered.checking():
        ((_, columns),) = routes.for_pairs(
            numbered.searcher, *(np.array([numbered.number(end)]) for end in (u, v))
        )
    return {field.name: column[0].as_py() for field, column in zip(routes.fields, columns, strict=True)}


def _number(value: float) -> str:
    return repr(value).removesuffix(".0")
