"""Whether an LTS acknowledgement can answer a request, and which answer is for which entry.

This only rules pairs out. That two files fit is no evidence that they belong together.
"""

from collections.abc import Collection, Container, Iterable, Sequence
from datetime import timedelta
from itertools import accumulate
from typing import NamedTuple, TypeAlias

from xmltools import periods
from xmltools.gme.lts.compact import Answer, Compact, Reply, Request
from xmltools.gme.lts.messages import EXCHANGE, Offer, OfferManagement
from xmltools.gme.lts.outlines import OTHERS, TYPES
from xmltools.gme.outcomes import CLOCK_SLACK
from xmltools.gme.platform import Fit
from xmltools.wording import counted

Answers: TypeAlias = dict[int, Answer]
"""By the index of the request's entry."""
_SAME_ANSWER = timedelta(minutes=15)
"""A second download may have another time. Later than this, the ids may have been given anew."""


class Mismatch(Exception):
    """Why a reply cannot answer a request."""


def fit(request: Compact, reply: Compact) -> Fit:
    """Judge a reply that `send` or `resolve` is about to keep."""
    assert isinstance(request, Request)
    assert isinstance(reply, Reply)
    try:
        answers = answers_to(request, reply, CLOCK_SLACK)
    except Mismatch as cause:
        return Fit(obstacle=str(cause))
    is_whole = len(answers) == len(request.entries)
    return Fit(is_whole=is_whole, is_referenced=bool(reply.code or reply.mpns))


def answers_to(request: Request, reply: Reply, slack: timedelta = timedelta()) -> Answers:
    """Give each entry its answer. Raises Mismatch if the reply cannot answer the request.

    `slack` is how far our clock may be ahead of GME's.
    """
    _check_header(request, reply, slack)
    if _answers_one_by_one(request, reply):
        return dict(enumerate(reply.answers))
    found = dict.fromkeys(range(len(request.entries)), reply.refusal) if reply.refusal else {}
    unit, basket, types, starts, mpns = _positions(request, reply)
    for position, answer, echo in zip(reply.positions, reply.answers, reply.echoes, strict=True):
        if not 1 <= position <= len(types):
            size = counted(len(types), unit)
            raise Mismatch(f"it answers position {position}, and the request has {size}")
        target = types[position - 1]
        mpn = mpns[position - 1]
        name = TYPES.get(answer.type or "")
        if name not in (None, target, basket):
            raise Mismatch(f"it answers {name} at position {position}, which has {target}")
        if echo not in (None, mpn):
            raise Mismatch(f"it echoes the MPN {echo}, and position {position} has {mpn or 'none'}")
        for index in range(starts[position - 1], starts[position]):
            if index in found:
                raise Mismatch(f"position {position} would have two answers")
            # The RefId of a whole basket is not that of any offer in it.
            is_own = request.entry_types[index] == target
            found[index] = answer if is_own else answer._replace(offer_id=None)
    return found


def _answers_one_by_one(request: Request, reply: Reply) -> bool:
    """Recognise the usual reply without a loop: all is of one type, and each has its answer."""
    count = len(request.types)
    if reply.refusal or reply.positions != range(1, count + 1):
        return False
    if request.types != request.entry_types or request.sizes != [1] * count:
        return False
    types = {*request.types, *(TYPES.get(name or "") for name in reply.types)}
    return len(types) == 1 and (not reply.mpns or reply.echoes == request.references)


class _Positions(NamedTuple):
    """What the positions of a reply count."""

    unit: str
    basket: str | None
    """The type of the basket, if they count its rows."""
    types: Sequence[str]
    starts: Sequence[int]
    """The index of each one's first entry, and at last the number of all entries."""
    mpns: Sequence[str | None]


def _positions(request: Request, reply: Reply) -> _Positions:
    if _counts_entries(request, reply):
        count = len(request.entry_types)
        mpns = request.references * count
        return _Positions(
            "basket row", request.types[0], request.entry_types, range(count + 1), mpns
        )
    starts = list(accumulate(request.sizes, initial=0))
    return _Positions("transaction", None, request.types, starts, request.references)


def _check_header(request: Request, reply: Reply, slack: timedelta) -> None:
    if reply.written_at + slack < request.written_at:
        times = periods.clock(reply.written_at), periods.clock(request.written_at)
        raise Mismatch("it is from {}, before the request of {}".format(*times))
    if reply.receiver not in (EXCHANGE, request.sender):
        raise Mismatch(f"it is for {reply.receiver}, not for {request.sender}")
    if reply.code not in (None, request.code):
        other = request.code or "one without a code"
        raise Mismatch(f"it answers the message {reply.code}, not {other}")


def _counts_entries(request: Request, reply: Reply) -> bool:
    """The positions count the entries of a basket that is alone, unless one answer is for all."""
    if len(request.types) != 1 or request.types == request.entry_types:
        return False
    stated = [TYPES.get(answer.type or "") for answer in reply.answers]
    if stated == request.entry_types:
        return True
    if len(stated) > 1 and not request.is_in_order:
        raise Mismatch(
            "the official schemas let a basket's changes come before its offers, and the "
            "answers do not show which is which; send offers and changes separately"
        )
    return len(stated) > 1


def is_same_answer(reply: Reply, other: Reply) -> bool:
    """Tell whether two replies give the same answers, with the same ids."""
    # The offers of a basket may have no ids, so only the basket's own RefId tells them apart.
    return bool(reply.ref_ids) and (reply.ref_ids, reply.answers) == (other.ref_ids, other.answers)


def is_second_download(reply: Reply, other: Reply) -> bool:
    """Tell whether a reply is another one again, with a new time."""
    if not is_same_answer(reply, other):
        return False
    # An answer to a change repeats the offer's id. Any other RefId is given only once.
    is_unique = TYPES.get(reply.answers[0].type or "") not in (None, OfferManagement._body)
    return is_unique and abs(reply.written_at - other.written_at) <= _SAME_ANSWER


def is_anothers(request: Request, reply: Reply, archived: Collection[object]) -> bool:
    """Tell whether the messages of an archive show that a reply which fits is for another file."""
    replies = [each for each in archived if isinstance(each, Reply)]
    if any(is_second_download(reply, other) for other in replies):
        return True
    known = known_offer_ids((each for each in archived if isinstance(each, Request)), replies)
    return other_offer(request, answers_to(request, reply, CLOCK_SLACK), known) is not None


def known_offer_ids(requests: Iterable[Request], replies: Iterable[Reply]) -> set[int | None]:
    """Collect the ids that GME gave to an offer, and those that a change names."""
    ids = set()
    for reply in (each for each in replies if OTHERS in each.topics):
        ids |= {answer.offer_id for answer in set(reply.answers) if answer.is_about(Offer._body)}
    for request in requests:
        if OfferManagement._body in request.entry_types:
            ids |= {request.row(index).get("offer_id") for index in range(len(request.entries))}
    return ids - {None}


def other_offer(request: Request, answers: Answers, known: Container[int | None]) -> str | None:
    """Describe an answer to a change that names another offer. We assume that none does."""
    if OfferManagement._body not in request.entry_types:
        return None
    for index, answer in answers.items():
        if request.entry_types[index] == OfferManagement._body and answer.offer_id in known:
            changed = request.row(index)["offer_id"]
            if changed != answer.offer_id:
                return f"it names the offer {answer.offer_id} where {changed} was changed"
    return None
