"""Keeping the passwords and keys in URIs out of all that is printed or stored.

A URI is noted as it enters, and its secrets are then known wherever they turn up. Messages are also searched
for what looks like a secret. Results are not, since a vertex may be named by a URL.
"""

from __future__ import annotations

import logging
import re
from contextlib import suppress
from typing import NamedTuple

_MASK = "***"
_URI = re.compile(r"(?P<scheme>[a-zA-Z][\w+.-]{1,30})://?(?P<rest>.*)", re.DOTALL)
_URI_IN_TEXT = re.compile(r"[a-zA-Z][\w+.-]{1,30}:/\S+")
# A password may hold any character. A number after a colon is a port, where the scheme has ports.
_LOGIN = re.compile(r"[^/:\[]*:(?!\d{1,5}(/|$)).*@", re.DOTALL)
_BUCKET_LOGIN = re.compile(r"[^/:]*:.*@|[^/]*@", re.DOTALL)
_TOKEN = re.compile(r"[^/?]*@")
_QUERY = re.compile(r"\?[\w.-]+=.*", re.DOTALL)  # Any other question mark belongs to a glob.
_SECRET_SETTING = re.compile(
    r"(?i)([?&;][\w.-]{0,40}(?:sig|token|key|secret|passw|pwd|credential|auth)[\w.-]{0,40}=)[^&;'\"]+"
)
_noted: dict[str, str] = {}  # Each secret text, and what is shown for it.


class UriParts(NamedTuple):
    """``scheme://`` and the other three, one after the other, spell the URI."""

    scheme: str
    login: str  # With its @. A name with no password, such as a container of Azure's, belongs to the place.
    place: str
    query: str  # With its ?, or for Spark Connect its semicolon.


def split_uri(uri: str) -> UriParts:
    """Unlike ``urlsplit``, this allows a slash in a password and a glob in a path."""
    if (found := _URI.search(uri)) is None or (scheme := found["scheme"].lower()) == "file":
        return UriParts("", "", uri, "")
    rest, is_web = found["rest"], scheme in ("http", "https")
    login = (_BUCKET_LOGIN if scheme in ("s3", "s3a", "s3n", "gs", "gcs") else _LOGIN).match(rest)
    login = login or (_TOKEN.match(rest) if is_web else None)
    start = login.end() if login else 0
    query = re.search(";.*" if scheme == "sc" else r"\?.*" if is_web else _QUERY, rest[start:])
    end = start + query.start() if query else len(rest)
    return UriParts(scheme, rest[:start], rest[start:end], rest[end:])


def note_secrets(uri: str) -> None:
    _noted.update(_secrets_of(uri))


def _secrets_of(uri: str) -> dict[str, str]:
    scheme, login, place, query = split_uri(uri)
    if _QUERY.search(login):  # The @ may be in the query, which then goes on after it.
        return {f"/{login}{place}{query}": f"/{_MASK}"}
    secrets = {f"/{login}": f"/{_MASK}@"} if login else {}
    if len(query) > 1:
        secrets[query] = query[0] + _MASK
    if scheme == "sc":  # Spark's client quotes a setting that it does not understand.
        secrets |= {f"'{setting}'": f"'{_MASK}'" for setting in query.split(";") if setting}
    return secrets


def without_noted_secrets(text: str) -> str:
    return _masked(text, _noted.copy())


def without_secrets(text: str, *uris: str) -> str:
    """A message without the secrets of noted URIs, of these ``uris``, and of any others in it."""
    known = _noted | {secret: shown for uri in uris for secret, shown in _secrets_of(uri).items()}
    return _URI_IN_TEXT.sub(lambda uri: _guess_and_mask(uri[0]), _masked(text, known))


def _masked(text: str, secrets: dict[str, str]) -> str:
    for secret in sorted(secrets, key=len, reverse=True):
        for spelling in (secret, repr(secret)[1:-1]):
            text = text.replace(spelling, secrets[secret])
    return text


def _guess_and_mask(uri: str) -> str:
    if login := split_uri(uri).login:
        uri = uri.replace(f"/{login}", f"/{_MASK}@", 1)
    return _SECRET_SETTING.sub(rf"\1{_MASK}", uri)


def clear_of_secrets(error: BaseException | None) -> None:
    """Mask the noted secrets in another library's error and in its causes, which a traceback shows."""
    waiting, seen = [error] if _noted else [], set()
    while waiting:
        if (error := waiting.pop()) is None or id(error) in seen:
            continue
        seen.add(id(error))
        for name in ("args", "strerror", "filename", "filename2", *vars(error)):
            if (value := getattr(error, name, None)) is not None and (clear := _cleared(value)) is not value:
                with suppress(AttributeError):  # It is read-only.
                    setattr(error, name, clear)
        waiting += [error.__cause__, error.__context__]


def _cleared(value: object) -> object:
    if type(value) is tuple:
        return tuple(map(_cleared, value))
    if type(value) is dict:
        return {name: _cleared(each) for name, each in value.items()}
    return without_noted_secrets(value) if type(value) is str else value


def _clear_record(record: logging.LogRecord) -> bool:
    if (clear := without_secrets(message := record.getMessage())) != message:
        record.msg, record.args = clear, ()
    return True


logging.getLogger("spanhop").addFilter(_clear_record)
