"""Which LTS acknowledgement answers which request.

An acknowledgement answers by position, and need not name its request. A day with a late or a
second upload can leave the same files as a day without, so only evidence joins the two: the user's
`--pair`, an echoed reference, or the name `X.ack.xml`. Without an answer, a record of `resolve`
counts. Any other row stays unanswered.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from pathlib import PurePath
from typing import Any, NamedTuple

from xmltools.findings import Place, error
from xmltools.gme.lts.compact import Answer, Compact, Reply, Request, holds_reply, holds_request
from xmltools.gme.lts.fitting import (
    Answers,
    Mismatch,
    answers_to,
    is_same_answer,
    is_second_download,
    known_offer_ids,
    other_offer,
)
from xmltools.gme.lts.messages import Offer
from xmltools.gme.lts.outlines import TYPES
from xmltools.gme.lts.references import pointers
from xmltools.gme.outcomes import CLOCK_SLACK, Outcomes, Verdict
from xmltools.gme.resolutions import resolution_in
from xmltools.gme.rules import (
    AMBIGUOUS_PAIR,
    DOUBTFUL_ANSWER,
    DOUBTFUL_PAIR,
    STRAY_REPLY,
    WRONG_PAIR,
)
from xmltools.pipeline.inquiries import Inquiry
from xmltools.pipeline.reading import Checked
from xmltools.pipeline.sidecars import Record, answered_stem, hand_over_record
from xmltools.wording import counted, listed

BY_USER = "pair"
BY_CODE = "code"
BY_NAME = "name"
BY_RESOLVE = "resolved"
_SUSPICIOUS_DELAY = timedelta(days=1)
_MOST_NAMES = 10
_NO_ANSWER = Answer(None, Verdict.UNANSWERED)
_WEIGHT = {Verdict.REJECTED: 0, Verdict.UNANSWERED: 1, Verdict.ACCEPTED: 2}
"""Of two answers to one program or change, the heavier counts."""


class Link(NamedTuple):
    """The file that an answer comes from, its time, and the evidence that joins it."""

    path: str
    at: datetime
    how: str
    handed_over_at: datetime | None = None

    def precedes(self, other: "Link") -> bool:
        """Tell whether GME took it first. `send` has one file in flight, which breaks a tie."""
        if self.at == other.at and self.handed_over_at and other.handed_over_at:
            return self.handed_over_at < other.handed_over_at
        return self.at < other.at


@dataclass(eq=False)
class Upload:
    """One time that a request went up. A second time doubles its offers."""

    path: str
    request: Request
    indexes: Sequence[int]
    """The entries that it lists. An upload that left only its answer lists only offers."""
    answers: list[Answer]
    links: list[Link | None]
    """Like `answers`, one for each entry of the request."""
    repeats: list["Upload"] = field(repr=False)
    """All uploads of the same request, with this one."""
    basket_labels: dict[str, str]
    """No basket of another upload has one of these."""
    records: list[Record] = field(default_factory=list)

    def row(self, index: int) -> dict[str, Any]:
        """Give one entry, by the names of its columns."""
        row = self.request.row(index)
        if row.get("basket"):
            row["basket"] = self.basket_labels[row["basket"]]
        return row

    def entries(self, entry_type: str) -> Iterator[tuple[int, Answer, Link | None]]:
        """Yield the index of each entry of one type, with its answer."""
        types = self.request.entry_types
        if entry_type not in types:
            return
        for index in self.indexes:
            if types[index] == entry_type:
                yield index, self.answers[index], self.links[index]

    def earlier(self, index: int) -> list["Upload"]:
        """List the uploads of an entry before this one."""
        before = self.repeats[: self.repeats.index(self)]
        return [upload for upload in before if index in upload.indexes]

    def is_doubled(self, index: int) -> bool:
        """Tell whether an offer was accepted at a further upload, which may be a slip.

        It is none if `send --again` made that upload, after GME had rejected the offer.
        """
        if len(self.repeats) == 1 or self.answers[index].verdict is not Verdict.ACCEPTED:
            return False
        verdicts = {upload.answers[index].verdict for upload in self.earlier(index)}
        is_retry = verdicts == {Verdict.REJECTED} and hand_over_record(self.records) is not None
        return bool(verdicts) and not is_retry


@dataclass(frozen=True)
class Pairing:
    """The uploads with their answers, and the replies that nothing joins to a request."""

    uploads: list[Upload]
    unpaired: list[Checked[Reply]]
    offer_ids: set[int | None]
    """All that any file names."""

    @property
    def strays(self) -> list[Checked[Reply]]:
        """The unpaired replies that accept something."""
        return [
            file
            for file in self.unpaired
            if any(answer.verdict is not Verdict.REJECTED for answer in file.message.answers)
        ]


def pair_files(inquiry: Inquiry[Compact], outcomes: Outcomes) -> Pairing:
    """Pair the files of an inquiry. The findings and notes go to `outcomes`."""
    pairer = _Pairer(inquiry, outcomes)
    first_uploads = pairer.enter_files()
    for request, reply in inquiry.pairs:
        pairer.pair_as_told(request, reply)
    pairer.pair_by_reference()
    pairer.pair_couple()
    for upload in first_uploads:
        pairer.apply_answers(upload)
        _apply_resolution(upload, outcomes)
    uploads = [upload for repeats in pairer.uploads.values() for upload in repeats]
    return Pairing(uploads, pairer.unpaired_replies(), pairer.offer_ids)


class _Response(NamedTuple):
    reply: Reply
    link: Link
    answers: Answers


class _Pairer:
    """The state of `pair_files`, whose steps are its public methods."""

    def __init__(self, inquiry: Inquiry[Compact], outcomes: Outcomes) -> None:
        self._inquiry = inquiry
        self._outcomes = outcomes
        # A copy may have a name or a record that its original lacks.
        self._with_copies = [*inquiry.files, *inquiry.set_aside]
        self.uploads: dict[Request, list[Upload]] = defaultdict(list)
        self.offer_ids: set[int | None] = set()
        self._upload_of_file: dict[Checked[Compact], Upload] = {}
        self._file_of_reply: dict[Reply, Checked[Reply]] = {}
        self._used: dict[Reply, Upload] = {}
        self._explained: set[Reply] = set()
        """The replies that are not used, and have their warning already."""
        self._responses: dict[Upload, list[_Response]] = defaultdict(list)

    def enter_files(self) -> list[Upload]:
        """Make an upload of each request."""
        for file in self._inquiry.files:
            if holds_request(file):
                self._upload_of_file[file] = self._new_upload(file.path, file.message)
            elif holds_reply(file):
                self._file_of_reply[file.message] = file
        uploads = list(self._upload_of_file.values())
        for file in filter(holds_request, self._with_copies):
            if file not in self._upload_of_file:
                self._upload_of_file[file] = self._original_of(file)
            upload = self._upload_of_file[file]
            records = self._inquiry.records.get(file.path, ())
            upload.records += [each for each in records if not each.is_among(upload.records)]
        self.offer_ids = known_offer_ids(self.uploads, self._file_of_reply)
        return uploads

    def _original_of(self, copy: Checked[Request]) -> Upload:
        """Of a request that went up twice, a backup has the name of one upload."""
        uploads = self.uploads[copy.message]
        name = PurePath(copy.path).name
        return next((each for each in uploads if PurePath(each.path).name == name), uploads[0])

    def _new_upload(self, path: str, request: Request) -> Upload:
        size = len(request.entries)
        repeats = self.uploads[request]
        numbers = self._outcomes.listing.groups
        labels: dict[str, str] = defaultdict(lambda: f"B{next(numbers)}")
        upload = Upload(
            path, request, range(size), [_NO_ANSWER] * size, [None] * size, repeats, labels
        )
        repeats.append(upload)
        return upload

    def pair_as_told(self, request: Checked[Compact], reply: Checked[Compact]) -> None:
        """Join the two files of a `--pair`, or add the error why they cannot be joined."""
        try:
            if not holds_request(request):
                raise Mismatch("that is not an LTS request, which --pair takes first")
            if not holds_reply(reply):
                raise Mismatch("it is not an LTS acknowledgement")
            upload = self._upload_of_file[request]
            earlier = self._used.get(reply.message)
            if earlier is None:
                self._join(upload, reply, _answers(upload, reply.message), BY_USER)
            elif earlier is not upload:
                raise Mismatch(f"this same answer is already paired with {earlier.path}")
        except Mismatch as cause:
            message = f"cannot answer {request.path}: {cause}"
            self._outcomes.findings.append(error(WRONG_PAIR, message, Place(reply.path)))

    def pair_by_reference(self) -> None:
        """Join each reply with the request whose code it echoes, or whose name it has."""
        echoed: dict[Reply, list[Upload]] = {}
        named: dict[Reply, dict[Upload, Checked[Reply]]] = defaultdict(dict)
        # Copies of one reply may have different names, and each name counts.
        for file, by_code, by_name in pointers(self._with_copies):
            assert holds_reply(file)
            echoed[file.message] = [self._upload_of_file[request] for request in by_code]
            for request in by_name:
                named[file.message].setdefault(self._upload_of_file[request], file)
        for reply, by_echo in echoed.items():
            names = named[reply]
            by_both = [upload for upload in names if upload in by_echo]
            candidates = by_both or by_echo or list(names)
            if candidates and reply not in self._used:
                reply_file = names.get(candidates[0], self._file_of_reply[reply])
                self._pair_with_one_of(candidates, reply_file, BY_CODE if by_echo else BY_NAME)

    def pair_couple(self) -> None:
        """Join the two files that a command names, unless the answer is named for another."""
        request = next(filter(holds_request, self._inquiry.couple), None)
        reply = next(filter(holds_reply, self._inquiry.couple), None)
        if request and reply and reply.message not in self._used and not answered_stem(reply.path):
            self._pair_with_one_of([self._upload_of_file[request]], reply, BY_USER)

    def _pair_with_one_of(
        self, candidates: Sequence[Upload], file: Checked[Reply], how: str
    ) -> None:
        fitting = {}
        obstacles = []
        for upload in candidates:
            try:
                fitting[upload] = _answers(upload, file.message)
            except Mismatch as cause:
                obstacles.append(f"cannot answer {upload.path}: {cause}")
        if len({upload.request for upload in fitting}) == 1:
            # The uploads of one request are alike, so any that still waits may have it.
            upload = min(fitting, key=lambda each: len(self._responses[each]))
            self._join(upload, file, fitting[upload], how)
        elif fitting:
            choices = listed([upload.path for upload in fitting][:_MOST_NAMES])
            text = f"its {how} fits {choices}; keep it beside its own request"
            self._leave_out(AMBIGUOUS_PAIR, text, file)
        else:
            self._leave_out(DOUBTFUL_PAIR, f"{obstacles[0]}; it is not used", file)

    def _leave_out(self, rule: str, text: str, file: Checked[Reply]) -> None:
        if file.message not in self._explained:
            self._outcomes.warn(rule, text, file.path)
        self._explained.add(file.message)

    def _join(self, upload: Upload, file: Checked[Reply], answers: Answers, how: str) -> None:
        reply = file.message
        self._used[reply] = upload
        record = hand_over_record(upload.records)
        link = Link(file.path, reply.written_at, how, record.at if record else None)
        self._responses[upload].append(_Response(reply, link, answers))
        for answer in dict.fromkeys(answers.values()):
            if answer.contradiction:
                text = f"{answer.contradiction}; its rows stay unanswered"
                self._outcomes.warn(DOUBTFUL_ANSWER, text, file.path)
            if answer.type and answer.type not in TYPES:
                text = f"the transaction type {answer.type} is unknown, and not checked"
                self._outcomes.warn(DOUBTFUL_ANSWER, text, file.path)
        built_at = upload.request.written_at
        sent_at = max(built_at, record.at) if record else built_at
        delay = reply.written_at - sent_at
        if delay > _SUSPICIOUS_DELAY:
            self._report_odd_pair(upload, link, f"came {counted(delay.days, 'day')} after it")
        if cause := other_offer(upload.request, answers, self.offer_ids):
            self._report_odd_pair(upload, link, cause)

    def _report_odd_pair(self, upload: Upload, link: Link, cause: str) -> None:
        """A name is easily given to the wrong file. A code, a record or `--pair` says more."""
        text = f"is paired with {upload.path}, but {cause}"
        if link.how == BY_NAME and not upload.records:
            text += "; move it away, or confirm it with `xmltools resolve --answer`"
            self._outcomes.doubt(DOUBTFUL_PAIR, text, link.path)
        else:
            self._outcomes.warn(DOUBTFUL_PAIR, text, link.path)

    def apply_answers(self, upload: Upload) -> None:
        """Give each entry its answer. A second answer to an offer shows a second upload."""
        responses = sorted(self._responses[upload], key=lambda each: each.link.at)
        for number, (reply, link, answers) in enumerate(responses):
            doubled = {}
            for index, answer in answers.items():
                is_first = upload.links[index] is None
                if not is_first and upload.request.entry_types[index] == Offer._body:
                    doubled[index] = answer
                elif is_first or _WEIGHT[answer.verdict] >= _WEIGHT[upload.answers[index].verdict]:
                    upload.answers[index] = answer
                    upload.links[index] = link
            is_repeat = any(is_same_answer(reply, other.reply) for other in responses[:number])
            if doubled and not is_repeat:
                again = self._new_upload(upload.path, upload.request)
                again.indexes = list(doubled)
                for index, answer in doubled.items():
                    again.answers[index] = answer
                    again.links[index] = link
        if len(responses) > 1:
            self._outcomes.notes.append(f"{upload.path} has {len(responses)} answers")

    def unpaired_replies(self) -> list[Checked[Reply]]:
        """List the replies that are not used, without those that were downloaded twice."""
        by_ref_ids: dict[str, list[Reply]] = defaultdict(list)
        for reply in self._used:
            by_ref_ids[reply.ref_ids].append(reply)
        unused = [file for reply, file in self._file_of_reply.items() if reply not in self._used]
        unpaired = []
        for file in sorted(unused, key=lambda each: (each.message.written_at, each.path)):
            reply = file.message
            alike = by_ref_ids[reply.ref_ids] if reply.ref_ids else []
            first = next((other for other in alike if is_second_download(reply, other)), None)
            if first:
                first_path = self._file_of_reply[first].path
                self._outcomes.notes.append(f"{file.path} repeats {first_path}, and counts once")
                continue
            alike.append(reply)
            unpaired.append(file)
            if reply.may_concern(self._inquiry):
                self._leave_out(STRAY_REPLY, "nothing shows which request this answers", file)
        return unpaired


def _apply_resolution(upload: Upload, outcomes: Outcomes) -> None:
    """Give the entries without an answer the outcome that `resolve` recorded."""
    resolution = resolution_in(upload.records, upload.request.written_at)
    if resolution is None:
        return
    link = Link(resolution.record.path, resolution.uploaded_at, BY_RESOLVE)
    known = [answer.verdict for answer in upload.answers]
    for index, verdict in resolution.settle(known, upload.path, outcomes).items():
        upload.answers[index] = Answer(None, verdict)
        upload.links[index] = link
    if resolution.is_withdrawn(known):
        upload.indexes = ()


def _answers(upload: Upload, reply: Reply) -> Answers:
    """Without a record, an answer from just before the request may be to a file it replaced."""
    return answers_to(upload.request, reply, CLOCK_SLACK if upload.records else timedelta())
