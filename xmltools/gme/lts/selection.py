"""Which LTS files can bear on the days and the kind that were asked for.

A file's outline is taken from its bytes, many times faster than the file can be read. The
choice depends on the outlines alone, and it keeps every file that pairing could join with a chosen
one. So the rows are the same as if all files had been read.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date, datetime, timedelta
from itertools import pairwise

from lxml import etree

from xmltools import periods
from xmltools.gme import envelope
from xmltools.gme.lts.digests import DATED, KIND_OF, OTHERS, PROGRAMS, Outline, topics_of
from xmltools.gme.lts.kinds import CHANGE
from xmltools.gme.lts.position_kinds import NOMINATED, STANDING
from xmltools.gme.lts.references import references, window
from xmltools.pipeline.inquiries import Inquiry
from xmltools.pipeline.reading import Checked
from xmltools.pipeline.rules import PARTIAL_MARK
from xmltools.settings import Settings
from xmltools.xml import values
from xmltools.xml.document import parser

_ROOT = re.compile(rb"(?:\xef\xbb\xbf)?(?:<\?xml[^>]*>)?\s*(<Message\s[ -=?-~\s]*)>")
_ATTRIBUTES = {
    *("MessageCode", "MessageType", "MessageDate", "MessageTime"),
    *("ResponseReferenceMessageCode", "ResponseMessageStatus"),
}
_FIRST = re.compile(
    rb'<Transaction>\s*(?:(<(\w+)>)|<FunctionalAcknowledgement\s[^>]*?(TransactionType="(\w+)"))'
)
_FLOW_DATE = re.compile(rb"<FlowDate>([^<]*)<")
_TOPIC_OF = {kind.name: topics_of([name]) for name, kind in KIND_OF.items()} | {
    NOMINATED.name: frozenset([PROGRAMS]),
    STANDING.name: frozenset([OTHERS]),
}


def skim(data: bytes, settings: Settings) -> Outline | None:
    """None unless the file is plainly written, in our names. It must then be read in full."""
    data = data.removesuffix(PARTIAL_MARK + b"\n")
    # The user's own names could give one of ours another meaning.
    root = None if settings.lts.names else _ROOT.match(data)
    if not root or any(_has(data, markup, root.end()) for markup in (b"<!", b"<?", b"xmlns")):
        return None
    if not (first := _FIRST.search(data)):
        return None
    is_request, name = bool(first[1]), (first[2] or first[4]).decode()
    days = _FLOW_DATE.findall(data) if is_request else []
    # All transactions must be of the first one's type, and each request must show its day.
    count = data.count(b"<Transaction")
    if count != data.count(first[1] or first[3]) or name not in DATED:
        return None
    if is_request and len(days) != count:
        return None
    try:
        header = {str(k): str(v) for k, v in etree.fromstring(root[1] + b"/>", parser()).items()}
        if any(name not in _ATTRIBUTES and not name.startswith("{") for name in header):
            return None
        day, time = header["MessageDate"], header["MessageTime"]
        code = header.get("MessageCode" if is_request else "ResponseReferenceMessageCode")
        return Outline(
            envelope.date_and_time(values.Day().parse(day), values.TimeOfDay().parse(time)),
            is_request,
            code and values.Token().parse(code),
            topics_of([name]),
            frozenset(values.Day().parse(text.decode()) for text in set(days)),
        )
    except (etree.XMLSyntaxError, KeyError, ValueError):
        return None


def _has(data: bytes, markup: bytes, start: int) -> bool:
    # One byte is found much faster than several, and these are rare.
    rare = markup.lstrip(b"<")[:1]
    return data.find(rare, start) >= 0 and data.find(markup, start) >= 0


def select(inquiry: Inquiry) -> list[Checked]:
    """The files that are needed. Each file's message is an Outline, or a whole digest."""
    files = inquiry.files
    runs = {topic: list(_runs(files, topic, inquiry)) for topic in (PROGRAMS, OTHERS)}
    groups = [*runs[PROGRAMS], *runs[OTHERS]]
    groups += [[reply, *requests] for _, reply, requests in references(files, inquiry.settings)]
    # A change names no day, and only the offers and their answers can tell it.
    # `--against` asks for the changes alone, and does not need their days.
    changes = [file for file in files if None in file.message.days]
    if changes and inquiry.kind != CHANGE.name:
        groups.append([file for run in runs[OTHERS] for file in run])
    groups_of = defaultdict(list)
    for group in groups:
        for file in group:
            groups_of[id(file)].append(group)
    todo = [file for pair in inquiry.pairs for file in pair]
    for topic in _TOPIC_OF.get(inquiry.kind or "", runs):
        chosen = [file for run in runs[topic] if _concerns(run, inquiry) for file in run]
        if inquiry.kind == CHANGE.name:
            chosen = changes
        elif topic == OTHERS:
            chosen += changes
        elif chosen:
            # Until the days end, any acceptance that has no request may have replaced a program.
            start = chosen[0].message.written_at
            later = (file for run in runs[topic] for file in run if file.message.written_at > start)
            chosen += [file for file in later if _day_of(file) <= (inquiry.last or date.max)]
        todo += chosen
    needed = set()
    while todo:
        needed.add(key := id(todo.pop()))
        for group in groups_of.pop(key, ()):
            todo += group
            group.clear()
    return [file for file in files if id(file) in needed]


def _runs(files: Sequence[Checked], topic: str, inquiry: Inquiry) -> Iterator[list[Checked]]:
    """Files that follow each other within the window. The time joins no file to another run."""
    own = sorted(
        (f for f in files if topic in f.message.topics), key=lambda f: f.message.written_at
    )
    run, limit = own[:1], window(inquiry.settings)
    for before, file in pairwise(own):
        if file.message.written_at - before.message.written_at > limit:
            yield run
            run = []
        run.append(file)
    yield run


def _concerns(run: Sequence[Checked], inquiry: Inquiry) -> bool:
    if requests := [file.message for file in run if file.message.is_request]:
        return any(day and inquiry.covers(day) for each in requests for day in each.days)
    # The request may be missing. The market trades today and tomorrow.
    return any(inquiry.covers(_day_of(file) + timedelta(days=n)) for file in run for n in (0, 1))


def _day_of(file: Checked) -> date:
    written_at: datetime = file.message.written_at
    return written_at.astimezone(periods.ROME).date()
