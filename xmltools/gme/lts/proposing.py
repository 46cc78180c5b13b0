"""For `pair`: the unanswered requests that each unpaired reply could answer."""

from bisect import bisect_left, bisect_right
from datetime import date, datetime, timedelta

from xmltools.gme.lts.compact import Reply
from xmltools.gme.lts.fitting import Mismatch, answers_to, other_offer
from xmltools.gme.lts.pairing import BY_RESOLVE, Pairing, Upload
from xmltools.gme.outcomes import Verdict


def unanswered(pairing: Pairing) -> list[Upload]:
    """List the requests that have neither an answer nor a record of `resolve`."""
    return [each for each in pairing.uploads if each.indexes and not any(each.links)]


def _lacks_answer(upload: Upload) -> bool:
    """A request that was resolved from GME's screen has a true answer somewhere, too."""
    return bool(upload.indexes) and all(not link or link.how == BY_RESOLVE for link in upload.links)


def candidates(pairing: Pairing, longest_delay: timedelta | None) -> dict[str, list[str]]:
    """Give the paths of the requests, latest first, for the path of each reply in time order."""
    waiting = sorted(filter(_lacks_answer, pairing.uploads), key=_built_at)
    found = {}
    for file in pairing.unpaired:
        reply = file.message
        earliest = reply.written_at - longest_delay if longest_delay is not None else None
        start = bisect_left(waiting, earliest, key=_built_at) if earliest else 0
        before = waiting[start : bisect_right(waiting, reply.written_at, key=_built_at)]
        # Nothing is accepted for a day that has ended.
        accepts = any(answer.verdict is Verdict.ACCEPTED for answer in reply.answers)
        first_day = reply.day if accepts else date.min
        found[file.path] = [
            upload.path
            for upload in reversed(before)
            if any(day is None or day >= first_day for day in upload.request.days)
            and _fits_whole(upload, reply, pairing)
        ]
    return found


def _built_at(upload: Upload) -> datetime:
    return upload.request.written_at


def _fits_whole(upload: Upload, reply: Reply, pairing: Pairing) -> bool:
    request = upload.request
    if not (reply.refusal or reply.count in (request.count, len(request.entries))):
        return False
    try:
        answers = answers_to(request, reply)
    except Mismatch:
        return False
    is_whole = len(answers) == len(request.entries)
    return is_whole and not other_offer(request, answers, pairing.offer_ids)
