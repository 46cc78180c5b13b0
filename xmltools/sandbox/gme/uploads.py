"""Finds the new files in the sandbox's `upload` folder, and validates them."""

import hashlib
import logging
from collections.abc import Container, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import TypeAlias

from xmltools import catalog, files
from xmltools.errors import Error, InvalidMessage
from xmltools.files.unpacking import RECORD_NAME
from xmltools.gme import lts, mte
from xmltools.gme.envelope import is_request
from xmltools.pipeline.reading import check
from xmltools.pipeline.sidecars import answered_stem
from xmltools.settings import Settings
from xmltools.xml.document import Document

_log = logging.getLogger(__name__)

_UNFINISHED = (".part", ".filepart", ".tmp")

Message: TypeAlias = lts.Message | mte.Message
_Version: TypeAlias = tuple[Path, int, int]
"""A file with its size and its time of change."""


@dataclass(frozen=True)
class UploadedFile:
    """One file, with its request or else the errors that make it invalid."""

    path: Path
    key: str
    """Its name and content. A file is answered once, and again if its content changes."""
    market: str
    code: str | None
    request: Message | None
    errors: Sequence[str] = ()

    @property
    def written_at(self) -> datetime | None:
        """The time in the request, if there is one."""
        return self.request.written_at if self.request else None


class UploadFolder:
    """Reads each version of each file in a folder once."""

    def __init__(self, folder: Path, settings: Settings) -> None:
        self._folder = folder
        self._settings = settings
        self._read_before: set[_Version] = set()
        self._last_seen: set[_Version] = set()

    def new(self, taken: Container[str], *, only_settled: bool) -> list[UploadedFile]:
        """Read the files whose key is not in `taken`, by name.

        `only_settled` leaves out those that changed since the last call, as they may be incomplete.
        """
        seen = self._versions()
        wanted = seen - self._read_before
        if only_settled:
            wanted &= self._last_seen
        self._last_seen = seen
        self._read_before |= wanted
        found = []
        for path, _, _ in sorted(wanted):
            try:
                if upload := self._read(path, taken):
                    found.append(upload)
            except Error as cause:
                _log.warning("%s is not answered: %s", path, cause)
        return found

    def _versions(self) -> set[_Version]:
        found = set()
        for path in self._folder.glob("[!.]*"):
            with suppress(OSError):
                is_sidecar = answered_stem(path.name) or RECORD_NAME.fullmatch(path.name)
                if path.is_file() and path.suffix.lower() not in _UNFINISHED and not is_sidecar:
                    status = path.stat()
                    found.add((path, status.st_size, status.st_mtime_ns))
        return found

    def _read(self, path: Path, taken: Container[str]) -> UploadedFile | None:
        """Raises an Error if the file cannot be opened, or the schemas lack its market."""
        _, data = files.load(path)
        key = upload_key(path.name, data)
        if key in taken:
            return None
        checked = check(files.named(path.name, data), catalog.BY_ROOT, self._settings)
        request = checked.message
        if isinstance(request, Message) and is_request(request):
            return UploadedFile(path, key, catalog.type_of(request).market, request.code, request)
        market, code = _envelope(data)
        catalog.BY_NAME[market].schema(self._settings)
        errors = [str(finding) for finding in checked.findings if finding.is_error]
        return UploadedFile(
            path, key, market, code, None, errors or [f"{path.name} is no GME request"]
        )


def upload_key(name: str, data: bytes) -> str:
    """Make the key by which the sandbox knows that it has answered a file."""
    return f"{name} {digest(data)}"


def digest(data: bytes) -> str:
    """Make a short name for some bytes."""
    return hashlib.sha256(data).hexdigest()[:12]


def _envelope(data: bytes) -> tuple[str, str | None]:
    """Read the market and the MessageCode, as far as possible. LTS answers what is not MTE's."""
    market = "lts"
    code = ""
    with suppress(InvalidMessage):
        document = Document(data, "")
        if document.root_tag() == catalog.BY_NAME["mte"].tag:
            market = "mte"
        code = document.tree.get("MessageCode", "").strip()[:32]
    return market, code or None
