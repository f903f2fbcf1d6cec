"""The default memory limits, which follow from the executors' memory and the driver's."""

from __future__ import annotations

import os

from pyspark import SparkContext

from spanhop_spark.engine._interface import Engine

# Beside its records, a Python worker needs this many caps at most for copies and temporary arrays.
CAPS_PER_WORKER = 6


def is_local(master: str) -> bool:
    return master.split("[")[0] == "local"


def cap_from_executors(context: SparkContext) -> int:
    conf = context.getConf()
    if is_local(str(context.master)):
        # The one executor is the driver's JVM. The workers share what it leaves of this computer's memory.
        heap = _bytes(context, conf.get("spark.driver.memory", "1g"))
        spare = max(physical_memory() - heap, heap // 2)
        return min(heap // 2, spare // context.defaultParallelism // CAPS_PER_WORKER)
    memory = conf.get("spark.executor.pyspark.memory") or conf.get("spark.executor.memory", "1g")
    executors = max(1, context._jsc.sc().getExecutorMemoryStatus().size() - 1)
    cores = int(conf.get("spark.executor.cores") or max(1, context.defaultParallelism // executors))
    return _bytes(context, memory) // cores // CAPS_PER_WORKER


def default_coordinator_memory(engine: Engine) -> int:
    """What the driver can hold, and every Python worker too, since each holds the spanner to certify it."""
    return min(physical_memory() // 4, CAPS_PER_WORKER * engine.default_cap())


def physical_memory() -> int:
    """This computer's memory, or its container's."""
    total = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    for limit in ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"):
        try:
            with open(limit) as file:
                return min(total, int(file.read()))
        except (OSError, ValueError):
            continue
    return total


def _bytes(context: SparkContext, setting: str) -> int:
    utils = context._jvm.org.apache.spark.network.util.JavaUtils  # type: ignore[union-attr]
    return utils.byteStringAsMb(setting) * 2**20
