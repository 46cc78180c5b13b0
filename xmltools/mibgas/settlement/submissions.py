"""The submissions to ACER in a folder, each with its receipts."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date
from pathlib import PurePath

from xmltools import periods
from xmltools.mibgas.downloads.remit_names import submission_number
from xmltools.mibgas.settlement.acer import RemitReceipt, RemitRecord, RemitReport
from xmltools.pipeline.inquiries import Inquiry
from xmltools.pipeline.reading import Checked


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
