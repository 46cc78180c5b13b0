"""What a file of MIBGAS says of the points that the guide leaves open."""

from collections.abc import Iterator

from xmltools.mibgas.messages.envelope import ENVELOPE
from xmltools.mibgas.products import gas_days
from xmltools.settings import Settings
from xmltools.xml.dialect.remarks import Remark, judged
from xmltools.xml.document import Element
from xmltools.xml.model import Model, walk


def assumptions(message: Model, root: Element, settings: Settings) -> Iterator[Remark]:
    if root.getroottree().getroot().tag == ENVELOPE:
        yield judged("the services use SOAP 1.1", True)
    for _, part in walk(message):
        product = part.__dict__.get("product")
        if product:
            is_known = bool(gas_days(product))
            example = "" if is_known else f": {product} is not"
            yield judged(f"product codes have a form that we know{example}", is_known)
