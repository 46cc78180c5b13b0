"""Whether each REMIT submission has its receipt, and ACER accepted each of its records."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import PurePath

from xmltools import periods
from xmltools.mibgas.downloads.remit_names import submission_number
from xmltools.mibgas.settlement.acer import (
    RemitReceipt,
    RemitRecord,
    RemitReport,
    RemitStatus,
    RemitVerdict,
)
from xmltools.mibgas.settlement.checks import Check, CheckOutcome
from xmltools.mibgas.settlement.rules import (
    MISSING_RECEIPT,
    MISSING_SUBMISSION,
    MISSING_VERDICT,
    REJECTED_RECORD,
    not_understood,
)
from xmltools.mibgas.settlement.sessions import overlaps
from xmltools.pipeline.inquiries import Inquiry
from xmltools.pipeline.reading import Checked
from xmltools.wording import counted, listed


@dataclass(frozen=True)
class Submission:
    number: int | None
    """None if the file's name does not tell."""
    file: Checked
    receipts: list[Checked]
    """In the order in which they came."""

    @property
    def records(self) -> tuple[RemitRecord, ...]:
        return (*self.file.message.orders, *self.file.message.trades)


def submissions_of(inquiry: Inquiry) -> tuple[list[Submission], list[Checked]]:
    """The submissions in the order in which they were sent, and the receipts that fit none."""
    receipts: dict[int | None, list[Checked]] = defaultdict(list)
    for file in _in_order(inquiry, RemitReceipt):
        receipts[number_of(file)].append(file)
    submissions = []
    for file in _in_order(inquiry, RemitReport):
        number = number_of(file)
        submissions.append(Submission(number, file, [] if number is None else receipts[number]))
    paired = {each.number for each in submissions} - {None}
    return submissions, [f for number in receipts if number not in paired for f in receipts[number]]


def number_of(file: Checked) -> int | None:
    """Of the submission that a file is, or answers."""
    return submission_number(PurePath(file.path).name)


def day_of(record: RemitRecord) -> date:
    return record.time.astimezone(periods.MADRID).date()


def _in_order(inquiry: Inquiry, model: type) -> list[Checked]:
    """By the number that starts each name, which MIBGAS gives in sequence."""

    def own_number(file: Checked) -> int:
        start = PurePath(file.path).name.partition("_")[0]
        return int(start) if start.isdecimal() else 0

    return sorted((f for f in inquiry.files if isinstance(f.message, model)), key=own_number)


_BY_NAME = "run `mibgas remit` for these days, which names each file after its submission"
_SHOWN = 5


@dataclass
class _Numbered:
    """The records of one number, and the verdicts on it. An order and a trade may share it."""

    records: list[RemitRecord] = field(default_factory=list)
    verdicts: list[RemitVerdict] = field(default_factory=list)

    def having(self, status: RemitStatus) -> list[RemitVerdict]:
        return [each for each in self.verdicts if each.status is status]


def check_receipts(
    inquiry: Inquiry, submissions: Sequence[Submission], unpaired: Sequence[Checked]
) -> Iterator[Check]:
    """A row for each submission that was accepted or is awaited, and for each fault."""
    if not (submissions or unpaired):
        detail = "no REMIT file is here"
        yield Check("receipts", "all submissions", CheckOutcome.NOT_CHECKED, detail)
    has_untied = any(number_of(file) is None for file in unpaired)
    faults = _faults_by_submission(submissions)
    for submission, found in zip(submissions, faults, strict=True):
        row = _row(submission)
        if row.first_day and row.last_day and not overlaps(inquiry, row.first_day, row.last_day):
            continue
        if submission.receipts:
            yield from found or [row]
            continue
        detail = "its receipt is not here"
        if has_untied:
            detail = "its receipt may be one of those whose names do not tell their submission"
        if has_untied or submission.number is None:
            detail += f"; {_BY_NAME}"
        yield replace(row, outcome=CheckOutcome.AWAITED, detail=detail, rule=MISSING_RECEIPT)
    for file in (each for each in unpaired if _may_concern(inquiry, each, submissions)):
        row = _without_submission(file, has_submissions=bool(submissions))
        yield from list(_faults(file, (), row, lambda record: False)) or [row]


def _may_concern(inquiry: Inquiry, receipt: Checked, submissions: Sequence[Submission]) -> bool:
    """Submissions are numbered in sequence, so an absent one lies between its neighbours."""
    number, first, last = number_of(receipt), date.min, date.max
    for each in submissions:
        days = list(map(day_of, each.records))
        if number is None or each.number is None or not days:
            continue
        if each.number < number:
            first = max(first, min(days))
        else:
            last = min(last, max(days))
    return overlaps(inquiry, min(first, last), max(first, last))


def _row(submission: Submission) -> Check:
    days = [day_of(each) for each in submission.records]
    name = PurePath(submission.file.path).name if submission.number is None else submission.number
    return Check(
        "receipts",
        f"submission {name}",
        CheckOutcome.AGREES,
        f"{counted(len(days), 'record')}, accepted here or in a later receipt",
        file=submission.file.path,
        first_day=min(days, default=None),
        last_day=max(days, default=None),
    )


def _without_submission(file: Checked, *, has_submissions: bool) -> Check:
    is_tied = number_of(file) is not None
    cause = "its submission is not here" if is_tied else "its name does not tell its submission"
    name, detail = PurePath(file.path).name, f"{cause}; {_BY_NAME}"
    row = Check("receipts", name, CheckOutcome.NOT_CHECKED, detail, file=file.path)
    if is_tied and has_submissions:
        return replace(row, outcome=CheckOutcome.AWAITED, rule=MISSING_SUBMISSION)
    return row


def _faults_by_submission(submissions: Sequence[Submission]) -> list[list[Check]]:
    """From the last receipt back to the first, since a later acceptance settles a fault."""
    accepted: set[Hashable] = set()
    faults = []
    for submission in reversed(submissions):
        found: list[Check] = []
        for receipt in reversed(submission.receipts):
            records, row = submission.records, _row(submission)
            found += _faults(receipt, records, row, lambda each: _identity(each) in accepted)
            accepted.update(map(_identity, _accepted(receipt, records)))
        faults.append(found)
    return faults[::-1]


def _identity(record: RemitRecord) -> Hashable:
    """A trade is known by its UTI. An order has a record for each step of its life."""
    if record.uti:
        return record.uti, record.side
    return record.order_id, record.side, record.time, record.action


def _by_number(receipt: Checked, records: Sequence[RemitRecord]) -> dict[str | None, _Numbered]:
    """The verdicts on the whole file are under None."""
    found: dict[str | None, _Numbered] = defaultdict(_Numbered)
    for record in records:
        found[str(record.record)].records.append(record)
    for verdict in receipt.message.verdicts:
        number = verdict.record and (verdict.record.lstrip("0") or "0")
        found[number].verdicts.append(verdict)
    return found


def _accepted(receipt: Checked, records: Sequence[RemitRecord]) -> Iterator[RemitRecord]:
    numbered = _by_number(receipt, records)
    whole = numbered.pop(None, _Numbered())
    if whole.having(RemitStatus.ACCEPTED) == whole.verdicts:
        for each in numbered.values():
            if len(each.having(RemitStatus.ACCEPTED)) == len(each.verdicts) >= len(each.records):
                yield from each.records


def _faults(
    receipt: Checked,
    records: Sequence[RemitRecord],
    row: Check,
    is_accepted_later: Callable[[RemitRecord], bool],
) -> Iterator[Check]:
    if records and all(map(is_accepted_later, records)):
        return
    doubt = replace(row, outcome=CheckOutcome.IN_DOUBT, file=receipt.path)
    numbered = _by_number(receipt, records)
    without_verdict, without_record = [], []
    for number, each in numbered.items():
        for verdict in each.having(RemitStatus.UNKNOWN):
            yield replace(doubt, detail=not_understood(verdict), rule="unknown-receipt")
        settled = sum(map(is_accepted_later, each.records))
        rejections = each.having(RemitStatus.REJECTED)
        unjudged = max(len(each.records) - len(each.verdicts), 0)
        if settled >= len(rejections) + unjudged and (each.records or not number):
            continue
        if settled < len(rejections) and settled < (len(each.records) or 1):
            for verdict in rejections:
                yield _rejection(doubt, verdict, each.records)
        elif unjudged:
            without_verdict.append(_named(number, each.records))
        elif records and not each.records:
            without_record.append(f"record {number}")
    whole = numbered.get(None, _Numbered())
    # A fault of the whole file is named already, and explains why its records are not judged.
    if without_verdict and whole.having(RemitStatus.ACCEPTED) == whole.verdicts:
        detail = f"its receipt lacks a verdict on {_some(without_verdict)}"
        yield replace(doubt, detail=detail, rule=MISSING_VERDICT)
    if without_record:
        detail = f"its receipt judges {_some(without_record)}, which it does not hold"
        yield replace(doubt, detail=detail, rule="unknown-receipt")


def _rejection(row: Check, verdict: RemitVerdict, records: Sequence[RemitRecord]) -> Check:
    reason = " ".join(filter(None, (verdict.code, verdict.text))) or "it gave no reason"
    detail = f"ACER rejected {_named(verdict.record, records)}: {reason}"
    return replace(row, outcome=CheckOutcome.DISAGREES, detail=detail, rule=REJECTED_RECORD)


def _named(number: str | None, records: Sequence[RemitRecord]) -> str:
    if number is None:
        return "the whole file"
    fits = [f"trade {each.uti}" if each.uti else f"order {each.order_id}" for each in records]
    return f"record {number} ({' or '.join(fits)})" if fits else f"record {number}"


def _some(names: Sequence[str]) -> str:
    more = [f"{len(names) - _SHOWN} more"] if len(names) > _SHOWN else []
    return listed([*names[:_SHOWN], *more], "and")
