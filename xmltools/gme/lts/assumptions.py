"""What an LTS file that GME accepted or sent says of the points that the guide leaves open."""

from collections.abc import Iterator
from datetime import timedelta

from xmltools.gme.envelope import Outcome
from xmltools.gme.lts.messages import FunctionalAcknowledgement, Message, Offer, Program
from xmltools.periods import Resolution
from xmltools.settings import Settings
from xmltools.xml.dialect.remarks import Remark, judged
from xmltools.xml.document import Element
from xmltools.xml.model import inventory


def assumptions(message: Message, root: Element, settings: Settings) -> Iterator[Remark]:
    """Yield a remark on each assumption that this message confirms or refutes."""
    parts = inventory(message)
    if any(offer.notes is not None for offer in parts[Offer]):
        yield judged("an offer may have ExternalNotes", True)
    for item in (*parts[Offer], *parts[Program]):
        resolution = item.interval.resolution
        if isinstance(resolution, Resolution):
            usual = timedelta(days=1) // resolution.length
            if item.interval.number > usual:
                yield judged("intervals count elapsed time, so a day may have 25 hours", True)
    answers = parts[FunctionalAcknowledgement]
    if answers:
        yield judged("XmlOrder counts from 1", min(each.position for each in answers) == 1)
        yield judged("an acknowledgement does not name its request", message.request_code is None)
    for answer in answers:
        if answer.status is Outcome.ACCEPTED and answer.transaction_type == Offer._body:
            yield judged("an accepted offer gets a RefId", answer.ref_id is not None)
    if message.refusals:
        yield judged("a reply with Error elements has no transactions", not message.transactions)
