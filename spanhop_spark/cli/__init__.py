"""The ``spanhop`` command. Results go to standard output, progress and errors to standard error."""

from __future__ import annotations

import atexit
import io
import logging
import os
import signal
import sys
import threading
from argparse import Namespace
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, redirect_stderr
from importlib import import_module

from spanhop_spark._secrets import without_secrets
from spanhop_spark.cli._arguments import parse
from spanhop_spark.cli._start import import_quickly
from spanhop_spark.common import printable, without_a_bar
from spanhop_spark.errors import InputError, SpanhopError, naming_flags

__all__ = ["main"]
# The commands that share a file. Each of the others has one of its name.
_FILES = {
    **dict.fromkeys(("build", "hopset", "sssp", "apsp", "centrality", "betweenness"), "writing"),
    **dict.fromkeys(("roads", "export"), "maps"),
    "info": "report",
}


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status: 0, 1 for a failed run or check, 2 for bad input."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # A terminal may not know every name's letters.
    arguments = _parsed(sys.argv[1:] if argv is None else argv)
    # Each command imports only what it needs, so that a query starts quickly.
    module = f"{__name__}._{_FILES.get(arguments.command, arguments.command)}"
    is_our_own_process = argv is None
    try:
        with naming_flags(), _progress_on_stderr(), _stopping_cleanly():
            if is_our_own_process and arguments.command not in ("info", "report"):
                import_quickly(module)
            status = getattr(import_module(module), f"run_{arguments.command}")(arguments)
            sys.stdout.flush()
            return status or 0
    except BrokenPipeError:  # As after "| head".
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (SpanhopError, OSError, MemoryError) as error:
        if getattr(arguments, "spark_log", False) and error.__cause__:
            print(without_secrets(str(error.__cause__)), file=sys.stderr)
        with naming_flags():
            print(f"spanhop: {printable(_message(error))}", file=sys.stderr)
        bad_input = InputError | FileNotFoundError | IsADirectoryError | NotADirectoryError | PermissionError
        return 2 if isinstance(error, bad_input) else 1
    except KeyboardInterrupt:
        print("spanhop: interrupted", file=sys.stderr, flush=True)
        if is_our_own_process:  # Python would wait for threads that are in the middle of compiled code.
            atexit._run_exitfuncs()
            os._exit(1)
        return 1


def _parsed(argv: Sequence[str]) -> Namespace:
    """The parser's complaints quote the arguments."""
    try:
        with redirect_stderr(complaints := io.StringIO()):
            return parse(argv)
    finally:
        sys.stderr.write(without_secrets(complaints.getvalue(), *argv))


def _message(error: Exception) -> str:
    if isinstance(error, OSError) and error.strerror:
        return without_secrets(f"{error.filename}: {error.strerror}" if error.filename else error.strerror)
    if isinstance(error, SpanhopError):
        return str(error)
    return "out of memory" if isinstance(error, MemoryError) else without_secrets(str(error))


def _is_not_from_py4j(record: logging.LogRecord) -> bool:
    """Py4J logs a stack trace on the root logger if it is interrupted in the middle of a call."""
    return os.path.basename(os.path.dirname(record.pathname)) != "py4j"


class _AboveTheBar(logging.StreamHandler):
    def emit(self, record: logging.LogRecord) -> None:
        with without_a_bar():
            super().emit(record)


@contextmanager
def _progress_on_stderr() -> Iterator[None]:
    log, handler = logging.getLogger("spanhop"), _AboveTheBar(sys.stderr)
    level, propagates = log.level, log.propagate
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    log.propagate = False  # If a library gives the root logger a handler, each line would show twice.
    logging.getLogger("py4j").setLevel(logging.CRITICAL)
    logging.getLogger().addFilter(_is_not_from_py4j)
    try:
        yield
    finally:
        logging.getLogger().removeFilter(_is_not_from_py4j)
        log.removeHandler(handler)
        log.setLevel(level)
        log.propagate = propagates


@contextmanager
def _stopping_cleanly() -> Iterator[None]:
    """Take a request to terminate like Ctrl-C, so that drafts are removed."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)
