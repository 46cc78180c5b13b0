"""What an MTE file that GME accepted or sent says of the points that the guide leaves open."""

import re
from collections.abc import Iterator

from xmltools.gme.mte.messages import DeliveryDay, Message, OtcOffer
from xmltools.settings import Settings
from xmltools.xml.dialect.remarks import Remark, judged
from xmltools.xml.document import Element
from xmltools.xml.model import inventory

_CLOCK_TIME = re.compile(r"\s*[\d-]{10}T[\d:.]+(?P<offset>Z|[+-][\d:]+)?\s*")


def assumptions(message: Message, root: Element, settings: Settings) -> Iterator[Remark]:
    """Yield a remark on each assumption that this message confirms or refutes."""
    parts = inventory(message)
    if any(offer.quantity < 0 for offer in parts[OtcOffer]):
        yield judged("an OTC offer's quantity may have a sign", True)
    if parts[OtcOffer]:
        yield from _offsets(root, settings.mte.offsets)
    if any(hour.hour == 0 for day in parts[DeliveryDay] for hour in day.hours):
        yield judged("a delivery's Ora counts from 0", True)


def _offsets(root: Element, expects_offset: bool) -> Iterator[Remark]:
    claim = f"an offer's time has {'an' if expects_offset else 'no'} offset"
    for element in root.iter():
        for text in element.values():
            if time := _CLOCK_TIME.fullmatch(text):
                has_offset = time["offset"] is not None
                setting = ("mte", "offsets", "true" if has_offset else "false")
                yield judged(claim, has_offset == expects_offset, setting)
