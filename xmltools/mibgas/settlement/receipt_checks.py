"""Whether each REMIT submission has its receipt, and which records ACER rejected."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import PurePath

from xmltools import periods
from xmltools.mibgas.downloads.remit_names import submission_number
from xmltools.mibgas.settlement.acer import RemitReceipt, RemitReport, RemitStatus
from xmltools.mibgas.settlement.checks import Check, CheckOutcome
from xmltools.mibgas.settlement.rules import not_understood
from xmltools.mibgas.settlement.sessions import overlaps
from xmltools.pipeline.inquiries import Inquiry
from xmltools.pipeline.reading import Checked
from xmltools.wording import counted

_BY_NAME = "run `mibgas remit` for these days, which names each file after its submission"


def check_receipts(inquiry: Inquiry) -> Iterator[Check]:
    """A row for each submission that was accepted or is awaited, and for each rejected record."""
    reports, receipts = _by_number(inquiry, RemitReport), _by_number(inquiry, RemitReceipt)
    if not (reports or receipts):
        yield Check(
            "receipts", "all submissions", CheckOutcome.NOT_CHECKED, "no REMIT file is here"
        )
    absent = "its receipt is not here"
    if untied := receipts.get(None):
        absent = "its receipt may be one of those whose names do not tell their submission"
    for number in sorted(reports, key=lambda number: number or 0):
        answers = receipts.pop(number, []) if number is not None else []
        for file in reports[number]:
            records = (*file.message.orders, *file.message.trades)
            days = [each.time.astimezone(periods.MADRID).date() for each in records]
            if days and not overlaps(inquiry, min(days), max(days)):
                continue
            awaited = Check(
                "receipts",
                f"submission {PurePath(file.path).name if number is None else number}",
                CheckOutcome.AWAITED,
                f"{absent}; {_BY_NAME}" if untied or number is None else absent,
                rule="missing-receipt",
                file=file.path,
                first_day=min(days, default=None),
                last_day=max(days, default=None),
            )
            faults = [fault for each in answers for fault in _faults(each, file.message, awaited)]
            detail = f"{counted(len(records), 'record')}, none rejected"
            accepted = replace(awaited, outcome=CheckOutcome.AGREES, detail=detail, rule="")
            yield from faults or [accepted if answers else awaited]
    for number, files in receipts.items():
        cause = (
            "its name does not tell its submission"
            if number is None
            else "its submission is not here"
        )
        for file in files:
            name, detail = PurePath(file.path).name, f"{cause}; {_BY_NAME}"
            alone = Check("receipts", name, CheckOutcome.NOT_CHECKED, detail, file=file.path)
            yield from list(_faults(file, RemitReport(), alone)) or [alone]


def _by_number(inquiry: Inquiry, model: type) -> dict[int | None, list[Checked]]:
    """Under the number of their submission, without copies.

    The first release saved receipts without that number, and later ones save them again with it.
    """
    files = [file for file in inquiry.files if isinstance(file.message, model)]
    numbered = [(submission_number(PurePath(file.path).name), file) for file in files]
    found: dict[int | None, list[Checked]] = defaultdict(list)
    seen = set()
    for number, file in sorted(numbered, key=lambda each: each[0] is None):
        # Receipts for different submissions may say the same, so their own numbers count too.
        own_number = PurePath(file.path).name.partition("_")[0]
        if (own_number, file.message) not in seen:
            found[number].append(file)
        seen.add((own_number, file.message))
    return dict(found)


def _faults(receipt: Checked, report: RemitReport, about: Check) -> Iterator[Check]:
    about = replace(about, file=receipt.path)
    for verdict in receipt.message.verdicts:
        if verdict.status is RemitStatus.UNKNOWN:
            detail = not_understood(verdict)
            yield replace(
                about, outcome=CheckOutcome.IN_DOUBT, detail=detail, rule="unknown-receipt"
            )
        elif verdict.status is RemitStatus.REJECTED:
            reason = " ".join(filter(None, (verdict.code, verdict.text))) or "it gave no reason"
            detail = f"ACER rejected {_record(verdict.record, report)}: {reason}"
            yield replace(
                about, outcome=CheckOutcome.DISAGREES, detail=detail, rule="rejected-record"
            )


def _record(identifier: str | None, report: RemitReport) -> str:
    """Orders and trades are numbered apart, so a number may fit one of each."""
    if identifier is None:
        return "the whole file"
    fits = [f"order {each.order_id}" for each in report.orders if str(each.record) == identifier]
    fits += [f"trade {each.uti}" for each in report.trades if str(each.record) == identifier]
    return f"record {identifier} ({' or '.join(fits)})" if fits else f"record {identifier}"
