"""The result of comparing two sources: a row, and a finding unless all is well."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from enum import StrEnum
from typing import TypeVar

from xmltools.findings import Place, error, warning
from xmltools.pipeline.checking import adjusted
from xmltools.pipeline.inquiries import Inquiry, Report
from xmltools.pipeline.reading import Checked
from xmltools.settings import Settings
from xmltools.xml.model import Model

M = TypeVar("M", bound=Model)


class CheckOutcome(StrEnum):
    AGREES = "agrees"
    DISAGREES = "disagrees"
    AWAITED = "awaited"
    IN_DOUBT = "in-doubt"
    NOT_CHECKED = "not-checked"


@dataclass(frozen=True)
class Check:
    """A row of `mibgas-check`. It starts as an agreement, and each fault is a changed copy."""

    check: str
    subject: str
    outcome: CheckOutcome = CheckOutcome.AGREES
    detail: str = ""
    rule: str = ""
    """The name of its finding, if it has one."""
    file: str | None = None
    expected: Decimal | None = None
    found: Decimal | None = None
    first_day: date | None = None
    last_day: date | None = None
    registry_account: str | None = None
    """Those that the annotations name, as `account_names` writes them."""

    def disagrees(self, rule: str, detail: str) -> "Check":
        """Copy the row as a disagreement, for which the exit code is 1."""
        return replace(self, outcome=CheckOutcome.DISAGREES, rule=rule, detail=detail)

    def awaited(self, rule: str, detail: str) -> "Check":
        """Copy the row as one whose other source is still to come."""
        return replace(self, outcome=CheckOutcome.AWAITED, rule=rule, detail=detail)

    def in_doubt(self, rule: str, detail: str) -> "Check":
        """Copy the row as one that the files cannot settle."""
        return replace(self, outcome=CheckOutcome.IN_DOUBT, rule=rule, detail=detail)

    def not_checked(self, detail: str) -> "Check":
        """Copy the row as one with nothing to compare, which leaves the exit code alone."""
        return replace(self, outcome=CheckOutcome.NOT_CHECKED, detail=detail)


def report_of(checks: Iterable[Check], settings: Settings) -> Report:
    """Turn the checks into findings, which give the exit code. `[rules]` can turn off a doubt."""
    report = Report()
    for check in checks:
        if not check.rule:
            continue
        account = f" (registry account {check.registry_account})" if check.registry_account else ""
        message = f"{check.subject}: {check.detail}{account}"
        if check.outcome is CheckOutcome.DISAGREES:
            report.disagreements.append(error(check.rule, message, Place(check.file)))
        else:
            report.findings.append(warning(check.rule, message, Place(check.file)))
    report.is_in_doubt = bool(adjusted(report.findings, settings))
    return report


def account_names(accounts: Iterable[str | None]) -> str | None:
    """Join the registry accounts that a row is about. None if no annotation names one."""
    return ", ".join(sorted({name for name in accounts if name})) or None


def files_of(inquiry: Inquiry[Model], model: type[M]) -> list[Checked[M]]:
    """List the files that hold this sort of message."""
    return [file.holding(file.message) for file in inquiry.files if isinstance(file.message, model)]


def is_asked_for(inquiry: Inquiry[Model], first: date, last: date) -> bool:
    """Tell whether any of these days is between `--from` and `--to`."""
    return (inquiry.first or first) <= last and first <= (inquiry.last or last)


def format_days(first: date, last: date) -> str:
    return str(first) if first == last else f"{first} to {last}"
