"""Requests and acknowledgements for the tests of pairing and positions, written as plain text."""

import itertools
from datetime import UTC, datetime, timedelta
from pathlib import Path

import xmltools

NOON = datetime(2027, 6, 4, 12, tzinfo=UTC)
EVENING = NOON + timedelta(hours=9)
"""After the usual files are written, and before their day starts."""
DAY = "2027-06-05"
_ids = itertools.count(900_001)


def _write(name, minute, attributes, sender, receiver, body):
    at = NOON + timedelta(minutes=minute)
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_text(
        f'<Message xmlns="urn:XML-LTS" MessageDate="{at:%Y-%m-%d}" MessageTime="{at:%H:%M:%S}Z" '
        f"{attributes}><Header><Sender><OperatorMsgCode>{sender}</OperatorMsgCode></Sender>"
        f"<Receiver><OperatorMsgCode>{receiver}</OperatorMsgCode></Receiver></Header>"
        f"{body}</Message>"
    )


def _mpn(mpns, position):
    return f' MPN="{mpns[position - 1]}"' if mpns else ""


def request(name, minute, *bodies, code=None, mpns=()):
    """`minute` counts from NOON."""
    attributes = 'MessageType="Request"' + (f' MessageCode="{code}"' if code else "")
    body = "".join(
        f"<Transaction{_mpn(mpns, n)}>{each}</Transaction>" for n, each in enumerate(bodies, 1)
    )
    _write(name, minute, attributes, "OE1", "IDGME", body)


def reply(name, minute, of, *answers, code=None, mpns=()):
    """An answer is the RefId of an acceptance, "A" for one with a new RefId, or "R"."""
    attributes = 'MessageType="Response"'
    attributes += f' ResponseReferenceMessageCode="{code}"' if code else ""
    body = "".join(
        f'<Transaction><FunctionalAcknowledgement TransactionType="{of}" XmlOrder="{n}" '
        f'Status="{"Rejected" if answer == "R" else "Accepted"}" '
        f'RefId="{next(_ids) if answer in ("A", "R") else answer}"{_mpn(mpns, n)}/></Transaction>'
        for n, answer in enumerate(answers, 1)
    )
    _write(name, minute, attributes, "IDGME", "IDGME", body or '<Error Code="E1"/>')


def exchange(name, minute, *pairs):
    """A request and its answer, joined by name. Each pair is a transaction and its answer."""
    bodies, answers = zip(*pairs, strict=True)
    request(f"{name}.xml", minute, *bodies)
    reply(f"{name}.ack.xml", minute + 0.5, bodies[0][1:].partition(">")[0], *answers)


def _interval(period):
    """A number is a quarter, and `h18` an hour."""
    if isinstance(period, int):
        return f'<Interval type="QH">{period}</Interval>'
    return f"<Interval>{period[1:]}</Interval>"


def program(period, quantity, unit="UP_A", day=DAY, direction="I"):
    return (
        f"<Program><OperatorCode>OE1</OperatorCode><FlowDate>{day}</FlowDate><UnitId>{unit}"
        f"</UnitId>{_interval(period)}<Direction>{direction}</Direction>"
        f"<OperationType>SUB</OperationType><Qty>{quantity}</Qty></Program>"
    )


def offer(period, quantity=5, price=90, day=DAY, more="", tag="Offer"):
    return (
        f"<{tag}><OperatorCode>OE1</OperatorCode><FlowDate>{day}</FlowDate><ZoneCode>SUD</ZoneCode>"
        f"{_interval(period)}<Purpose>S</Purpose><Status>A</Status>{more}<Qty>{quantity}</Qty>"
        f"<Price>{price}</Price></{tag}>"
    )


def basket(*periods):
    offers = "".join(offer(period, tag="Offers") for period in periods)
    return f"<OffersBasket><Execution>None</Execution><Offers>{offers}</Offers></OffersBasket>"


def change(offer_id, operation, **values):
    more = "".join(f"<{name}>{value}</{name}>" for name, value in values.items())
    return (
        f"<OfferManagement><OfferId>{offer_id}</OfferId><Operation>{operation}</Operation>{more}"
        "</OfferManagement>"
    )


def copy_of(folder):
    """The shared cases are read-only."""
    Path(folder.name).mkdir()
    for path in folder.iterdir():
        Path(folder.name, path.name).write_bytes(path.read_bytes())
    return Path(folder.name)


def lines(result, names):
    """Each row as one text. A blank is a dash."""
    return [
        " ".join("-" if row[name] is None else Path(str(row[name])).name for name in names.split())
        for row in result.rows
    ]


def rules(result):
    return [(finding.rule, Path(finding.path).name) for finding in result.findings]


def position(kind, **more):
    at = EVENING if kind == "standing" else None
    return xmltools.position(".", kind=f"lts-{kind}", **{"at": at} | more)
