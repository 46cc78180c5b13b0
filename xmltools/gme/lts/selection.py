"""Which LTS files can bear on the days and the kind that were asked for.

A file's outline is taken from its bytes, many times faster than the file can be read. The
choice depends on the outlines alone, and it keeps every file that pairing could join with a chosen
one. So the rows are the same as if all files had been read.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date

from lxml import etree

from xmltools.gme import envelope
from xmltools.gme.lts.digests import DATED, KIND_OF, OTHERS, PROGRAMS, Outline, topics_of
from xmltools.gme.lts.kinds import CHANGE
from xmltools.gme.lts.position_kinds import NOMINATED, STANDING
from xmltools.gme.lts.references import Pointers, pointers
from xmltools.pipeline.checking import PARTIAL_MARK
from xmltools.pipeline.inquiries import Inquiry
from xmltools.pipeline.reading import Checked
from xmltools.settings import Settings
from xmltools.xml import values
from xmltools.xml.document import parser

_ROOT = re.compile(rb"(?:\xef\xbb\xbf)?(?:<\?xml[^>]*>)?\s*(<Message\s[ -=?-~\s]*)>")
_ATTRIBUTES = {
    *("MessageCode", "MessageType", "MessageDate", "MessageTime"),
    *("ResponseReferenceMessageCode", "ResponseMessageStatus"),
}
_FIRST = re.compile(
    rb"<Transaction(?:\s[^>]*)?>\s*"
    rb'(?:(<(\w+)>)|<FunctionalAcknowledgement\s[^>]*?(TransactionType="(\w+)"))'
)
_FLOW_DATE = re.compile(rb"<FlowDate>([^<]*)<")
_MPN = re.compile(rb'\sMPN="([\w-]+)"')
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
    mpns = _MPN.findall(data) if b"MPN" in data else []
    if len(mpns) != data.count(b"MPN"):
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
            frozenset(mpn.decode() for mpn in mpns),
            count,
        )
    except (etree.XMLSyntaxError, KeyError, ValueError):
        return None


def _has(data: bytes, markup: bytes, start: int) -> bool:
    # One byte is found much faster than several, and these are rare.
    rare = markup.lstrip(b"<")[:1]
    return data.find(rare, start) >= 0 and data.find(markup, start) >= 0


def select(inquiry: Inquiry) -> list[Checked]:
    """Choose the files that are needed. Each file's message is an Outline, or a whole digest."""
    pointed = list(pointers(inquiry.files))
    groups = [[reply, *by_code, *by_name] for reply, by_code, by_name in pointed]
    # A copy of an answer may have a name that tells nothing.
    by_time = defaultdict(list)
    for each in pointed:
        by_time[each.reply.message.written_at].append(each.reply)
    groups += by_time.values()
    groups.append(list(inquiry.couple))
    groups_of = defaultdict(list)
    for group in groups:
        for file in group:
            groups_of[id(file)].append(group)
    todo = [file for pair in inquiry.pairs for file in pair]
    loose = [each.reply for each in pointed if not _is_settled(each)]
    for topic in _TOPIC_OF.get(inquiry.kind or "", (PROGRAMS, OTHERS)):
        todo += _about(topic, loose, inquiry)
    needed = set()
    while todo:
        needed.add(key := id(todo.pop()))
        for group in groups_of.pop(key, ()):
            todo += group
            group.clear()
    return [file for file in inquiry.files if id(file) in needed]


def _is_settled(pointed: Pointers) -> bool:
    """Tell whether a reply plainly belongs to one request, and so bears only on its days."""
    requests = pointed.by_code or pointed.by_name
    if len(requests) != 1:
        return False
    request, reply = requests[0].message, pointed.reply.message
    return bool(
        (request.topics, request.count) == (reply.topics, reply.count)
        and request.written_at <= reply.written_at
        and reply.code in (None, request.code)
        and reply.mpns <= request.mpns
    )


def _about(topic: str, loose: Sequence[Checked], inquiry: Inquiry) -> Iterator[Checked]:
    """Yield the requests for the days, and the replies that may accept something unknown."""
    own = [file for file in inquiry.files if topic in file.message.topics]
    changes = [file for file in own if None in file.message.days]
    if topic == OTHERS and changes:
        # A change names no day, and only the offers and their answers can tell it.
        # `--against` asks for the changes alone, and does not need their days.
        yield from changes if inquiry.kind == CHANGE.name else own
        return
    chosen = [file for file in own if any(d and inquiry.covers(d) for d in file.message.days)]
    yield from chosen
    start = min((file.message.day for file in chosen), default=date.max)
    for file in (each for each in loose if topic in each.message.topics):
        # Until the days end, any acceptance without a request may have replaced a program.
        is_later = topic == PROGRAMS and start <= file.message.day <= (inquiry.last or date.max)
        if is_later or file.message.may_concern(inquiry):
            yield file
