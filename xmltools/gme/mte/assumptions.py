"""What an MTE file that GME accepted or sent says of the points that the guide leaves open."""

import re
from collections.abc import Iterator

from xmltools.gme.mte.messages import DeliveryDay, Message, OtcOffer
from xmltools.settings import Settings
from xmltools.xml.dialect.remarks import Remark, judged
from xmltools.xml.document import Element
from xmltools.xml.model import inventory

_CLOCK_TIME = re.compile(r"\s*[\d-]{10}T[\d:.]+(Z|[+-][\d:]+)?\s*")


def assumptions(message: Message, root: Element, settings: Settings) -> Iterator[Remark]:
    parts, own = inventory(message), settings.mte
    if any(offer.quantity < 0 for offer in parts[OtcOffer]):
        yield judged("an OTC offer's quantity may have a sign", True)
    texts = (text for element in root.iter() for text in element.values())
    for found in filter(None, map(_CLOCK_TIME.fullmatch, texts)) if parts[OtcOffer] else ():
        claim = f"an offer's time has {'an' if own.offsets else 'no'} offset"
        setting = "mte", "offsets", "true" if found[1] else "false"
        yield judged(claim, bool(found[1]) == own.offsets, setting)
    if any(hour.hour == 0 for day in parts[DeliveryDay] for hour in day.hours):
        yield judged("a delivery's Ora counts from 0", True)
