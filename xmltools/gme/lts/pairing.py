"""Which LTS acknowledgement answers which request.

An acknowledgement answers by position, and need not name its request. A day with a late or a
second upload can leave the same files as a day without, so only evidence joins the two: the user's
`--pair`, an echoed reference, or the name `X.ack.xml`. Without an answer, a record of `resolve`
counts. Any other row stays unanswered.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import timedelta
from typing import NamedTuple

from xmltools.findings import Place, error
from xmltools.gme.lts.compact import Answer, Reply, Request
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
from xmltools.gme.lts.uploads import Link, Sent
from xmltools.gme.outcomes import CLOCK_SLACK, Outcomes, Verdict, repeated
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
from xmltools.pipeline.sidecars import answered_stem, hand_over
from xmltools.wording import counted, listed

BY_USER, BY_CODE, BY_NAME, BY_RESOLVE = "pair", "code", "name", "resolved"
_SUSPICIOUS_DELAY = timedelta(days=1)
_MOST_NAMES = 10
_WEIGHT = {Verdict.REJECTED: 0, Verdict.UNANSWERED: 1, Verdict.ACCEPTED: 2}


@dataclass
class Pairing:
    """The uploads with their answers, and the replies that nothing joins to a request."""

    sent: list[Sent] = field(default_factory=list)
    unpaired: list[Checked] = field(default_factory=list)
    offer_ids: set[int | None] = field(default_factory=set)
    """All that any file names."""

    @property
    def strays(self) -> list[Checked]:
        """The unpaired replies that accept something."""
        return [
            file
            for file in self.unpaired
            if any(answer.verdict is not Verdict.REJECTED for answer in file.message.answers)
        ]


class _Response(NamedTuple):
    reply: Reply
    link: Link
    answers: Answers


def pair_files(inquiry: Inquiry, outcomes: Outcomes) -> Pairing:
    """Pair the files of an inquiry. The findings and notes go to `outcomes`."""
    return _Joiner(inquiry, outcomes).run()


class _Joiner:
    def __init__(self, inquiry: Inquiry, outcomes: Outcomes) -> None:
        self._inquiry, self._outcomes = inquiry, outcomes
        self._with_copies = [*inquiry.files, *inquiry.set_aside]
        self._pairing = Pairing()
        self._uploads: dict[Request, list[Sent]] = defaultdict(list)
        self._sent_by_file: dict[int, Sent] = {}
        self._replies: dict[Reply, Checked] = {}
        self._used: dict[Reply, Sent] = {}
        self._explained: set[Reply] = set()
        """Those that are not used, and have their warning already."""
        self._responses: dict[Sent, list[_Response]] = defaultdict(list)

    def run(self) -> Pairing:
        self._enter_files()
        for request, reply in self._inquiry.pairs:
            self._pair_as_told(request, reply)
        self._pair_by_reference()
        self._pair_couple()
        for sent in list(self._pairing.sent):
            self._apply_answers(sent)
            self._apply_resolution(sent)
        self._collect_unpaired()
        self._pairing.sent = [sent for uploads in self._uploads.values() for sent in uploads]
        return self._pairing

    def _enter_files(self) -> None:
        """A copy of a request counts once, unless `send --again` has handed it over too."""
        records = self._inquiry.records
        for file in self._inquiry.files:
            if file.message.is_request:
                self._sent_by_file[id(file)] = self._new_upload(file.path, file.message)
            else:
                self._replies[file.message] = file
        self._pairing.sent = list(self._sent_by_file.values())
        for file in (each for each in self._with_copies if each.message.is_request):
            sent = self._sent_by_file.setdefault(id(file), self._uploads[file.message][0])
            sent.records += records.get(file.path, ())
        self._pairing.offer_ids = known_offer_ids(self._uploads, self._replies)

    def _new_upload(self, path: str, request: Request) -> Sent:
        uploads = self._uploads[request]
        uploads.append(Sent(path, request, uploads, self._outcomes.listing.groups))
        return uploads[-1]

    def _pair_as_told(self, request: Checked, reply: Checked) -> None:
        try:
            if not isinstance(request.message, Request):
                raise Mismatch("that is not an LTS request, which --pair takes first")
            if not isinstance(reply.message, Reply):
                raise Mismatch("it is not an LTS acknowledgement")
            sent, earlier = self._sent_by_file[id(request)], self._used.get(reply.message)
            if earlier is None:
                self._join(sent, reply, _answers(sent, reply.message), BY_USER)
            elif earlier is not sent:
                raise Mismatch(f"this same answer is already paired with {earlier.path}")
        except Mismatch as cause:
            message = f"cannot answer {request.path}: {cause}"
            self._outcomes.findings.append(error(WRONG_PAIR, message, Place(reply.path)))

    def _pair_by_reference(self) -> None:
        coded: dict[Reply, list[Sent]] = {}
        named: dict[Reply, dict[Sent, Checked]] = defaultdict(dict)
        # Copies of one reply may have different names, and each name counts.
        for file, by_code, by_name in pointers(self._with_copies):
            coded[file.message] = [self._sent_by_file[id(each)] for each in by_code]
            for each in by_name:
                named[file.message].setdefault(self._sent_by_file[id(each)], file)
        for reply, by_echo in coded.items():
            names = named[reply]
            candidates = [sent for sent in names if sent in by_echo] or by_echo or list(names)
            if candidates and reply not in self._used:
                file = names.get(candidates[0], self._replies[reply])
                self._pair_with_one_of(candidates, file, BY_CODE if by_echo else BY_NAME)

    def _pair_couple(self) -> None:
        """A command that names two files pairs them, unless the answer is named for another."""
        by_role = {file.message.is_request: file for file in self._inquiry.couple}
        request, reply = by_role.get(True), by_role.get(False)
        if request and reply and reply.message not in self._used and not answered_stem(reply.path):
            self._pair_with_one_of([self._sent_by_file[id(request)]], reply, BY_USER)

    def _pair_with_one_of(self, candidates: Sequence[Sent], file: Checked, how: str) -> None:
        fitting, obstacles = {}, []
        for sent in candidates:
            try:
                fitting[sent] = _answers(sent, file.message)
            except Mismatch as cause:
                obstacles.append(f"cannot answer {sent.path}: {cause}")
        if len({sent.request for sent in fitting}) == 1:
            # The uploads of one request are alike, so any that still waits may have it.
            sent = min(fitting, key=lambda each: len(self._responses[each]))
            self._join(sent, file, fitting[sent], how)
        elif fitting:
            choices = listed([sent.path for sent in fitting][:_MOST_NAMES])
            text = f"its {how} fits {choices}; keep it beside its own request"
            self._leave_out(AMBIGUOUS_PAIR, text, file)
        else:
            self._leave_out(DOUBTFUL_PAIR, f"{obstacles[0]}; it is not used", file)

    def _leave_out(self, rule: str, text: str, file: Checked) -> None:
        if file.message not in self._explained:
            self._outcomes.warn(rule, text, file.path)
        self._explained.add(file.message)

    def _join(self, sent: Sent, file: Checked, answers: Answers, how: str) -> None:
        reply, warn = file.message, self._outcomes.warn
        self._used[reply] = sent
        record = hand_over(sent.records)
        link = Link(file.path, reply.written_at, how, record.at if record else None)
        self._responses[sent].append(_Response(reply, link, answers))
        for answer in dict.fromkeys(answers.values()):
            if answer.contradiction:
                text = f"{answer.contradiction}; its rows stay unanswered"
                warn(DOUBTFUL_ANSWER, text, file.path)
            if answer.type and answer.type not in TYPES:
                text = f"the transaction type {answer.type} is unknown, and not checked"
                warn(DOUBTFUL_ANSWER, text, file.path)
        built_at = sent.request.written_at
        delay = reply.written_at - (max(built_at, record.at) if record else built_at)
        if delay > _SUSPICIOUS_DELAY:
            self._report_odd_pair(sent, link, f"came {counted(delay.days, 'day')} after it")
        if cause := other_offer(sent.request, answers, self._pairing.offer_ids):
            self._report_odd_pair(sent, link, cause)

    def _report_odd_pair(self, sent: Sent, link: Link, cause: str) -> None:
        """A name is easily given to the wrong file. A code, a record or `--pair` says more."""
        text = f"is paired with {sent.path}, but {cause}"
        if link.how == BY_NAME and not sent.records:
            text += "; move it away, or confirm it with `xmltools resolve --answer`"
            self._outcomes.doubt(DOUBTFUL_PAIR, text, link.path)
        else:
            self._outcomes.warn(DOUBTFUL_PAIR, text, link.path)

    def _apply_answers(self, sent: Sent) -> None:
        """A second answer to an entry shows a second upload."""
        before: list[Reply] = []
        for reply, link, answers in sorted(self._responses[sent], key=lambda each: each.link.at):
            is_repeat = any(is_same_answer(reply, other) for other in before)
            before.append(reply)
            doubled = {}
            for index, answer in answers.items():
                if sent.links[index] is None:
                    sent.answers[index], sent.links[index] = answer, link
                elif sent.request.entry_types[index] == Offer._body:
                    doubled[index] = answer
                elif _WEIGHT[answer.verdict] >= _WEIGHT[sent.answers[index].verdict]:
                    sent.answers[index], sent.links[index] = answer, link
            if doubled and not is_repeat:
                again = self._new_upload(sent.path, sent.request)
                again.indexes = list(doubled)
                for index, answer in doubled.items():
                    again.answers[index], again.links[index] = answer, link
        if len(before) > 1:
            self._outcomes.notes.append(f"{sent.path} has {len(before)} answers")

    def _apply_resolution(self, sent: Sent) -> None:
        resolution = resolution_in(sent.records, sent.request.written_at)
        if resolution is None:
            return
        link = Link(resolution.record.path, resolution.uploaded_at, BY_RESOLVE)
        known = [answer.verdict for answer in sent.answers]
        verdicts = resolution.settle(known, sent.path, self._outcomes)
        for index, verdict in verdicts.items():
            sent.answers[index], sent.links[index] = Answer(None, verdict), link
        if resolution.is_withdrawn(known):
            sent.indexes = ()

    def _collect_unpaired(self) -> None:
        alike: dict[str, list[Reply]] = defaultdict(list)
        for reply in self._used:
            alike[reply.ref_ids].append(reply)
        unused = (file for reply, file in self._replies.items() if reply not in self._used)
        for file in sorted(unused, key=lambda each: (each.message.written_at, each.path)):
            reply = file.message
            earlier = alike[reply.ref_ids] if reply.ref_ids else []
            if first := next((each for each in earlier if is_second_download(reply, each)), None):
                self._outcomes.notes.append(repeated(file.path, self._replies[first].path))
                continue
            alike[reply.ref_ids].append(reply)
            self._pairing.unpaired.append(file)
            if reply.may_concern(self._inquiry):
                self._leave_out(STRAY_REPLY, "nothing shows which request this answers", file)


def _answers(sent: Sent, reply: Reply) -> Answers:
    """Without a record, an answer from just before the request may be to a file it replaced."""
    return answers_to(sent.request, reply, CLOCK_SLACK if sent.records else timedelta())
