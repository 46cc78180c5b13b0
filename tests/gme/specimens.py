"""Right messages, and the means to spoil them in one place."""

import re
import shutil
from datetime import UTC, date, datetime
from decimal import Decimal
from pathlib import Path
from xml.etree import ElementTree

import xmltools
from xmltools.gme import lts, mte

ROOT = Path(__file__).resolve().parents[2]
SAMPLES = ROOT / "samples"
MESSAGES = [
    f"{market}/{path.name}"
    for market in ("lts", "mte")
    for path in sorted((SAMPLES / market).glob("*.xml"))
]
OFFERS, ACK, OTC = "lts/offers.xml", "lts/ack-partly-accepted.xml", "mte/otc-offers.xml"
AT = datetime(2027, 4, 2, 13, 30, tzinfo=UTC)
DAY = date(2027, 4, 3)


def _replaced(text, edits):
    for old, new in zip(edits[::2], edits[1::2], strict=True):
        assert old in text, f"nothing to replace: {old}"
        text = text.replace(old, new, 1)
    return text


def edited(name, *edits):
    """A sample's bytes with the first of each `old, new` replaced."""
    return _replaced((SAMPLES / name).read_bytes().decode("latin-1"), edits).encode("latin-1")


def edited_schemas(folder, name, *edits):
    """A copy of a market's schemas in `folder`, with the file `market/name.xsd` edited."""
    market, file = name.split("/")
    copy = shutil.copytree(ROOT / "xsd" / market, folder / market)
    (copy / file).write_text(_replaced((copy / file).read_text("utf-8"), edits), "utf-8")
    return copy


def findings(source, **options):
    return [
        f"{finding.line} {finding.severity} {finding.rule}: {finding.message}"
        for finding in xmltools.validate(source, **options)
    ]


def verdicts(source, **options):
    return [line.partition(":")[0] for line in findings(source, **options)]


def offer(**changes):
    values = {
        "operator": "OE00001",
        "flow_date": DAY,
        "zone": "NORD",
        "interval": lts.Interval.hour(10),
        "side": "sell",
        "quantity": "2.5",
        "price": "98.4",
    }
    return lts.Offer(**values | changes)


def otc_offer(**changes):
    values = {
        "operator": "OE00001",
        "expiry": datetime(2027, 4, 2, 15, 30, tzinfo=UTC),
        "product": "BL-M-2027-10",
        "price": "104.25",
        "quantity": 5,
        "otc_code": "sample-code-1",
        "counterparty": "OE00002",
    }
    return mte.OtcOffer(**values | changes)


def request(*transactions):
    market = mte if isinstance(transactions[0], mte.OtcOffer) else lts
    return market.request("OE00001", transactions, at=AT)


_NUMBERS = {
    *("Amount", "Qty", "Price", "HiddenQty", "DeltaPrice", "Prezzo", "Quantita", "DaConsegnare"),
    *("RifPrice", "CPrice", "LPrice", "PMin", "PMax", "ControlPrice", "PrecVol", "PercClosePrice"),
}


def content(data):
    """Every element, attribute and value of a document, by the standard library alone."""

    def value(name, text):
        text = (text or "").strip()
        if name in _NUMBERS:
            return Decimal(text.replace(",", ".")) if text else text
        # Fractions of a second, to the microsecond.
        return re.sub(r"(\d\d:\d\d:\d\d)(?:\.(\d+))?", lambda m: f"{m[1]}.{m[2] or '':0<6.6}", text)

    def walk(element, path):
        path += (element.tag,)
        attributes = {
            name.replace("CodiceMnemonico", "CodiceMnemonic"): value(name, text)
            for name, text in element.attrib.items()
        }
        yield path, attributes, value(element.tag.rpartition("}")[2], element.text)
        for child in element:
            yield from walk(child, path)

    return list(walk(ElementTree.fromstring(data), ()))
