"""Plausible results and documents. The same day and version always give the same."""

import random
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from typing import Any, TypedDict

from xmltools import periods
from xmltools.mibgas.messages import results
from xmltools.mibgas.messages.results import Side, Trading
from xmltools.mibgas.products import daily_product

Results = results.Prices | results.Transactions | results.Annotations
MODELS: dict[str, type[Results]] = {
    "Prices_": results.Prices,
    "Transactions_": results.Transactions,
    "Annotations_": results.Annotations,
}


class SandboxTrade(TypedDict):
    """The ids of its order, its transaction and its annotation are `id` after a 1, 2 and 3."""

    id: str
    trading: Trading
    auction: int | None
    time: datetime
    side: Side
    price: Decimal
    quantity: Decimal
    gas_day: date
    last_gas_day: date


Deals = dict[str, list[SandboxTrade]]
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
) -> SandboxTrade:
    """Make a trade that many minutes after the day's auction, or in it. `number` has 4 digits."""
    is_auction = minutes == 0
    return SandboxTrade(
        id=f"{day:%y%m%d}{number}",
        trading=Trading.AUCTION if is_auction else Trading.CONTINUOUS,
        auction=1 if is_auction else None,
        time=local(day, 9, 30) + timedelta(minutes=minutes),
        side=side,
        price=price,
        quantity=quantity,
        gas_day=gas_days[0],
        last_gas_day=gas_days[1],
    )


def deals(day: date, version: int) -> Deals:
    """Make an auction for each daily product, then a continuous trade for each version."""
    by_product: Deals = {}
    usual_cents = 3000 + day.toordinal() * 37 % 900
    for days_ahead in (0, 1):
        gas_day = day + timedelta(days=days_ahead)
        chance = random.Random(day.toordinal() * 2 + days_ahead)
        trades = []
        for index in range(version + 1):
            price = Decimal(usual_cents + chance.randint(-80, 80)).scaleb(-2)
            quantity = Decimal(chance.randint(2, 60) * 10)
            side = chance.choice(list(Side))
            number = f"{days_ahead}{index:03}"
            gas_days = gas_day, gas_day
            trades.append(deal(day, number, side, price, quantity, gas_days, minutes=index * 41))
        by_product[daily_product(gas_day, is_within_day=days_ahead == 0)] = trades
    return by_product


def transaction_id(trade: SandboxTrade) -> str:
    return f"2{trade['id']}"


def _entry(pattern: str, trade: SandboxTrade, agent: str) -> dict[str, Any]:
    """Give the fields of a price, of a transaction or of an annotation."""
    public = {
        "trading": trade["trading"],
        "auction": trade["auction"],
        "price": trade["price"],
        "quantity": trade["quantity"],
    }
    if pattern == "Prices_":
        return {**public, "time": trade["time"]}
    private = {
        "agent": agent,
        "portfolio": f"{agent}_MAIN",
        "side": trade["side"],
        "order_id": f"1{trade['id']}",
        "transaction_id": transaction_id(trade),
    }
    if pattern == "Transactions_":
        return {**public, **private, "time": trade["time"]}
    days = (trade["last_gas_day"] - trade["gas_day"]).days + 1
    delivery = trade["quantity"] * days
    sign = 1 if trade["side"] is Side.SELL else -1
    return {
        **public,
        **private,
        "registry_account": f"{agent}_REG",
        "clearing_account": f"{agent}_CLR",
        "annotation_id": f"3{trade['id']}",
        "annotation_type": "M",
        "first_gas_day": trade["gas_day"],
        "last_gas_day": trade["last_gas_day"],
        "delivery": delivery,
        "amount": trade["price"] * delivery,
        "tax": 0,
        "quantity_sign": sign,
        "amount_sign": sign,
        "tax_sign": sign,
    }


def session_results(
    pattern: str,
    day: date,
    version: int,
    published: datetime,
    agent: str,
    traded: Deals,
    scope: Trading,
) -> Results:
    """Make one file of a session."""
    products = []
    for product, trades in traded.items():
        entries = [_entry(pattern, trade, agent) for trade in trades]
        products.append({"product": product, "scope": scope, "entries": entries})
    fields = {
        "message_id": f"{pattern}{day:%Y%m%d}",
        "version": version,
        "published": published.replace(microsecond=0),
        "trading_day": day,
        "sender": "MIBGAS",
        "receiver": agent,
        "products": products,
    }
    return MODELS[pattern].model_validate(fields)


def pdf(title: str) -> bytes:
    """Make a one-page PDF. It ends in a line break, which a careless client loses."""
    text = f"BT /F1 14 Tf 72 760 Td ({title}) Tj ET"
    objects = (
        "<< /Type /Catalog /Pages 2 0 R >>",
        "<< /Type /Pages /Kids [3 0 R] /Count 1 >>",
        "<< /Type /Page /Parent 2 0 R /MediaBox [0 0 595 842] /Contents 4 0 R /Resources "
        "<< /Font << /F1 << /Type /Font /Subtype /Type1 /BaseFont /Helvetica >> >> >> >>",
        f"<< /Length {len(text)} >>\nstream\n{text}\nendstream",
    )
    body = "%PDF-1.4\n%\xe2\xe3\xcf\xd3\n"
    table = "xref\n0 5\n0000000000 65535 f \n"
    for number, content in enumerate(objects, 1):
        table += f"{len(body):010} 00000 n \n"
        body += f"{number} 0 obj\n{content}\nendobj\n"
    trailer = f"trailer\n<< /Size 5 /Root 1 0 R >>\nstartxref\n{len(body)}\n%%EOF\r\n"
    return (body + table + trailer).encode("latin-1")
