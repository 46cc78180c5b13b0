"""Which LTS acknowledgement answers which request.

An acknowledgement answers by position, and need not name its request. Four things can join the
two, in this order: the user's `--pair`, an echoed message code, the file name `X.ack.xml` for
`X.xml`, and elimination by times, counts, types and offer ids. Nothing is guessed: where two
possibilities remain, the rows stay unanswered.

Elimination needs two things that no file can prove: each request was uploaded at most once, and
answered within the window. Where the files suggest a late answer, the pair gets a warning.
"""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime, timedelta
from itertools import accumulate, islice
from typing import Any, NamedTuple

from xmltools import periods
from xmltools.findings import Place, error, failed
from xmltools.gme.lts.digests import TYPES, Answer, Reply, Request
from xmltools.gme.lts.elimination import certain_pairs
from xmltools.gme.lts.messages import EXCHANGE, Offer, OfferManagement
from xmltools.gme.lts.references import references, window
from xmltools.gme.outcomes import Outcomes, Verdict, distinct, repeated
from xmltools.pipeline.inquiries import Inquiry
from xmltools.pipeline.reading import Checked
from xmltools.wording import counted, listed

BY_USER, BY_ELIMINATION = "pair", "elimination"
_SUSPICIOUS_DELAY = timedelta(days=1)
_MOST_CHOICES = 10
_Answers = dict[int, Answer]
"""By the index of the request's entry."""


class Link(NamedTuple):
    """The acknowledgement that an answer comes from."""

    path: str
    at: datetime
    how: str


class Sent:
    """A request, with the answer to each of its entries as far as that is known."""

    def __init__(self, file: Checked, baskets: Iterator[int]) -> None:
        self.path: str = file.path
        self.request: Request = file.message
        self.answers: list[Answer] = [Answer(None, Verdict.UNANSWERED)] * len(self.request.entries)
        self.links: list[Link | None] = [None] * len(self.answers)
        self._baskets: dict[str, str] = defaultdict(lambda: f"B{next(baskets)}")

    def row(self, index: int) -> dict[str, Any]:
        """One entry. The label of its basket is not that of a basket in any other file."""
        row = self.request.row(index)
        if row.get("basket"):
            row["basket"] = self._baskets[row["basket"]]
        return row

    def entries(self, entry_type: str) -> Iterator[tuple[int, Answer, Link | None]]:
        """The index of each entry of one type, with its answer."""
        for index, name in enumerate(self.request.entry_types):
            if name == entry_type:
                yield index, self.answers[index], self.links[index]


class _Mismatch(Exception):
    """Why a reply cannot answer a request."""


class Pairing:
    """Pairs the files of an inquiry. Its findings and notes go to `outcomes`."""

    def __init__(self, inquiry: Inquiry, outcomes: Outcomes) -> None:
        self._outcomes, self._window = outcomes, window(inquiry.settings)
        files = distinct(inquiry.files, outcomes)
        self._sent = {
            file.message: Sent(file, outcomes.listing.groups)
            for file in files
            if file.message.is_request
        }
        self._paths = {file.message: file.path for file in files if not file.message.is_request}
        self._used: dict[Reply, Sent] = {}
        self._allowed: dict[Reply, tuple[str, list[Sent]]] = {}
        """For a reply whose code or name points to several requests, which these are."""
        self.sent: list[Sent] = list(self._sent.values())
        self.strays: list[Reply] = []
        """The replies that accept something which may not be among the requests."""
        self._offer_ids = _offer_ids(self._sent, self._paths)
        for request, reply in inquiry.pairs:
            self._pair_as_told(request, reply)
        if not failed(outcomes.findings):
            self._pair_by_reference(references(inquiry.files, inquiry.settings))
            self._pair_by_elimination()

    def _pair_as_told(self, request: Checked, reply: Checked) -> None:
        try:
            if not isinstance(request.message, Request):
                raise _Mismatch("that is not an LTS request, which --pair takes first")
            if not isinstance(reply.message, Reply):
                raise _Mismatch("it is not an LTS acknowledgement")
            sent, earlier = self._sent[request.message], self._used.get(reply.message)
            if earlier not in (None, sent):
                raise _Mismatch(f"this same answer is already paired with {earlier.path}")
            if earlier is None:
                answers = _answers(sent.request, reply.message)
                if any(sent.links[index] for index in answers):
                    raise _Mismatch("a row would have two answers")
                self._join(sent, reply.message, answers, BY_USER)
        except _Mismatch as cause:
            message = f"cannot answer {request.path}: {cause}"
            self._outcomes.findings.append(error("wrong-pair", message, Place(reply.path)))

    def _pair_by_reference(self, found: Iterator[tuple[str, Checked, list[Checked]]]) -> None:
        # Copies of one reply may have different names, and each name counts.
        targets: dict[Reply, tuple[str, list[Sent]]] = {}
        for how, file, requests in found:
            first, known = targets.setdefault(file.message, (how, []))
            if how == first:
                known += [self._sent[request.message] for request in requests]
        for reply, (how, named) in targets.items():
            sent, *others = dict.fromkeys(named)
            if reply in self._used:
                continue
            if others:
                self._allowed[reply] = how, named
                continue
            self._used[reply] = sent
            try:
                answers = _answers(sent.request, reply)
            except _Mismatch as cause:
                self._leave_out(reply, f"its {how} points to {sent.path}, but {cause}")
                continue
            twice = {index: link for index in answers if (link := sent.links[index])}
            if not twice:
                self._join(sent, reply, answers, how)
            elif self._differs(sent, reply, answers):
                other = next(iter(twice.values())).path
                self._leave_out(reply, f"it answers {sent.path} otherwise than {other} does")
                for index in (index for index, link in twice.items() if link.how != BY_USER):
                    sent.answers[index] = Answer(None, Verdict.UNANSWERED)
            else:
                self._answered_again(sent, reply, twice)

    def _differs(self, sent: Sent, reply: Reply, answers: _Answers) -> bool:
        """Whether a second reply to a request has other answers, or places its offers again."""
        if any(sent.answers[index] != answer for index, answer in answers.items()):
            return True
        # The offers of a basket may have no ids, so only the basket's own RefId shows it.
        offers = (answer for _, answer, _ in sent.entries(Offer._body))
        return any(answer.verdict is Verdict.ACCEPTED for answer in offers) and any(
            other.ref_ids != reply.ref_ids for other, own in self._used.items() if own is sent
        )

    def _answered_again(self, sent: Sent, reply: Reply, twice: dict[int, Link]) -> None:
        """The same answers at another time: the file was uploaded twice, and the later counts."""
        for index, link in twice.items():
            if reply.written_at > link.at:
                sent.links[index] = link._replace(path=self._paths[reply], at=reply.written_at)
        self._outcomes.notes.append(f"{sent.path} got the same answer twice")

    def _leave_out(self, reply: Reply, cause: str) -> None:
        self._warn("doubtful-pair", f"{cause}; it is not used", reply)
        self.strays += filter(_accepts, [reply])

    def _pair_by_elimination(self) -> None:
        waiting = sorted((s for s in self.sent if not any(s.links)), key=_written_at)
        candidates = {}
        for reply in self._open_replies():
            start = bisect_left(waiting, reply.written_at - self._window, key=_written_at)
            recent = waiting[start : bisect_right(waiting, reply.written_at, key=_written_at)]
            _, allowed = self._allowed.get(reply, ("", recent))
            candidates[reply] = [
                s for s in reversed(recent) if s in allowed and self._fits(s, reply)
            ]
        pairs, too_many = certain_pairs(candidates)
        self.strays += filter(_accepts, too_many)
        for reply, sent in pairs.items():
            self._join(sent, reply, _answers(sent.request, reply), BY_ELIMINATION)
        self._report_elimination(waiting, candidates, pairs)

    def _report_elimination(
        self, waiting: list[Sent], candidates: dict[Reply, list[Sent]], pairs: dict[Reply, Sent]
    ) -> None:
        """Warn of the pairs that may be wrong, and of the replies that are left."""
        answerable = {sent for possible in candidates.values() for sent in possible}
        unanswered = [sent for sent in waiting if sent not in answerable]
        uncertain = set()
        for reply, sent in pairs.items():
            start = bisect_left(unanswered, reply.written_at - _SUSPICIOUS_DELAY, key=_written_at)
            if earlier := self._fitting(reply, unanswered[start:]):
                self._warn_of_late_answer(reply, sent, earlier)
                uncertain.add(sent)
        # If one answer is late, others may be too, so a request with such a pair stays a choice.
        waiting = [sent for sent in waiting if not any(sent.links) or sent in uncertain]
        for reply, possible in candidates.items():
            if reply in self._used:
                continue
            if choices := [sent for sent in reversed(possible) if not any(sent.links)]:
                cause = f"may answer {listed(sent.path for sent in choices[:_MOST_CHOICES])}"
                if not choices[1:]:
                    cause += ", but so may another acknowledgement"
                self._warn("ambiguous-pair", f"{cause}; {self._advice(choices, reply)}", reply)
            else:
                self._stray(reply, waiting)

    def _warn_of_late_answer(self, reply: Reply, sent: Sent, earlier: Sequence[Sent]) -> None:
        """A file that was uploaded late has its answer in the window of a later file."""
        message = (
            f"is paired with {sent.path} by its time, but may be a late answer to "
            f"{earlier[-1].path}, which has none; {self._advice([sent, *earlier], reply)}"
        )
        self._warn("doubtful-pair", message, reply)

    def _fitting(self, reply: Reply, requests: Sequence[Sent]) -> list[Sent]:
        """The last few of some requests, in time order, that the reply could answer."""
        end = bisect_right(requests, reply.written_at, key=_written_at)
        found = (sent for sent in reversed(requests[:end]) if self._fits(sent, reply))
        return list(islice(found, _MOST_CHOICES))[::-1]

    def _open_replies(self) -> Iterator[Reply]:
        """In time order, without those that repeat another at a slightly different time."""
        alike: dict[str, list[Reply]] = defaultdict(list)
        unused = sorted(self._paths.keys() - self._used.keys(), key=self._order)
        for reply in (*self._used, *unused):
            # An answer to a change repeats the offer's id. Any other RefId is given only once.
            is_unique = reply.ref_ids and not any(
                TYPES.get(a.type or "") in (None, OfferManagement._body) for a in reply.answers[:1]
            )
            others = alike[reply.ref_ids] if is_unique else []
            first = next((other for other in others if self._repeats(reply, other)), None)
            others.append(reply)
            if reply in self._used:
                continue
            if first:
                self._outcomes.notes.append(repeated(self._paths[reply], self._paths[first]))
            else:
                yield reply

    def _order(self, reply: Reply) -> tuple[datetime, str]:
        return reply.written_at, self._paths[reply]

    def _repeats(self, reply: Reply, other: Reply) -> bool:
        is_near = abs(reply.written_at - other.written_at) <= self._window
        return is_near and reply.answers == other.answers

    def _stray(self, reply: Reply, waiting: Sequence[Sent]) -> None:
        earlier = self._fitting(reply, waiting)
        minutes = counted(self._window // timedelta(minutes=1), "minute")
        message = f"answers no request of the {minutes} before it ([lts] pair_minutes); "
        message += self._advice(earlier, reply) if earlier else "name its request with --pair"
        self._warn("stray-reply", message, reply)

    def _advice(self, choices: Sequence[Sent], reply: Reply) -> str:
        own = _for_shell(self._paths[reply])
        options = [f"--pair {_for_shell(sent.path)} {own}" for sent in choices[:_MOST_CHOICES]]
        more = f", or one of {len(choices) - len(options)} more" if choices[len(options) :] else ""
        return f"if you know, give {listed(options)}{more}"

    def _join(self, sent: Sent, reply: Reply, answers: _Answers, how: str) -> None:
        self._used[reply] = sent
        link = Link(self._paths[reply], reply.written_at, how)
        for index, answer in answers.items():
            sent.answers[index], sent.links[index] = answer, link
        for answer in dict.fromkeys(answers.values()):
            if answer.contradiction:
                message = f"{answer.contradiction}; its rows stay unanswered"
                self._warn("doubtful-answer", message, reply)
            if answer.type and answer.type not in TYPES:
                message = f"the transaction type {answer.type} is unknown, and not checked"
                self._warn("doubtful-answer", message, reply)
        if (delay := reply.written_at - sent.request.written_at) > _SUSPICIOUS_DELAY:
            message = f"is paired with {sent.path}, but came {counted(delay.days, 'day')} after it"
            self._warn("doubtful-pair", message, reply)
        if cause := self._other_offer(sent.request, answers):
            self._warn("doubtful-pair", f"is paired with {sent.path}, but {cause}", reply)

    def _fits(self, sent: Sent, reply: Reply) -> bool:
        """Whether the reply could be the whole answer to the request."""
        request, size = sent.request, len(sent.answers)
        if not reply.refusal and len(reply.answers) not in (len(request.types), size):
            return False
        try:
            answers = _answers(request, reply)
        except _Mismatch:
            return False
        return len(answers) == size and not self._other_offer(request, answers)

    def _other_offer(self, request: Request, answers: _Answers) -> str | None:
        """We assume that the answer to a change never names another offer than the changed one."""
        for index, answer in answers.items():
            is_change = request.entry_types[index] == OfferManagement._body
            if is_change and answer.offer_id in self._offer_ids:
                changed = request.row(index)["offer_id"]
                if changed != answer.offer_id:
                    return f"it names the offer {answer.offer_id} where {changed} was changed"
        return None

    def _warn(self, rule: str, message: str, reply: Reply) -> None:
        self._outcomes.warn(rule, message, self._paths[reply])


def _written_at(sent: Sent) -> datetime:
    return sent.request.written_at


def _for_shell(path: str) -> str:
    """Double quotes, which both Windows and Unix understand."""
    return f'"{path}"' if any(char in path for char in " ()&;'") else path


def _accepts(reply: Reply) -> bool:
    return any(answer.verdict is not Verdict.REJECTED for answer in reply.answers)


def _offer_ids(requests: Iterable[Request], replies: Iterable[Reply]) -> set[int | None]:
    """Those that GME gave to an offer, and those that a change names."""
    ids = {a.offer_id for reply in replies for a in set(reply.answers) if a.is_about(Offer._body)}
    for request in (each for each in requests if OfferManagement._body in each.entry_types):
        ids |= {request.row(index).get("offer_id") for index in range(len(request.entries))}
    return ids - {None}


def _check_header(request: Request, reply: Reply) -> None:
    if reply.written_at < request.written_at:
        times = periods.clock(reply.written_at), periods.clock(request.written_at)
        raise _Mismatch("it is from {}, before the request of {}".format(*times))
    if reply.receiver not in (EXCHANGE, request.sender):
        raise _Mismatch(f"it is for {reply.receiver}, not for {request.sender}")
    if request.code and reply.code not in (None, request.code):
        raise _Mismatch(f"it answers the message {reply.code}, not {request.code}")


def _answers(request: Request, reply: Reply) -> _Answers:
    """Raises _Mismatch if the reply cannot answer the request."""
    _check_header(request, reply)
    found = dict.fromkeys(range(len(request.entries)), reply.refusal) if reply.refusal else {}
    types, sizes, unit, basket = request.types, request.sizes, "transaction", None
    # The positions count the entries of a basket that is alone, unless one answer is for all of it.
    if len(types) == 1 and types != request.entry_types:
        stated = [TYPES.get(answer.type or "") for answer in reply.answers]
        if stated[1:] or stated == request.entry_types:
            basket, types, unit = types[0], request.entry_types, "basket row"
            sizes = [1] * len(types)
            if not (request.is_in_order or stated == types):
                raise _Mismatch(
                    "the official schemas let a basket's changes come before its offers, and the "
                    "answers do not show which is which; send offers and changes apart"
                )
    starts = list(accumulate(sizes, initial=0))
    for position, answer in zip(reply.positions, reply.answers, strict=True):
        if not 1 <= position <= len(types):
            size = counted(len(types), unit)
            raise _Mismatch(f"it answers position {position}, and the request has {size}")
        target, start, end = types[position - 1], starts[position - 1], starts[position]
        if (name := TYPES.get(answer.type or "")) not in (None, target, basket):
            raise _Mismatch(f"it answers {name} at position {position}, where {target} stands")
        for index in range(start, end):
            if index in found:
                raise _Mismatch(f"position {position} would have two answers")
            # The RefId of a whole basket is not that of any offer in it.
            is_own = request.entry_types[index] == target
            found[index] = answer if is_own else answer._replace(offer_id=None)
    return found
