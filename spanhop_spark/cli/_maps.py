"""``spanhop roads`` and ``spanhop export``: a map's roads as a table, and a result with its geometry."""

from __future__ import annotations

import itertools
import math
from argparse import Namespace
from collections.abc import Iterator

import pyarrow as pa

from spanhop_spark.cli._output_file import check_output, is_geojson, is_parquet
from spanhop_spark.cli._running import Run
from spanhop_spark.cli._tables import Output
from spanhop_spark.common import count, printable
from spanhop_spark.engine import Engine, InMemory, InProcessEngine
from spanhop_spark.errors import InputError
from spanhop_spark.geo import needing_the_extra, read_roads
from spanhop_spark.query import NumberedIndex
from spanhop_spark.read import typed_source
from spanhop_spark.settings import MapSettings
from spanhop_spark.store import Manifest, read_description

_ROWS_AT_A_TIME = 2**14


def run_roads(arguments: Namespace) -> None:
    settings, output = MapSettings.of(vars(arguments)), arguments.file

    def write(engine: Engine) -> str:
        if isinstance(engine, InProcessEngine):
            _check_file(output, arguments.map, arguments.overwrite)
        roads = read_roads(engine, arguments.map, settings)
        if isinstance(roads, InMemory):
            _check_file(output, arguments.map, arguments.overwrite)
            batches = (pa.table(batch) for batch in roads.table.to_batches())
            Output(output).write(roads.table.schema, batches)
            return f"{count(len(roads.table), 'open direction')} in {output}"
        if engine.files.exists(output):
            raise InputError(f"{output} exists; the executors write a new folder of Parquet, so name another")
        roads.frame.write.parquet(engine.files.qualified(output))
        return f"a folder of Parquet, {output}"

    print(printable(f"roads     {Run(arguments).do(write)}"))


def run_export(arguments: Namespace) -> None:
    _check_file(arguments.file, arguments.result, arguments.overwrite, arguments.index)
    manifest, _ = read_description(arguments.result)
    tables = rows_on_a_map(arguments.result, manifest, index_of_result(arguments, manifest))
    first = next(tables)
    Output(arguments.file).write(first.schema, itertools.chain([first], tables))
    print(printable(arguments.file))


def _check_file(output: str, source: str, overwrite: bool, *others: str | None) -> None:
    if not (is_parquet(output) or is_geojson(output)):
        raise InputError(f"{output} must end in .parquet or .geojson")
    check_output(output, source, *others, overwrite=overwrite)


def index_of_result(arguments: Namespace, manifest: Manifest) -> NumberedIndex:
    """The one that the user names, or else the one from which the result was made."""
    if arguments.index:
        return NumberedIndex.open(arguments.index)
    try:
        return NumberedIndex.open(manifest["parameters"]["index"])
    except (InputError, KeyError):
        raise InputError("the result's index was not found; name it with --index") from None


def rows_on_a_map(
    result: str, manifest: Manifest, index: NumberedIndex, most_routes: int | None = None
) -> Iterator[pa.Table]:
    """A saved result's rows with their geometry, in one table or more. Of many routes, a sample may do."""
    with needing_the_extra():
        from spanhop_spark.geo.results import with_shapes
    if manifest["kind"] in ("index", "hopset"):
        raise InputError(f"{result} holds no rows of a query; 'spanhop roads' writes the roads of a map")
    engine = InProcessEngine()
    source = typed_source(engine, f"{result}/{manifest['kind']}")
    assert source is not None
    schema = pa.schema((each.name, each.kind) for each in engine.columns_of(source))
    yield with_shapes(schema.empty_table(), manifest, index)
    step = math.ceil(manifest["rows"] / most_routes) if most_routes and manifest["algorithm"] == "apsp" else 1
    for whole in engine.batches(source):
        batch = whole[::step] if step > 1 else whole
        for first in range(0, len(batch), _ROWS_AT_A_TIME):
            yield with_shapes(
                pa.table(batch[first : first + _ROWS_AT_A_TIME].columns, schema=schema), manifest, index
            )
