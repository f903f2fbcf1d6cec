"""``spanhop query``. One pair is answered here, with as little imported as can be."""

from __future__ import annotations

import json
import math
import sys
from argparse import Namespace

from spanhop_spark.cli._arguments import as_point, refuse_without
from spanhop_spark.cli._output_file import is_geojson, is_parquet
from spanhop_spark.cli._summary import VIRTUAL_EDGES_NOTE, plain_number
from spanhop_spark.common import printable
from spanhop_spark.errors import InputError
from spanhop_spark.query import Index, numbered_index, open_index


def run_query(arguments: Namespace) -> None:
    _check(arguments)
    index = open_index(arguments.index)
    if arguments.path and index.manifest.get("virtual_edges"):
        print(f"warning: {VIRTUAL_EDGES_NOTE}", file=sys.stderr)
    if arguments.u is None or any(as_point(index.manifest, end) for end in (arguments.u, arguments.v)):
        from spanhop_spark.cli._batches import answer

        answer(numbered_index(index), arguments)
    elif arguments.max_snap is not None or arguments.snap_distances:
        refuse_without(arguments, "coordinates on a map", "max_snap", "snap_distances")
    elif arguments.json:
        print(json.dumps(_describe(index, arguments.u, arguments.v, arguments.path, arguments.along)))
    else:
        _print_pair(index, arguments.u, arguments.v, arguments.path, arguments.along)


def _check(arguments: Namespace) -> None:
    kinds = [arguments.u, arguments.pairs, arguments.source, arguments.sources]
    if sum(kind is not None for kind in kinds) != 1 or (arguments.u is None) != (arguments.v is None):
        raise InputError("ask one thing: two vertices U V, --pairs FILE, --from U, or --sources FILE")
    is_one, has_pairs, has_source, has_sources = (kind is not None for kind in kinds)
    has_targets = arguments.targets is not None
    takes_lines = is_parquet(arguments.output) or is_geojson(arguments.output)
    is_csv = not (arguments.json or takes_lines)
    rules = [
        (is_one or has_pairs, "two vertices U V, or with --pairs FILE", ["path", "along"]),
        (has_source or has_sources, "--sources FILE or --from U", ["targets"]),
        (has_source, "--from U", ["nearest", "within", "inward"]),
        (not is_one, "--pairs, --from or --sources", ["output", "raw"]),
        (is_csv, "output as CSV", ["raw"]),
        (arguments.output, "--output FILE", ["overwrite"]),
        (has_pairs, "--pairs FILE", ["keep", "output_column"]),
        (not is_one, "the name of a table in Spark's catalog", ["master", "remote", "conf", "spark_log"]),
        (has_pairs and takes_lines, "--pairs FILE, and an --output in .parquet or .geojson", ["geometry"]),
        (not has_sources, "U V, --pairs or --from", ["snap_distances"]),
        (has_sources, "--sources FILE", ["allow_large"]),
        (has_pairs or has_sources, "--pairs FILE or --sources FILE", ["src"]),
        (has_pairs or has_targets, "--pairs FILE or --targets FILE", ["dst"]),
        (has_source and has_targets, "--from U and --targets FILE", ["dst_name"]),
        (has_pairs or has_sources or has_targets, "a file of ids", ["header", "encoding", "strict"]),
    ]
    for is_there, needed, settings in rules:
        if not is_there:
            refuse_without(arguments, needed, *settings)
    if arguments.json and takes_lines:
        kind = "Parquet" if is_parquet(arguments.output) else "GeoJSON"
        raise InputError(f"{arguments.output} would be {kind}, so it cannot go with --json")
    if is_geojson(arguments.output) and not has_pairs:
        raise InputError("GeoJSON is for the routes of --pairs FILE; for other results, see 'spanhop export'")
    for flag, value in (("--nearest", arguments.nearest), ("--within", arguments.within)):
        if value is not None and not value >= 0:
            raise InputError(f"{flag} must be a number and must not be negative, not {value:g}")


def _print_pair(index: Index, u: str, v: str, with_path: bool, along: list[str] | None) -> None:
    sums = _sums(index, u, v, along, taken=[]).values()
    print(
        plain_number(index.distance(u, v)),
        *("" if each is None else plain_number(each) for each in sums),
        sep="\t",
    )
    if with_path:
        for src, dst, weight in numbered_index(index).legs(u, v):
            print(printable(str(src)), printable(str(dst)), plain_number(weight), sep="\t")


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
    """The sum of each column of ``along`` over the route, under a name that is not ``taken``."""
    if not along:
        return {}
    import numpy as np

    from spanhop_spark.query.bulk import RouteColumns

    numbered = numbered_index(index)
    routes = RouteColumns.of(numbered, paths=False, along=along, taken=taken)
    with numbered.checking():
        sources, targets = (np.array([numbered.number(end)]) for end in (u, v))
        ((_, columns),) = routes.for_pairs(numbered, sources, targets)
    return {field.name: column[0].as_py() for field, column in zip(routes.fields, columns, strict=True)}
