"""The default memory limits, which follow from the memory that Python really has."""

from __future__ import annotations

import ctypes
import functools
import logging
import os
import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from spanhop_spark.common import format_size
from spanhop_spark.engine._interface import Engine

# Beside its records, a Python worker needs this many caps at most for copies and temporary arrays.
CAPS_PER_WORKER = 6
MEMORY_LIMIT_FILES = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
_IDLE_MEMORY = 300 * 2**20  # What a worker takes once it has loaded its libraries.
_IDLE_ADDRESS_SPACE = 720 * 2**20
_LEAST_OVERHEAD = 384 * 2**20  # Spark's own rule for a container.
_LEAST_DEFAULT_CAP = 8 * 2**20


def cap_in_memory(memory: int) -> int:
    """The cap for a worker that may use ``memory`` bytes."""
    return max(_LEAST_DEFAULT_CAP, (memory - _IDLE_MEMORY) // CAPS_PER_WORKER)


def cap_in_address_space(limit: int) -> int:
    """Half as generous as ``cap_in_memory``: a lone machine's threads and freed arrays take addresses too."""
    return max(_LEAST_DEFAULT_CAP, (limit - _IDLE_ADDRESS_SPACE) // (2 * CAPS_PER_WORKER))


def cap_in_local_mode(settings: Mapping[str, str], cores: int) -> int:
    """The one executor is the driver's JVM. The workers share what it leaves of this computer's memory."""
    heap = size_setting(settings.get("spark.driver.memory", "1g"))
    cap = min(heap // 2, max(physical_memory() - heap, heap // 2) // cores // CAPS_PER_WORKER)
    if limit := size_setting(settings.get("spark.executor.pyspark.memory", "0")):
        return min(cap, cap_in_address_space(limit // int(settings.get("spark.executor.cores", 1))))
    return cap


def cap_on_a_cluster(settings: Mapping[str, str], cores: int) -> int:
    """The cap for executors that each have ``cores`` cores."""
    heap = size_setting(settings.get("spark.executor.memory", "1g"))
    master = settings.get("spark.master", "")
    if limit := size_setting(settings.get("spark.executor.pyspark.memory", "0")):
        return cap_in_address_space(limit // cores)
    if not master.startswith(("yarn", "k8s")):  # Nothing limits Python, so it may take as much as the JVM.
        return heap // cores // CAPS_PER_WORKER
    # A container holds the JVM's heap and an overhead. Python lives in the overhead alone.
    usual = settings.get("spark.kubernetes.memoryOverheadFactor", 0.4) if master.startswith("k8s") else 0.1
    factor = float(settings.get("spark.executor.memoryOverheadFactor", usual))
    least = size_setting(settings.get("spark.executor.minMemoryOverhead", "0")) or _LEAST_OVERHEAD
    chosen = size_setting(settings.get("spark.executor.memoryOverhead", "0"))
    overhead = chosen or max(least, int(factor * heap))
    if overhead // cores < _IDLE_MEMORY + CAPS_PER_WORKER * _LEAST_DEFAULT_CAP:
        _warn_of_overhead(overhead, cores)
    return min(cap_in_memory(overhead // cores), heap // cores // CAPS_PER_WORKER)


@functools.cache
def _warn_of_overhead(overhead: int, cores: int) -> None:
    logging.getLogger("spanhop").warning(
        "warning: an executor's container leaves %s for %d Python workers, which may be too little; "
        "set spark.executor.memoryOverhead to %dg or more",
        format_size(overhead),
        cores,
        cores,
    )


def size_setting(text: str, unit: str = "m") -> int:
    """A size as Spark writes it. A bare number counts the ``unit``."""
    number, suffix = re.split(r"(?<=\d)(?!\d)", text.strip().lower(), maxsplit=1)
    return int(number) * 1024 ** "bkmgtp".index((suffix or unit)[0])


def default_coordinator_memory(engine: Engine) -> int:
    """A quarter of the memory of the driver's computer, and no more than a worker may use."""
    return min(physical_memory() // 4, CAPS_PER_WORKER * engine.default_cap())


def physical_memory() -> int:
    """This computer's memory, or its container's."""
    total = _installed_memory()
    for limit in MEMORY_LIMIT_FILES:
        with suppress(OSError, ValueError):
            return min(total, int(Path(limit).read_text()))
    return total


def _installed_memory() -> int:
    with suppress(AttributeError, ValueError, OSError):
        return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    kilobytes = ctypes.c_ulonglong(0)
    if windows := getattr(ctypes, "windll", None):
        windows.kernel32.GetPhysicallyInstalledSystemMemory(ctypes.byref(kilobytes))
    return kilobytes.value * 1024 or 2**32  # Few computers have less.
