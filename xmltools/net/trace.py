"""A copy of every request and reply, for finding out why an exchange and we disagree.

Each message is two files: its body, byte for byte, and `NAME.head` with its time, address, status
and headers as JSON. The names sort in the order of events. Only their owner can read the files.
"""

import itertools
import json
import logging
import os
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Literal, Self, TypeAlias, TypeVar

from xmltools import files
from xmltools.errors import Error, UsageError
from xmltools.settings import Settings
from xmltools.stores.state_folder import keep_private, state_folder

E = TypeVar("E", bound=Error)

KEPT_REPLIES = 50
KEPT_BYTES = 32 << 20
"""The state folder keeps the newest unreadable replies, within both of these limits."""

_MASK = "***"
_SECRET_HEADER = re.compile("cookie|authorization|password|token", re.IGNORECASE)
_JSON_TEXT = rb'"(?:[^"\\]|\\.)*+"?'
_JSON_PASSWORD = re.compile(rb'(?i)(password\w{0,40}"\s*:\s*)(?:%s|[\w.+-]+)' % _JSON_TEXT)
_FOREIGN_CHARSET = re.compile(r'charset="?(?!"|utf-?8)', re.IGNORECASE)
_STARTED = f"{datetime.now(UTC):%Y%m%dT%H%M%S.%f}Z"

_log = logging.getLogger(__name__)
_numbers = itertools.count(1)


@dataclass(frozen=True)
class TraceRecord:
    """One message to or from an exchange."""

    market: str
    direction: Literal["request", "reply", "broadcast"]
    name: str
    """The service, or the type of the message."""
    body: bytes = field(repr=False)
    headers: Mapping[str, str] = field(default_factory=dict, repr=False)
    """The HTTP headers or the AMQP properties."""
    address: str = ""
    """The URL or the routing key."""
    status: int | None = None
    """The HTTP status of a reply."""
    time: datetime = field(default_factory=lambda: datetime.now(UTC))
    is_secret: bool = False
    """Whether any value in the body may be a password. A trace then shows its keys only."""

    def header(self, name: str) -> str:
        """Give the value of a header, whatever its case. It is empty if the header is absent."""
        for key, text in self.headers.items():
            if key.lower() == name.lower():
                return text
        return ""

    @classmethod
    def load(cls, path: files.FilePath) -> Self:
        """Read a traced message, given the file of its body."""
        path = files.as_path(path)
        try:
            head = json.loads(path.with_suffix(".head").read_bytes())
            head["time"] = datetime.fromisoformat(head["time"])
            head["headers"] = {key: str(text) for key, text in head["headers"].items()}
            return cls(body=path.read_bytes(), **head)
        except OSError as cause:
            raise UsageError(f"cannot read {cause.filename}: {cause.strerror}") from None
        except (ValueError, TypeError, KeyError, AttributeError):
            raise UsageError(f"{path.with_suffix('.head')} is not the head of a trace") from None


TraceHook: TypeAlias = Callable[[TraceRecord], object]


class Trace:
    """Passes a client's messages, masked, to the folder `settings.trace` and to a hook.

    Any thread may call it. It never raises, since the message may have been sent already.
    """

    def __init__(self, market: str, settings: Settings, hook: TraceHook | None = None) -> None:
        if not (hook is None or callable(hook)):
            raise UsageError("on_trace takes a function; a folder goes in Settings(trace=...)")
        self.market = market
        self._folder = settings.trace
        self._hook = hook
        self._state = settings.state
        self.is_on = bool(self._folder or hook)

    def add(self, record: TraceRecord) -> None:
        """Trace one message, if tracing is on."""
        if not self.is_on:
            return
        record = _masked(record)
        if self._folder:
            _save(record, self._folder)
        if self._hook:
            try:
                self._hook(record)
            except Exception:
                _log.exception("the on_trace hook failed")

    def keep(self, reply: TraceRecord) -> Path | None:
        """Save a reply that cannot be read in the state folder, even if tracing is off."""
        state = state_folder(self._state)
        keep_private(state)
        record = _masked(replace(reply, body=reply.body[: KEPT_BYTES // 2]))
        # Colleagues who share a chosen folder must each be able to add their own files.
        path = _save(record, state / "unreadable", folder_mode=0o777 if self._state else 0o700)
        if path:
            _remove_oldest(path)
        return path

    def unreadable(self, reply: TraceRecord, failure: E) -> E:
        """`keep` the reply, and add its path to the error's message."""
        path = self.keep(reply)
        if path is not None:
            joint = "\n" if "\n" in str(failure) else "; "
            failure.args = (f"{failure}{joint}the reply is kept in {path}",)
        return failure


def _masked(record: TraceRecord) -> TraceRecord:
    headers = {
        name: _MASK if _SECRET_HEADER.search(name) else str(text)
        for name, text in record.headers.items()
    }
    body = record.body
    if record.is_secret:
        body = _keys_only(body)
    elif body[:100].lstrip().startswith((b"{", b"[")):
        body = _JSON_PASSWORD.sub(rb'\1"%s"' % _MASK.encode(), body)
    return replace(record, headers=headers, body=body)


def _keys_only(body: bytes) -> bytes:
    def mask(value: object) -> object:
        if isinstance(value, dict):
            return {key: mask(inner) for key, inner in value.items()}
        return [mask(inner) for inner in value] if isinstance(value, list) else _MASK

    try:
        return json.dumps(mask(json.loads(body))).encode()
    except (ValueError, RecursionError):
        return _MASK.encode()


def _suffix(record: TraceRecord) -> str:
    """Choose a suffix. `.mime` marks a body that can be decoded only with its Content-Type."""
    content_type = record.header("Content-Type").lower()
    if "html" in content_type:
        return ".html"
    if "multipart/" in content_type or _FOREIGN_CHARSET.search(content_type):
        return ".mime"
    first = record.body[:100].lstrip(b"\xef\xbb\xbf \t\r\n")[:1]
    return {b"<": ".xml", b"{": ".json", b"[": ".json"}.get(first, ".bin")


def _save(record: TraceRecord, folder: Path, folder_mode: int = 0o700) -> Path | None:
    name = re.sub(r"[^A-Za-z0-9]", "_", record.name[:60])
    stem = f"{_STARTED}-{os.getpid()}-{next(_numbers):07}-{record.market}-{name}-{record.direction}"
    path = folder / (stem + _suffix(record))
    head = {**vars(record), "time": record.time.isoformat()}
    del head["body"]
    try:
        folder.mkdir(mode=folder_mode, parents=True, exist_ok=True)
        _write_private(path, record.body)
        _write_private(path.with_suffix(".head"), json.dumps(head, indent=2).encode() + b"\n")
    except OSError as cause:
        _log.warning("cannot keep the %s in %s: %s", record.direction, folder, cause.strerror)
        return None
    return path


def _write_private(path: Path, data: bytes) -> None:
    with open(path, "xb", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
        file.write(data)


def _remove_oldest(newest: Path) -> None:
    # Another process may be removing the same files.
    with suppress(OSError):
        bodies = [path for path in newest.parent.glob("*Z-*") if path.suffix != ".head"]
        bodies.sort(key=lambda path: (path == newest, path.stat().st_mtime, path), reverse=True)
        total = 0
        for count, path in enumerate(bodies, 1):
            pair = [each for each in (path, path.with_suffix(".head")) if each.exists()]
            total += sum(each.stat().st_size for each in pair)
            if count > KEPT_REPLIES or total > KEPT_BYTES:
                for each in pair:
                    each.unlink()
