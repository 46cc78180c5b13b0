"""The result of comparing two sources: a row, and a finding unless all is well."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from enum import StrEnum

from xmltools.findings import Finding, Place, Severity
from xmltools.pipeline.checking import adjusted
from xmltools.pipeline.inquiries import Report
from xmltools.settings import Settings


class CheckOutcome(StrEnum):
    AGREES = "agrees"
    DISAGREES = "disagrees"
    AWAITED = "awaited"
    IN_DOUBT = "in-doubt"
    NOT_CHECKED = "not-checked"


@dataclass(frozen=True)
class Check:
    """Its fields are the columns of `mibgas-check`."""

    check: str
    subject: str
    outcome: CheckOutcome
    detail: str
    rule: str = ""
    """The name of its finding, if it has one."""
    file: str | None = None
    expected: Decimal | None = None
    found: Decimal | None = None
    first_day: date | None = None
    last_day: date | None = None


def report_of(checks: Iterable[Check], settings: Settings) -> Report:
    """Their findings, and what these mean for the exit code. `[rules]` can turn off a doubt."""
    report = Report()
    for each in (check for check in checks if check.rule):
        disagrees = each.outcome is CheckOutcome.DISAGREES
        severity = Severity.ERROR if disagrees else Severity.WARNING
        finding = Finding(severity, each.rule, f"{each.subject}: {each.detail}", Place(each.file))
        (report.disagreements if disagrees else report.findings).append(finding)
    report.is_in_doubt = bool(adjusted(report.findings, settings))
    return report


def span(first: date, last: date) -> str:
    return str(first) if first == last else f"{first} to {last}"
