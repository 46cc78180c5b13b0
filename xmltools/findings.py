"""What a check found, as data: how bad it is, under which name, and where."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import StrEnum

from xmltools.wording import printable


class Severity(StrEnum):
    ERROR = "error"
    WARNING = "warning"


@dataclass(frozen=True, slots=True)
class Place:
    """A file with its line, a worksheet with its cell, or a field of a message in memory."""

    path: str | None = None
    line: int | None = None
    sheet: str | None = None
    cell: str | None = None
    field: str | None = None

    def __str__(self) -> str:
        text = self.path or ""
        if self.sheet is not None:
            text += f"[{self.sheet}]"
            if self.line is not None:
                text += f"!{self.cell or self.line}"
        elif self.line is not None:
            text += f":{self.line}"
        elif self.field is not None:
            text = f"{text}:{self.field}" if text else self.field
        return text


@dataclass(frozen=True, slots=True)
class Finding:
    severity: Severity
    rule: str
    message: str
    place: Place = Place()

    @property
    def path(self) -> str | None:
        return self.place.path

    @property
    def line(self) -> int | None:
        return self.place.line

    @property
    def is_error(self) -> bool:
        return self.severity is Severity.ERROR

    def __str__(self) -> str:
        text = f"{self.severity} {self.rule}: {self.message}"
        place = str(self.place)
        return printable(f"{place}: {text}" if place else text)


def error(rule: str, message: str, place: Place) -> Finding:
    return Finding(Severity.ERROR, rule, message, place)


def warning(rule: str, message: str, place: Place) -> Finding:
    return Finding(Severity.WARNING, rule, message, place)


def failed(findings: Iterable[Finding], *, strict: bool = False) -> bool:
    return any(strict or finding.is_error for finding in findings)


def in_line_order(findings: Iterable[Finding]) -> list[Finding]:
    return sorted(findings, key=lambda finding: finding.line or 0)
