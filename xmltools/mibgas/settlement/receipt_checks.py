"""Whether each REMIT submission has its receipt, and ACER accepted each of its records."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence, Set
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import PurePath

from xmltools.mibgas.downloads.saving import submission_number
from xmltools.mibgas.settlement.acer import (
    RemitReceipt,
    RemitRecord,
    RemitReport,
    RemitStatus,
    RemitVerdict,
    trading_day_of,
)
from xmltools.mibgas.settlement.checks import Check, M, files_of, is_asked_for
from xmltools.mibgas.settlement.rules import (
    MISSING_RECEIPT,
    MISSING_SUBMISSION,
    MISSING_VERDICT,
    REJECTED_RECORD,
    not_understood,
)
from xmltools.pipeline.inquiries import Inquiry
from xmltools.pipeline.reading import Checked
from xmltools.wording import counted, listed
from xmltools.xml.model import Model

_BY_NAME = "run `mibgas remit` for these days, which names each file after its submission"
_MOST_NAMED = 5


@dataclass(frozen=True)
class _Submission:
    number: int | None
    """None if the file's name does not tell."""
    report: Checked[RemitReport]
    receipts: list[Checked[RemitReceipt]]
    """In the order in which they came."""

    @property
    def records(self) -> tuple[RemitRecord, ...]:
        return (*self.report.message.orders, *self.report.message.trades)

    @property
    def days(self) -> list[date]:
        return [trading_day_of(record) for record in self.records]


@dataclass
class _Numbered:
    """The records of one number, and the verdicts on it. An order and a trade may share it."""

    records: list[RemitRecord] = field(default_factory=list)
    verdicts: list[RemitVerdict] = field(default_factory=list)

    def having(self, status: RemitStatus) -> list[RemitVerdict]:
        return [verdict for verdict in self.verdicts if verdict.status is status]

    def has_only_acceptances(self) -> bool:
        return all(verdict.status is RemitStatus.ACCEPTED for verdict in self.verdicts)


def remit_files(inquiry: Inquiry[Model], model: type[M]) -> list[Checked[M]]:
    """List the reports or the receipts in the order in which MIBGAS numbered their names."""

    def own_number(file: Checked[M]) -> int:
        start = PurePath(file.path).name.partition("_")[0]
        return int(start) if start.isdecimal() else 0

    return sorted(files_of(inquiry, model), key=own_number)


def check_receipts(
    inquiry: Inquiry[Model],
    reports: Sequence[Checked[RemitReport]],
    receipts: Sequence[Checked[RemitReceipt]],
) -> Iterator[Check]:
    """Yield a row for each submission that was accepted or is awaited, and for each fault."""
    if not reports and not receipts:
        yield Check("receipts", "all submissions").not_checked("no REMIT file is here")
    submissions, unpaired = _pair(reports, receipts)
    has_unnumbered = any(_submission_number(receipt) is None for receipt in unpaired)
    for submission, faults in zip(submissions, _faults_by_submission(submissions), strict=True):
        days = submission.days
        if days and not is_asked_for(inquiry, min(days), max(days)):
            continue
        if submission.receipts:
            yield from faults or [_submission_row(submission)]
        else:
            yield _without_receipt(submission, has_unnumbered=has_unnumbered)
    for receipt in unpaired:
        if _may_be_asked_for(inquiry, receipt, submissions):
            row = _without_submission(receipt, has_submissions=bool(submissions))
            faults = list(_faults(row, receipt, records=(), accepted_later=set()))
            yield from faults or [row]


def _submission_number(file: Checked[Model]) -> int | None:
    return submission_number(PurePath(file.path).name)


def _pair(
    reports: Sequence[Checked[RemitReport]], receipts: Sequence[Checked[RemitReceipt]]
) -> tuple[list[_Submission], list[Checked[RemitReceipt]]]:
    """Give each report with its receipts, and then the receipts that fit none."""
    by_number: dict[int | None, list[Checked[RemitReceipt]]] = defaultdict(list)
    for receipt in receipts:
        by_number[_submission_number(receipt)].append(receipt)
    submissions = []
    for report in reports:
        number = _submission_number(report)
        own_receipts = [] if number is None else by_number[number]
        submissions.append(_Submission(number, report, own_receipts))
    sent = {submission.number for submission in submissions}
    unpaired = []
    for number, own_receipts in by_number.items():
        if number is None or number not in sent:
            unpaired += own_receipts
    return submissions, unpaired


def _may_be_asked_for(
    inquiry: Inquiry[Model], receipt: Checked[RemitReceipt], submissions: Sequence[_Submission]
) -> bool:
    """Tell whether a receipt's absent submission may be for a day between `--from` and `--to`.

    Submissions are numbered in sequence, so an absent one lies between its neighbours.
    """
    number = _submission_number(receipt)
    first, last = date.min, date.max
    for submission in submissions:
        days = submission.days
        if number is None or submission.number is None or not days:
            continue
        if submission.number < number:
            first = max(first, min(days))
        else:
            last = min(last, max(days))
    return is_asked_for(inquiry, min(first, last), max(first, last))


def _submission_row(submission: _Submission) -> Check:
    days, path = submission.days, submission.report.path
    name = PurePath(path).name if submission.number is None else submission.number
    return Check(
        "receipts",
        f"submission {name}",
        detail=f"{counted(len(days), 'record')}, accepted here or in a later receipt",
        file=path,
        first_day=min(days, default=None),
        last_day=max(days, default=None),
    )


def _without_receipt(submission: _Submission, *, has_unnumbered: bool) -> Check:
    detail = "its receipt is not here"
    if has_unnumbered:
        detail = "its receipt may be one of those whose names do not show their submission"
    if has_unnumbered or submission.number is None:
        detail += f"; {_BY_NAME}"
    return _submission_row(submission).awaited(MISSING_RECEIPT, detail)


def _without_submission(receipt: Checked[RemitReceipt], *, has_submissions: bool) -> Check:
    row = Check("receipts", PurePath(receipt.path).name, file=receipt.path)
    if _submission_number(receipt) is None:
        return row.not_checked(f"its name does not show its submission; {_BY_NAME}")
    detail = f"its submission is not here; {_BY_NAME}"
    return row.awaited(MISSING_SUBMISSION, detail) if has_submissions else row.not_checked(detail)


def _faults_by_submission(submissions: Sequence[_Submission]) -> list[list[Check]]:
    """Go from the last receipt back to the first, since a later acceptance settles a fault."""
    accepted_later: set[Hashable] = set()
    by_submission = []
    for submission in reversed(submissions):
        row = _submission_row(submission)
        faults: list[Check] = []
        for receipt in reversed(submission.receipts):
            faults += _faults(row, receipt, submission.records, accepted_later)
            for record in _accepted(receipt, submission.records):
                accepted_later.add(_identity(record))
        by_submission.append(faults)
    by_submission.reverse()
    return by_submission


def _identity(record: RemitRecord) -> Hashable:
    """Identify a trade by its UTI. An order has a record for each step of its life."""
    if record.uti:
        return record.uti, record.side
    return record.order_id, record.side, record.time, record.action


def _by_number(
    receipt: Checked[RemitReceipt], records: Sequence[RemitRecord]
) -> dict[str | None, _Numbered]:
    """Group the records and the verdicts. The verdicts on the whole file are under None."""
    groups: dict[str | None, _Numbered] = defaultdict(_Numbered)
    for record in records:
        groups[str(record.record)].records.append(record)
    for verdict in receipt.message.verdicts:
        number = verdict.record
        if number:
            number = number.lstrip("0") or "0"
        groups[number].verdicts.append(verdict)
    return groups


def _accepted(
    receipt: Checked[RemitReceipt], records: Sequence[RemitRecord]
) -> Iterator[RemitRecord]:
    groups = _by_number(receipt, records)
    whole_file = groups.pop(None, _Numbered())
    if not whole_file.has_only_acceptances():
        return
    for group in groups.values():
        if group.has_only_acceptances() and len(group.verdicts) >= len(group.records):
            yield from group.records


def _faults(
    row: Check,
    receipt: Checked[RemitReceipt],
    records: Sequence[RemitRecord],
    accepted_later: Set[Hashable],
) -> Iterator[Check]:
    """Yield what a receipt rejects, omits or leaves unclear, unless a later one has settled it."""
    if records and all(_identity(record) in accepted_later for record in records):
        return
    row = replace(row, file=receipt.path)
    groups = _by_number(receipt, records)
    without_verdict = []
    without_record = []
    for number, group in groups.items():
        for verdict in group.having(RemitStatus.UNKNOWN):
            yield row.in_doubt("unknown-receipt", not_understood(verdict))
        rejections = group.having(RemitStatus.REJECTED)
        unjudged = max(len(group.records) - len(group.verdicts), 0)
        settled = sum(_identity(record) in accepted_later for record in group.records)
        is_stray = bool(number) and not group.records
        if settled >= len(rejections) + unjudged and not is_stray:
            continue
        is_all_settled = bool(group.records) and settled == len(group.records)
        if settled < len(rejections) and not is_all_settled:
            for verdict in rejections:
                yield row.disagrees(REJECTED_RECORD, _format_rejection(verdict, group.records))
        elif unjudged:
            without_verdict.append(_format_record(number, group.records))
        elif records and not group.records:
            without_record.append(f"record {number}")
    whole_file = groups.get(None, _Numbered())
    # A fault of the whole file is named already, and explains why its records are not judged.
    if without_verdict and whole_file.has_only_acceptances():
        detail = f"its receipt has no result for {_first_few(without_verdict)}"
        yield row.in_doubt(MISSING_VERDICT, detail)
    if without_record:
        detail = (
            f"its receipt has a result for {_first_few(without_record)}, which it does not hold"
        )
        yield row.in_doubt("unknown-receipt", detail)


def _format_rejection(verdict: RemitVerdict, records: Sequence[RemitRecord]) -> str:
    reason = " ".join(part for part in (verdict.code, verdict.text) if part) or "it gave no reason"
    return f"ACER rejected {_format_record(verdict.record, records)}: {reason}"


def _format_record(number: str | None, records: Sequence[RemitRecord]) -> str:
    if number is None:
        return "the whole file"
    names = [f"trade {each.uti}" if each.uti else f"order {each.order_id}" for each in records]
    return f"record {number} ({' or '.join(names)})" if names else f"record {number}"


def _first_few(names: Sequence[str]) -> str:
    shown = list(names[:_MOST_NAMED])
    if len(names) > _MOST_NAMED:
        shown.append(f"{len(names) - _MOST_NAMED} more")
    return listed(shown, "and")
