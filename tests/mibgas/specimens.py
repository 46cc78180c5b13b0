from datetime import UTC, datetime
from decimal import Decimal
from pathlib import Path

from xmltools import mibgas

SAMPLES = Path(__file__).parents[2] / "samples" / "mibgas"
PUBLISHED = datetime(2027, 4, 2, 8, tzinfo=UTC)
ZONE = "21YEXAMPLE-ZONEA"
ASSET_EIC = "21WEXAMPLE-NORTJ"


def edited(name, *edits):
    text = (SAMPLES / f"{name}.xml").read_text("utf-8")
    for old, new in zip(edits[::2], edits[1::2], strict=True):
        assert old in text
        text = text.replace(old, new, 1)
    return text.encode()


def outage(thread="OUT-1", **changes):
    values = {
        "message_id": thread,
        "event_type": "Storage unavailability",
        "start": datetime(2027, 4, 5, 4, tzinfo=UTC),
        "stop": datetime(2027, 4, 9, 4, tzinfo=UTC),
        "published": PUBLISHED,
        "unavailability": "planned",
        "unit": "GWh/d",
        "unavailable": Decimal("42.5"),
        "available": Decimal("57.5"),
        "technical": 100,
        "reason": "Revisión <anual> & más, 5 €",
        "balancing_zones": (ZONE,),
        "asset": "Almacén Norte",
        "asset_eic": ASSET_EIC,
        "participant": "Gas Ejemplo S.A.",
        "acer_code": "A0000001X.ES",
    }
    return mibgas.GasUmm(**values | changes)


def notice(thread="NOTE-1", **changes):
    values = {
        "message_id": thread,
        "start": datetime(2027, 4, 5, 4, tzinfo=UTC),
        "remarks": "Un buque llegará tarde",
        "participant": "Gas Ejemplo S.A.",
        "acer_code": "A0000001X.ES",
    }
    return mibgas.OtherUmm(**values | changes)


def enveloped(payload, wrapper=None):
    """A payload's bytes as a server would send them, by plain string handling."""
    payload = payload.partition(b"?>")[2] if payload.startswith(b"<?xml") else payload
    if wrapper:
        payload = b'<w:%s xmlns:w="http://www.omie.es/Gas/Schemas">%s</w:%s>' % (
            wrapper,
            payload,
            wrapper,
        )
    start = b'<e:Envelope xmlns:e="http://schemas.xmlsoap.org/soap/envelope/"><e:Body>'
    return start + payload + b"</e:Body></e:Envelope>"


def services(sandbox, part=""):
    return [each for each in sandbox.requests if part in each.service]


def on_disk(folder):
    return sorted(path.name for path in folder.rglob("[!.]*") if path.is_file())
