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

from pyspark.sql import SparkSession

from spanhop_spark._failures import explained
from spanhop_spark._session import session
from spanhop_spark._settings import Memory
from spanhop_spark.ingest._files import open_files
from spanhop_spark.ingest._input import Input, read
from spanhop_spark.ingest._source import ReadOptions
from spanhop_spark.mpc._stages import Stages
from spanhop_spark.text._columns import Choice

log = logging.getLogger("spanhop")
Settings = TypeVar("Settings")


@contextmanager
def spark_for(arguments: Namespace) -> Iterator[SparkSession]:
    if "PYSPARK_GATEWAY_PORT" not in os.environ:
        log.info("starting Spark")
    with (
        session(arguments.master, dict(arguments.conf), arguments.spark_log) as spark,
        explained("Spark failed"),
    ):
        yield spark


def settings_of(kind: type[Settings], arguments: Namespace) -> Settings:
    """Each field is a flag."""
    return kind(**{field.name: getattr(arguments, field.name) for field in fields(cast(Any, kind))})


def memory_of(arguments: Namespace) -> Memory:
    return Memory.of(arguments.machine_memory, arguments.gamma, arguments.coordinator_memory)


def read_input(spark: SparkSession, arguments: Namespace) -> Input:
    options = ReadOptions(
        format=arguments.format,
        choice=Choice(arguments.src, arguments.dst, arguments.weight, arguments.unweighted),
        vertices=arguments.vertices,
        header=arguments.header,
        encoding=arguments.encoding,
        decimal=arguments.decimal,
    )
    started = time.perf_counter()
    given = read(Stages(spark), open_files(spark, arguments.input, options), arguments.skip_bad_rows)
    log.info("read %s rows  (%.1f s)", f"{given.census.rows:,}", time.perf_counter() - started)
    return given
