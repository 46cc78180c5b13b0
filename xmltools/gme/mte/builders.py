"""The rows of a sheet as OTC offers."""

from collections import defaultdict
from collections.abc import Sequence
from decimal import Decimal
from functools import cached_property
from typing import Any

from xmltools.gme import sheets
from xmltools.gme.mte.messages import Message, OtcOffer, Party, new_code, request, side_of
from xmltools.gme.mte.products import known_product
from xmltools.pipeline.builder import Builder, SheetTransaction
from xmltools.sheets.rules import BAD_CELL, BAD_HEADER, BLANK_CELL, CONFLICTING_CELLS
from xmltools.tables.columns import Table
from xmltools.xml.model import maker, members


class OtcBuilder(Builder):
    """Builds `mte-otc`."""

    model = OtcOffer
    is_new_offer = True

    @cached_property
    def sender(self) -> str:
        """The operator who sends."""
        return sheets.find_sender(self.job)

    def make_transactions(self) -> list[SheetTransaction]:
        """Make an offer of each row, with a signed quantity and a new transaction code."""
        sender = self.sender
        self._check_sides()
        fields = members(OtcOffer)
        defaults = {name: field.default for name, field in fields.items() if not field.is_required}
        make_offer = maker(OtcOffer)
        transactions = []
        for index, row in enumerate(self.records.rows):
            self._sign_quantity(index, row)
            values = defaults | row
            values["transaction_code"] = new_code()
            values["operator"] = row.get("operator") or sender
            offer = make_offer({name: values[name] for name in fields if name in values})
            transactions.append(SheetTransaction(index, offer))
        return transactions

    def _check_sides(self) -> None:
        """If any row has a side, all need one, and the settings must say which is positive."""
        records = self.records
        sheets.check_side_letters(records)
        if not any(row.get("side") for row in records.rows):
            return
        if not self.settings.mte.positive:
            message = (
                "side: GME's guide does not say how an OTC offer marks a buy or a sell; ask GME, "
                'then state it as [mte] positive = "buy" or "sell" in the settings, or use signed '
                "quantities"
            )
            self.job.add_error(BAD_HEADER, message)
        for index, row in enumerate(records.rows):
            if "side" in row and row["side"] is None:
                records.refuse(index, "side", BLANK_CELL, "is blank, while other rows have a side")

    def _sign_quantity(self, index: int, row: dict[str, Any]) -> None:
        quantity: Decimal | None = row.get("quantity")
        side = row.get("side")
        if quantity is None:
            return
        if quantity != quantity.to_integral_value():
            message = "must be a whole number of 1 MW contracts"
            self.records.refuse(index, "quantity", BAD_CELL, message)
        elif side and quantity < 0:
            message = "has a sign, and the row a side too"
            self.records.refuse(index, "quantity", CONFLICTING_CELLS, message)
        elif side and side != self.settings.mte.positive:
            row["quantity"] = -int(quantity)
        else:
            row["quantity"] = int(quantity)

    def make_message(self, transactions: Sequence[SheetTransaction]) -> Message:
        """Put the offers into a message with a new code."""
        party = Party(operator=self.sender, company=self.settings.company, user=self.settings.user)
        envelope = request(party, [], at=self.job.at)
        offers = tuple(each.model for each in transactions)
        return maker(Message)(envelope.__dict__ | {"transactions": offers})

    def summarize(self, models: Sequence[OtcOffer]) -> Table:
        """Sum up energy, euros and prices by product and side."""
        groups: dict[tuple[Any, ...], list[Any]] = defaultdict(list)
        for offer in models:
            product = known_product(offer.product)
            side = side_of(offer.quantity, self.settings.mte.positive)
            sign = "positive" if offer.quantity > 0 else "negative"
            energy = product.mwh(abs(offer.quantity)) if product else None
            groups[offer.product, side or sign].append((energy, offer.price))
        return sheets.totals(("product", "side"), groups)
