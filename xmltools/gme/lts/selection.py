"""Which LTS files can affect the days and the kind that were asked for.

The choice depends on the outlines alone, and it keeps every file that pairing could join with a
chosen one. So the rows are the same as if all files had been read.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from typing import TypeAlias

from xmltools.gme.lts.kinds import CHANGE
from xmltools.gme.lts.outlines import KIND_OF, OTHERS, PROGRAMS, Outline, topics_of
from xmltools.gme.lts.position_kinds import BALANCE, NOMINATED, STANDING
from xmltools.gme.lts.references import Pointers, pointers
from xmltools.pipeline.inquiries import Question
from xmltools.pipeline.reading import Checked

_File: TypeAlias = Checked[Outline]
_TOPICS_OF_KIND = {kind.name: topics_of([name]) for name, kind in KIND_OF.items()} | {
    NOMINATED.name: frozenset([PROGRAMS]),
    BALANCE.name: frozenset([PROGRAMS]),
    STANDING.name: frozenset([OTHERS]),
}


def is_likely_needed(outline: Outline, question: Question) -> bool:
    """Guess from one file alone whether `select` will choose it."""
    if outline.topics.isdisjoint(_topics(question)):
        return False
    if outline.is_request:
        return _has_wanted_day(outline, question)
    return outline.may_concern(question)


def select(
    files: Sequence[_File], question: Question, paired: Sequence[_File], couple: Sequence[_File]
) -> set[_File]:
    """Choose the files that are needed. Those that the user `paired` always are."""
    pointed = list(pointers(files))
    unsettled = [each.reply for each in pointed if not _is_settled(each)]
    chosen = list(paired)
    for topic in _topics(question):
        chosen += _about(topic, files, unsettled, question)
    return _with_relatives(chosen, [*_relatives(pointed), couple])


def _topics(question: Question) -> Iterable[str]:
    return _TOPICS_OF_KIND.get(question.kind or "", (PROGRAMS, OTHERS))


def _has_wanted_day(outline: Outline, question: Question) -> bool:
    return any(day and question.covers(day) for day in outline.days)


def _is_settled(pointed: Pointers[Outline]) -> bool:
    """Tell whether a reply plainly belongs to one request, and so affects only its days."""
    requests = pointed.by_code or pointed.by_name
    if len(requests) != 1:
        return False
    request = requests[0].message
    reply = pointed.reply.message
    return (
        request.topics == reply.topics
        and request.count == reply.count
        and request.written_at <= reply.written_at
        and reply.code in (None, request.code)
        and reply.mpns <= request.mpns
    )


def _about(
    topic: str, files: Sequence[_File], unsettled: Sequence[_File], question: Question
) -> Iterator[_File]:
    """Yield the requests for the days, and the replies that may accept something unknown."""
    own = [file for file in files if topic in file.message.topics]
    changes = [file for file in own if None in file.message.days]
    if topic == OTHERS and changes:
        # A change names no day, and only the offers and their answers can tell it.
        # `--against` asks for the changes alone, and does not need their days.
        yield from changes if question.kind == CHANGE.name else own
        return
    requests = [file for file in own if _has_wanted_day(file.message, question)]
    yield from requests
    start = min((file.message.day for file in requests), default=date.max)
    end = question.last or date.max
    for file in unsettled:
        reply = file.message
        # Until the days end, any acceptance without a request may have replaced a program.
        may_replace = topic == PROGRAMS and start <= reply.day <= end
        if topic in reply.topics and (may_replace or reply.may_concern(question)):
            yield file


def _relatives(pointed: Sequence[Pointers[Outline]]) -> list[Sequence[_File]]:
    """List the groups of files that pairing may join."""
    # A copy of an answer may have a name that tells nothing.
    by_time = defaultdict(list)
    for each in pointed:
        by_time[each.reply.message.written_at].append(each.reply)
    groups = [[each.reply, *each.by_code, *each.by_name] for each in pointed]
    return [*groups, *by_time.values()]


def _with_relatives(chosen: Sequence[_File], groups: Sequence[Sequence[_File]]) -> set[_File]:
    """Add each group that shares a file with the chosen ones, until none is left."""
    numbers_of = defaultdict(list)
    for number, group in enumerate(groups):
        for file in group:
            numbers_of[file].append(number)
    needed = set()
    added_groups = set()
    waiting = list(chosen)
    while waiting:
        file = waiting.pop()
        needed.add(file)
        for number in numbers_of.pop(file, ()):
            if number not in added_groups:
                added_groups.add(number)
                waiting += groups[number]
    return needed
