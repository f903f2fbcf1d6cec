"""What the commands that run Spark have in common."""

from __future__ import annotations

import logging
import os
import time
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import fields
from typing import Any, TypeVar, cast

from spanhop_spark.engine import Engine, engine_for, explained, spark_session
from spanhop_spark.ingest import GraphInput, ReadOptions, open_files, read_graph
from spanhop_spark.pipelines import Checkpoints, Memory
from spanhop_spark.store import Destination
from spanhop_spark.text import Choice

log = logging.getLogger("spanhop")
Settings = TypeVar("Settings")


@contextmanager
def running_engine(arguments: Namespace) -> Iterator[Engine]:
    if "PYSPARK_GATEWAY_PORT" not in os.environ:
        log.info("starting Spark")
    with (
        spark_session(arguments.master, dict(arguments.conf), arguments.spark_log) as spark,
        explained("Spark failed"),
    ):
        yield engine_for(spark)


def settings_of(kind: type[Settings], arguments: Namespace) -> Settings:
    """Each field is a flag."""
    return kind(**{field.name: getattr(arguments, field.name) for field in fields(cast(Any, kind))})


def memory_of(arguments: Namespace) -> Memory:
    return Memory.of(arguments.machine_memory, arguments.gamma, arguments.coordinator_memory)


def read_input(engine: Engine, arguments: Namespace) -> GraphInput:
    options = ReadOptions(
        format=arguments.format,
        choice=Choice(arguments.src, arguments.dst, arguments.weight, arguments.unweighted),
        vertices=arguments.vertices,
        header=arguments.header,
        encoding=arguments.encoding,
        decimal=arguments.decimal,
    )
    started = time.perf_counter()
    graph_input = read_graph(
        engine,
        open_files(engine, arguments.input, options),
        arguments.skip_bad_rows,
        getattr(arguments, "directed", False),
    )
    log.info("read %s rows  (%.1f s)", f"{graph_input.census.rows:,}", time.perf_counter() - started)
    return graph_input


@contextmanager
def checkpoints_for(engine: Engine, output: str, kind: str, arguments: Namespace) -> Iterator[Checkpoints]:
    """Check the output's place first, so that a refusal comes before the work."""
    destination = Destination(engine.files, output, kind, arguments.overwrite)
    checkpoints = Checkpoints.of(destination, arguments.checkpoint_dir, arguments.resume)
    with checkpoints.kept_on_failure():
        yield checkpoints
