"""Plausible results and documents. The same day and version always give the same."""

import random
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from typing import Any

from xmltools import periods
from xmltools.mibgas.messages import results
from xmltools.mibgas.messages.results import Side, Trading
from xmltools.mibgas.products import daily_product

Deals = dict[str, list[dict[str, Any]]]
"""The trades of a session, by product."""


def local(day: date, hour: int, minute: int = 0) -> datetime:
    return periods.aware(datetime.combine(day, time(hour, minute), periods.MADRID))


def deal(
    day: date,
    number: str,
    side: Side,
    price: Decimal,
    quantity: Decimal,
    gas_days: tuple[date, date],
    *,
    minutes: int,
) -> dict[str, Any]:
    """A trade that many minutes after the day's auction, or in it. `number` has four digits."""
    return {
        "trading": Trading.CONTINUOUS if minutes else Trading.AUCTION,
        "auction": None if minutes else 1,
        "price": price,
        "quantity": quantity,
        "time": local(day, 9, 30) + timedelta(minutes=minutes),
        "side": side,
        "id": f"{day:%y%m%d}{number}",
        "gas_day": gas_days[0],
        "last_gas_day": gas_days[1],
    }


def deals(day: date, version: int) -> Deals:
    """An auction for each daily product, then a continuous trade for each version."""
    found: Deals = {}
    for ahead in (0, 1):
        gas_day, chance = day + timedelta(days=ahead), random.Random(day.toordinal() * 2 + ahead)
        level = 3000 + day.toordinal() * 37 % 900
        trades = found[daily_product(gas_day, is_within_day=not ahead)] = []
        for number in range(version + 1):
            price = Decimal(level + chance.randint(-80, 80)).scaleb(-2)
            quantity, side = Decimal(chance.randint(2, 60) * 10), chance.choice(list(Side))
            terms = side, price, quantity, (gas_day, gas_day)
            trades.append(deal(day, f"{ahead}{number:03}", *terms, minutes=number * 41))
    return found


def _entry(pattern: str, deal: dict[str, Any], agent: str) -> dict[str, Any]:
    entry = {name: deal[name] for name in ("trading", "auction", "price", "quantity")}
    if pattern == "Prices_":
        return entry | {"time": deal["time"]}
    entry |= {"agent": agent, "portfolio": f"{agent}_MAIN", "side": deal["side"]}
    entry |= {"order_id": f"1{deal['id']}", "transaction_id": f"2{deal['id']}"}
    if pattern == "Transactions_":
        return entry | {"time": deal["time"]}
    delivery = deal["quantity"] * ((deal["last_gas_day"] - deal["gas_day"]).days + 1)
    signs = dict.fromkeys(
        ("quantity_sign", "amount_sign", "tax_sign"), 1 if deal["side"] is Side.SELL else -1
    )
    return (
        entry
        | signs
        | {
            "registry_account": f"{agent}_REG",
            "clearing_account": f"{agent}_CLR",
            "annotation_id": f"3{deal['id']}",
            "annotation_type": "M",
            "first_gas_day": deal["gas_day"],
            "last_gas_day": deal["last_gas_day"],
            "delivery": delivery,
            "amount": deal["price"] * delivery,
            "tax": 0,
        }
    )


MODELS: dict[str, Any] = {
    "Prices_": results.Prices,
    "Transactions_": results.Transactions,
    "Annotations_": results.Annotations,
}


def session_results(
    pattern: str,
    day: date,
    version: int,
    published: datetime,
    agent: str,
    traded: Deals | None = None,
    scope: Trading = Trading.CONTINUOUS,
) -> Any:
    """One file of a session, with its usual trades unless others are given."""
    return MODELS[pattern](
        message_id=f"{pattern}{day:%Y%m%d}",
        version=version,
        published=published.replace(microsecond=0),
        trading_day=day,
        sender="MIBGAS",
        receiver=agent,
        products=[
            {
                "product": product,
                "scope": scope,
                "entries": [_entry(pattern, d, agent) for d in found],
            }
            for product, found in (traded or deals(day, version)).items()
        ],
    )


def pdf(title: str) -> bytes:
    """One page. It ends in a line break, which a careless client loses."""
    text = f"BT /F1 14 Tf 72 760 Td ({title}) Tj ET"
    objects = (
        "<< /Type /Catalog /Pages 2 0 R >>",
        "<< /Type /Pages /Kids [3 0 R] /Count 1 >>",
        "<< /Type /Page /Parent 2 0 R /MediaBox [0 0 595 842] /Contents 4 0 R /Resources "
        "<< /Font << /F1 << /Type /Font /Subtype /Type1 /BaseFont /Helvetica >> >> >> >>",
        f"<< /Length {len(text)} >>\nstream\n{text}\nendstream",
    )
    body, table = "%PDF-1.4\n%\xe2\xe3\xcf\xd3\n", "xref\n0 5\n0000000000 65535 f \n"
    for number, content in enumerate(objects, 1):
        table += f"{len(body):010} 00000 n \n"
        body += f"{number} 0 obj\n{content}\nendobj\n"
    trailer = f"trailer\n<< /Size 5 /Root 1 0 R >>\nstartxref\n{len(body)}\n%%EOF\r\n"
    return (body + table + trailer).encode("latin-1")
