"""The files that stand beside a request `X.xml`, and say what became of it.

`X.ack.xml` is its answer. `X.sent.json` is the record of its hand-over, and `X.resolved.json` that
of a person's word on it. A further one gets a number, as in `X.ack (1).xml`: none is ever replaced.
"""

import hashlib
import os
import re
from collections.abc import Iterable, Iterator
from datetime import datetime
from enum import StrEnum
from itertools import count
from pathlib import Path
from typing import Literal

from pydantic import AwareDatetime, BaseModel, ConfigDict, Field, ValidationError

from xmltools import files
from xmltools.errors import refusal
from xmltools.field_errors import field_errors
from xmltools.files.rules import BAD_RECORD
from xmltools.files.unpacking import RECORD_NAME
from xmltools.settings.sizes import Sizes

_ANSWER_NAME = re.compile(r"(?P<stem>.*)\.ack([\W_\d][^/\\]*)?\.xml(\.p7m)?", re.IGNORECASE)
_XML_SUFFIX = re.compile(r"\.xml(\.p7m)?$", re.IGNORECASE)


class Event(StrEnum):
    """What a record says of its request."""

    HANDED_OVER = "handed-over"
    ANSWERED = "answered"
    ACCEPTED = "accepted"
    REJECTED = "rejected"
    NOT_UPLOADED = "not-uploaded"


class Record(BaseModel):
    """One fact about a request that no message holds."""

    model_config = ConfigDict(frozen=True, defer_build=True)

    format: Literal[1] = 1
    event: Event
    at: AwareDatetime
    by: str
    sha256: str
    """Of the request, so that the record cannot pass to another file of the same name."""
    source: str | None = None
    """Where the request, or the answer, was taken from."""
    via: str | None = None
    """The uploader's program. Its arguments may hold a password, and are not kept."""
    answer: str | None = None
    """The name under which the answer is kept."""
    uploaded_at: AwareDatetime | None = None
    except_rows: tuple[int, ...] = ()
    """The rows, counted from 1, that had the opposite outcome."""
    is_correction: bool = False
    """Whether it takes back what was resolved before."""
    path: str = Field(default="", exclude=True)

    @property
    def happened_at(self) -> datetime | None:
        """When the request went up, if the record says it."""
        return self.at if self.event is Event.HANDED_OVER else self.uploaded_at

    def is_among(self, records: Iterable["Record"]) -> bool:
        """Tell whether one of some records says the same, wherever it is kept."""
        return any(other.to_bytes() == self.to_bytes() for other in records)

    def to_bytes(self) -> bytes:
        """Give the content of the record's file."""
        return self.model_dump_json(indent=2, exclude_none=True).encode() + b"\n"


def load_record(source: files.Source, sizes: Sizes) -> Record:
    """Read a record's file. Raises InvalidMessage."""
    name, data = files.load(source, sizes)
    try:
        return Record.model_validate_json(data).model_copy(update={"path": name})
    except ValidationError as invalid:
        first = field_errors(invalid)[0]
        cause = f"{first.field}: {first.text}" if first.field else first.text
    text = f"is not a record that this xmltools can read ({cause}); restore it, or move it away"
    raise refusal(BAD_RECORD, text, name)


def in_order(records: Iterable[Record]) -> list[Record]:
    """Sort by the number in the name, since the clocks of two colleagues may differ."""
    return sorted(records, key=lambda each: int(_record_name(each.path)["number"] or 0))


def hand_over_record(records: Iterable[Record]) -> Record | None:
    """Find the record that `send` made."""
    return next((each for each in records if each.event is Event.HANDED_OVER), None)


def fingerprint(data: bytes) -> str:
    """Hash a request. Git and FTP may change its line ends, so those do not count."""
    if b"\r" in data:  # This test is ten times faster than the replacement.
        data = data.replace(b"\r\n", b"\n")
    return hashlib.sha256(data).hexdigest()


def request_stem(path: str) -> str:
    """Give `sent/X` for `sent/X.xml`."""
    return _XML_SUFFIX.sub("", path)


def answered_stem(path: str) -> str | None:
    """Give `sent/X` for `sent/X.ack.xml`, and for the names that browsers give a second one."""
    found = _ANSWER_NAME.fullmatch(path)
    return found["stem"] if found else None


def recorded_stem(path: str) -> str:
    """Give `sent/X` for `sent/X.sent.json`."""
    return _record_name(path)["stem"]


def _record_name(path: str) -> re.Match[str]:
    found = RECORD_NAME.fullmatch(path)
    assert found is not None
    return found


def names_beside(request: Path, label: str, suffix: str) -> Iterator[Path]:
    """Yield `X.LABEL.SUFFIX`, then `X.LABEL (1).SUFFIX` and so on, without end."""
    stem = request_stem(request.name)
    for number in count():
        yield request.with_name(f"{stem}.{label}{f' ({number})' if number else ''}{suffix}")


def free_name_beside(request: Path, label: str, suffix: str) -> Path:
    """Find the first of those names that no file has."""
    return next(path for path in names_beside(request, label, suffix) if not os.path.lexists(path))
