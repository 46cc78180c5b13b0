"""The outline of an LTS message: its time, its days and its references.

`skim` takes it from a file's bytes, many times faster than the file can be read.
"""

import datetime as dt
import re
from collections.abc import Iterable
from dataclasses import dataclass

from lxml import etree

from xmltools import periods
from xmltools.cache import Memo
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
    rb'(?:<(?P<request>\w+)>|<FunctionalAcknowledgement\s[^>]*?TransactionType="(?P<answered>\w+)")'
)
_NOT_PLAIN = ((b"<!", b"!"), (b"<?", b"?"), (b"xmlns", b"x"))
"""Markup that could hide a transaction from a search in the bytes, each with its rarest byte."""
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


_TOPICS_OF_TYPE = {name: topics_of([name]) for name in DATED}
_parse_day = Memo(lambda text: values.Day().parse(text.decode()))


def days_of_reply(types: Iterable[str | None]) -> frozenset[None]:
    """What a reply with answers of these types has as its `days`."""
    return frozenset(None for name in types if TYPES.get(name or "") not in DATED)


def skim(data: bytes, settings: Settings) -> Outline | None:
    """Outline a file that is plainly written, in our names. Any other must be read in full."""
    data = data.removesuffix(PARTIAL_MARK + b"\n")
    root = _ROOT.match(data)
    # The user's own names could give one of ours another meaning.
    if root is None or settings.lts.names:
        return None
    if any(_has(data, markup, rare, root.end()) for markup, rare in _NOT_PLAIN):
        return None
    first = _FIRST.search(data)
    if first is None:
        return None
    is_request = first["request"] is not None
    type_name = (first["request"] or first["answered"]).decode()
    count = data.count(b"<Transaction")
    days = _flow_dates(data, first, count) if is_request else _no_dates(data, first, count)
    mpns = _mpns(data, first.start())
    if type_name not in DATED or days is None or mpns is None:
        return None
    try:
        header = _header(root[1])
        day = values.Day().parse(header["MessageDate"])
        time = values.TimeOfDay().parse(header["MessageTime"])
        code = header.get("MessageCode" if is_request else "ResponseReferenceMessageCode")
        return Outline(
            envelope.date_and_time(day, time),
            is_request,
            values.Token().parse(code) if code else code,
            _TOPICS_OF_TYPE[type_name],
            frozenset(_parse_day[text] for text in days),
            mpns,
            count,
        )
    except (etree.XMLSyntaxError, KeyError, ValueError):
        return None


def _has(data: bytes, markup: bytes, rare: bytes, start: int) -> bool:
    # One byte is found forty times faster than several.
    return data.find(rare, start) >= 0 and data.find(markup, start) >= 0


def _flow_dates(data: bytes, first: re.Match[bytes], count: int) -> set[bytes] | None:
    """None unless every transaction is of the first one's type, and shows its day."""
    first_day = _FLOW_DATE.search(data, first.end())
    if first_day and data.count(data[first.start() : first_day.end()]) == count:
        return {first_day[1]}  # All start alike, as in most files. A long text is found fast.
    days = _FLOW_DATE.findall(data)
    is_plain = len(days) == count and data.count(b"<%s>" % first["request"]) == count
    return set(days) if is_plain else None


def _no_dates(data: bytes, first: re.Match[bytes], count: int) -> set[bytes] | None:
    """A reply names no day. None unless every answer is about the first one's type."""
    return set() if data.count(b'TransactionType="%s"' % first["answered"]) == count else None


def _mpns(data: bytes, start: int) -> frozenset[str] | None:
    """None if one is written in an unusual way."""
    if not _has(data, b"MPN", b"N", start):
        return frozenset()
    found = _MPN.findall(data)
    return frozenset(mpn.decode() for mpn in found) if len(found) == data.count(b"MPN") else None


def _header(start_tag: bytes) -> dict[str, str]:
    """Read the root's attributes. Raises ValueError if it is not the root that we write."""
    element = etree.fromstring(start_tag + b"/>", parser())
    header = {str(name): str(value) for name, value in element.items()}
    has_other_names = any(name not in _ATTRIBUTES and name[0] != "{" for name in header)
    if element.tag != PLATFORM.document_type.tag or has_other_names:
        raise ValueError(start_tag)
    return header
