"""Which way to a URI: through Python alone, or through a running Spark session."""

from __future__ import annotations

import sys

from spanhop_spark._secrets import split_uri
from spanhop_spark.store._files import Files
from spanhop_spark.store._plain_files import PlainFiles
from spanhop_spark.store._remote import OutOfReach, locate_remote


def files_reaching(uri: str, files: Files | None = None) -> Files:
    """The ``files`` of an engine, or else Python's own. Where those fall short, a running session's serve."""
    files = files or PlainFiles()
    parts = split_uri(uri)
    if not isinstance(files, PlainFiles) or files.local_path(uri) or "pyspark" not in sys.modules:
        return files
    try:
        locate_remote(uri)
    except OutOfReach:
        from spanhop_spark.engine import files_of_running_session

        return files if parts.login or parts.query else files_of_running_session() or files
    return files
