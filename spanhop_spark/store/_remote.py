"""From a URI to a file system of Arrow's or fsspec's, and the path in it.

A URI's login and query stay in this file. Its qualified form has a number in their place, as in
``s3://:0@bucket/index``, so a name can be added to it and no path that is made from it holds a secret.
"""

from __future__ import annotations

import functools
import posixpath
import re
import threading
import time
from typing import Any
from urllib.parse import quote, unquote, urlsplit

from spanhop_spark._secrets import UriParts, note_secrets, split_uri
from spanhop_spark.errors import InputError

_OTHER_NAMES = {"s3a": "s3", "s3n": "s3"}  # Hadoop's names for Arrow's schemes.
_OF_HADOOP = ("hdfs", "viewfs")
_OF_ARROW = ("s3", "s3a", "s3n", "gs", "gcs", "abfs", "abfss", *_OF_HADOOP)
_OF_THE_WEB = ("http", "https")
_SECONDS_OF_A_CONNECTION = 30  # A server may hang up on one that has been idle for longer.
_NUMBERED = re.compile(r"([^:/]+)://:(\d+)@(.*)", re.DOTALL)
_logins: list[tuple[str, str]] = []  # By number, a login and a query.
_this_thread = threading.local()


class OutOfReach(InputError):
    """This Python has no way to that file system."""


def qualified_remote(uri: str) -> str:
    scheme, login, place, query = _parts(uri)
    if scheme in _OF_ARROW:  # As in Hadoop, so that a URI names one place on any engine.
        host, _, path = place.partition("/")
        place = host + posixpath.normpath("/" + path.lstrip("/"))
    if not (login or query):
        return f"{scheme}://{place.rstrip('/')}"
    if (login, query) not in _logins:
        _logins.append((login, query))
    return f"{scheme}://:{_logins.index((login, query))}@{place.rstrip('/')}"


def _parts(uri: str) -> UriParts:
    if (numbered := _NUMBERED.fullmatch(uri)) and int(numbered[2]) < len(_logins):
        login, query = _logins[int(numbered[2])]
        return UriParts(numbered[1], login, numbered[3], query)
    note_secrets(uri)
    parts = split_uri(uri)
    if re.search(r":.*@.*[/?].*@", parts.login, re.DOTALL):
        raise InputError(f"{uri} has several @, so it is not clear where its password ends; write @ as %40")
    if parts.query and parts.scheme not in (*_OF_ARROW, *_OF_THE_WEB):
        raise InputError(f"{uri}: a URI with {parts.scheme}:// takes no settings after a question mark")
    if parts.scheme in _OF_HADOOP and not uri.startswith("//", len(parts.scheme) + 1):
        return parts._replace(place=f"/{parts.place}")  # It names no server.
    return parts


def locate_remote(uri: str) -> tuple[Any, str]:
    """Arrow's file system, and the path in it. Credentials that the URI lacks come from the environment."""
    scheme, login, place, query = _parts(qualified_remote(uri))
    host, _, path = place.partition("/")
    escaped = ":".join(quote(unquote(part), safe="") for part in login[:-1].split(":", 1)) + login[-1:]
    root = f"{_OTHER_NAMES.get(scheme, scheme)}://{escaped}{host}/"
    note_secrets(root)
    try:
        system, top = _of_arrow(root + query) if scheme in _OF_ARROW else _of_fsspec(root)
    except Exception as error:  # Each driver has errors of its own.
        cause, advice = str(error).partition("\n")[0], _advice(scheme, error)
        raise OutOfReach(f"cannot reach {scheme}://{host} from Python ({cause}){advice}") from error
    return system, f"{top.rstrip('/')}/{path}".rstrip("/") + (query if scheme in _OF_THE_WEB else "")


@functools.cache
def _of_arrow(root: str) -> tuple[Any, str]:
    from pyarrow import fs

    return fs.FileSystem.from_uri(root)


def _of_fsspec(root: str) -> tuple[Any, str]:
    """Each thread has its own connection, and no listing is remembered: another writer may change it."""
    import fsspec
    from pyarrow import fs

    connections = vars(_this_thread)
    system, top, last_use = connections.get(root, (None, "", 0))
    if system is None or time.monotonic() - last_use > _SECONDS_OF_A_CONNECTION:
        address, url = urlsplit(root), root
        login: dict[str, str] = {}
        if "%" in (address.password or ""):  # fsspec would take the escapes for a part of the password.
            login = {"username": unquote(address.username or ""), "password": unquote(address.password or "")}
            url = f"{address.scheme}://{root.rpartition('@')[2]}"
        system, top = fsspec.core.url_to_fs(url, skip_instance_cache=True, **login)
    connections[root] = system, top, time.monotonic()
    system.invalidate_cache()
    return fs.PyFileSystem(fs.FSSpecHandler(system)), top


def _advice(scheme: str, error: Exception) -> str:
    if scheme in _OF_HADOOP:
        return (
            "; copy the folder to this computer with 'hdfs dfs -get', or open it in Python while a classic "
            "Spark session runs, or set HADOOP_HOME and CLASSPATH for Arrow's libhdfs"
        )
    if scheme not in _OF_ARROW and isinstance(error, ImportError | ValueError):
        return "; Arrow knows s3, gs, abfs and hdfs, and other schemes need fsspec and their driver"
    return ""
