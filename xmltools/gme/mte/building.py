"""The rows of a sheet as OTC offers."""

from collections import defaultdict
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

from xmltools.findings import error
from xmltools.gme import sheets
from xmltools.gme.mte.messages import Message, OtcOffer, Party, new_code, request
from xmltools.gme.mte.products import known_product
from xmltools.gme.mte.rows import side_of
from xmltools.pipeline.kinds import Entry, Job, Pack
from xmltools.settings import Settings
from xmltools.sheets.rules import BAD_CELL, BAD_HEADER, BLANK_CELL, CONFLICTING_CELLS
from xmltools.tables.columns import Table
from xmltools.xml.model import Model, maker, members


def entries(job: Job) -> list[Entry]:
    """Each row as an offer with a new transaction code."""
    records, fields = job.records, members(OtcOffer)
    sender = sheets.sender_fields(job)["operator"]
    sheets.check_side_letters(records)
    has_sides = any(row.get("side") for row in records.rows)
    if has_sides and not job.settings.mte.positive:
        message = (
            "GME's guide does not say how an OTC offer tells a buy from a sell; ask GME, then "
            'state it as [mte] positive = "buy" or "sell" in the settings, or use signed quantities'
        )
        records.findings.append(error(BAD_HEADER, f"side: {message}", records.place()))
    defaults = {name: field.default for name, field in fields.items() if not field.is_required}
    make, result = maker(OtcOffer), []
    for index, row in enumerate(records.rows):
        _settle_quantity(job, index, has_sides=has_sides)
        values = defaults | row | {"transaction_code": new_code()}
        values["operator"] = row.get("operator") or sender
        offer = make({name: values[name] for name in fields if name in values})
        result.append(Entry(index, offer))
    return result


def _settle_quantity(job: Job, index: int, *, has_sides: bool) -> None:
    records = job.records
    row = records.rows[index]
    quantity: Decimal | None = row.get("quantity")
    if has_sides and row.get("side", "") is None:
        records.refuse(index, "side", BLANK_CELL, "is blank, while other rows have a side")
    if quantity is None:
        return
    if quantity != quantity.to_integral_value():
        records.refuse(index, "quantity", BAD_CELL, "must be a whole number of 1 MW contracts")
    elif row.get("side") and quantity < 0:
        records.refuse(index, "quantity", CONFLICTING_CELLS, "has a sign, and the row a side too")
    else:
        is_flipped = row.get("side") not in (None, job.settings.mte.positive)
        row["quantity"] = -int(quantity) if is_flipped else int(quantity)


def packer(job: Job) -> Pack:
    """Gives the function that puts entries into a message with a new code."""
    sender = Party(**sheets.sender_fields(job))

    def pack(part: Sequence[Entry]) -> Model:
        offers = tuple(entry.model for entry in part)
        return maker(Message)(request(sender, [], at=job.at).__dict__ | {"transactions": offers})

    return pack


def summary(offers: Sequence[OtcOffer], settings: Settings) -> Table:
    """Energy, euros and prices by product and side."""
    groups: dict[tuple[Any, ...], list[Any]] = defaultdict(list)
    for offer in offers:
        product = known_product(offer.product)
        side = side_of(offer.quantity, settings.mte.positive)
        sign = "positive" if offer.quantity > 0 else "negative"
        energy = product.mwh(abs(offer.quantity)) if product else None
        groups[offer.product, side or sign].append((energy, offer.price))
    return sheets.totals(("product", "side"), groups)
