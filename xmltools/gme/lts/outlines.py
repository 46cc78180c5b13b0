"""The outline of an LTS message: its time, its days and its references.

`skim` takes it from a file's bytes, many times faster than the file can be read.
"""

import datetime as dt
import re
from collections.abc import Iterable
from dataclasses import dataclass

from lxml import etree

from xmltools import periods
from xmltools.gme import envelope
from xmltools.gme.lts.declaration import PLATFORM
from xmltools.gme.lts.kinds import KINDS
from xmltools.gme.lts.messages import REQUESTS, Offer, OfferManagement, Program
from xmltools.pipeline.checking import PARTIAL_MARK
from xmltools.pipeline.inquiries import Question
from xmltools.settings import Settings
from xmltools.xml import values
from xmltools.xml.document import parser

KIND_OF = {kind.models[0]._body: kind for kind in KINDS if kind.builder}
"""The kind of each type of entry. A type is the name of a transaction in XML."""
NAMES_OF = {name: [column.name for column in kind.columns] for name, kind in KIND_OF.items()}
TYPES = {model._body: model._body for model in REQUESTS} | {
    "Offers": Offer._body,
    "OffersManagement": OfferManagement._body,
}
"""The type that each `TransactionType` of an acknowledgement stands for."""
DATED = {name for name, columns in NAMES_OF.items() if "flow_date" in columns}
PROGRAMS, OTHERS = "programs", "others"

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


@dataclass(frozen=True, eq=False)
class Outline:
    """Enough of a message to tell which other files it may belong with."""

    written_at: dt.datetime
    is_request: bool
    code: str | None
    """A request's message code, or the one that a reply echoes."""
    topics: frozenset[str]
    """PROGRAMS, OTHERS or both. A reply can answer a request only if they share a topic."""
    days: frozenset[dt.date | None]
    """A request's flow dates. None stands for a change, or an answer that may be to one."""
    mpns: frozenset[str]
    """The references of a request's transactions, or those that a reply echoes."""
    count: int
    """How many transactions it has."""

    @property
    def day(self) -> dt.date:
        """The day in Rome on which it was written."""
        return self.written_at.astimezone(periods.ROME).date()

    def may_concern(self, question: Question) -> bool:
        """Judge by its time alone: the market trades today and tomorrow."""
        return question.covers(self.day) or question.covers(self.day + dt.timedelta(days=1))


def topics_of(types: Iterable[str | None]) -> frozenset[str]:
    """An unknown type, or none at all, may be about anything."""
    known = {TYPES.get(name or "") for name in types}
    if None in known or not known:
        return frozenset((PROGRAMS, OTHERS))
    return frozenset(PROGRAMS if name == Program._body else OTHERS for name in known)


def days_of_reply(types: Iterable[str | None]) -> frozenset[None]:
    """What a reply with answers of these types has as its `days`."""
    return frozenset(None for name in types if TYPES.get(name or "") not in DATED)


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
        element = etree.fromstring(root[1] + b"/>", parser())
        header = {str(name): str(value) for name, value in element.items()}
        if element.tag != PLATFORM.document_type.tag:
            return None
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
