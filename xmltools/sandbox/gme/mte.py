"""The sandbox's MTE: OTC offers, the trades that a test scripts, and their delivery."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal
from typing import Any, NamedTuple, Self

from xmltools import periods
from xmltools.errors import UsageError
from xmltools.gme import mte
from xmltools.gme.mte.products import known_product
from xmltools.sandbox.gme import reasons
from xmltools.wording import quoted

_SESSION = "1"
# The guide numbers the hours from 08:00 to 20:00 as 8 to 19, so we count all hours from 0.
_PEAK_HOURS = range(8, 20)


class _SavedTrade(NamedTuple):
    offer_id: str
    operator: str
    product: str
    contracts: int
    """With the sign of the offer."""


@dataclass
class SimulatedMte:
    """What MTE has accepted and matched so far."""

    _last_id: int = 5000
    offers: dict[str, mte.OtcOffer] = field(default_factory=dict)
    _trades: list[_SavedTrade] = field(default_factory=list)

    @classmethod
    def from_json(cls, saved: dict[str, Any]) -> Self:
        """Restore what `to_json` gave."""
        offers = {key: mte.OtcOffer(**offer) for key, offer in saved["offers"].items()}
        return cls(saved["last_id"], offers, [_SavedTrade(*trade) for trade in saved["trades"]])

    def to_json(self) -> dict[str, Any]:
        """Give all that a restart needs."""
        trades = [list(trade) for trade in self._trades]
        return {"last_id": self._last_id, "offers": self.offers, "trades": trades}

    def answer(
        self, request: mte.Message, now: datetime, scripted: reasons.Scripted
    ) -> Iterator[mte.FunctionalAcknowledgement]:
        """Accept or reject each offer of a request."""
        for position, offer in enumerate(request.transactions, 1):
            assert isinstance(offer, mte.OtcOffer)
            offer_id = self._new_id()
            rejection = scripted(position) or self._rejection(offer, now)
            if not rejection:
                self.offers[offer_id] = offer
            yield mte.FunctionalAcknowledgement(
                transaction_type="TransactionMTESystem",
                offer_id=offer_id,
                session=_SESSION,
                status=mte.Outcome.REJECTED if rejection else mte.Outcome.ACCEPTED,
                reference=offer.transaction_code or request.code or offer_id,
                rejections=(rejection,) if rejection else (),
            )

    def _rejection(self, offer: mte.OtcOffer, now: datetime) -> mte.Rejection | None:
        code = offer.transaction_code
        if code and any(code == other.transaction_code for other in self.offers.values()):
            return reasons.CODE_USED
        if periods.day_start(mte.Product.parse(offer.product).first_day) <= now:
            return reasons.STARTED
        return reasons.EXPIRED if offer.expiry <= now else None

    def match(
        self, offer_id: str, quantity: int | None, terms: dict[str, Any], today: date
    ) -> mte.Match:
        """Match an accepted offer. `terms` replace the offer's own in the notice."""
        offer = self.offers.get(offer_id)
        if offer is None:
            raise UsageError(f"the sandbox has accepted no MTE offer with the id {offer_id!r}")
        traded = sum(abs(trade.contracts) for trade in self._trades if trade.offer_id == offer_id)
        left = abs(offer.quantity) - traded
        if quantity is None:
            quantity = left
        if not 0 < quantity <= left:
            raise UsageError(f"offer {offer_id} has {left} contracts left; cannot match {quantity}")
        own: dict[str, Any] = {
            "price": offer.price,
            "otc_code": offer.otc_code,
            "counterparty": offer.counterparty,
        }
        matched = mte.MatchedOffer(
            offer_id=offer_id,
            initial_quantity=abs(offer.quantity),
            matched_quantity=quantity,
            reference=offer.transaction_code or offer_id,
            created=today,
            **own | terms,
        )
        signed = quantity if offer.quantity > 0 else -quantity
        return self._trade(matched, offer.operator, offer.product, signed)

    def match_on_screen(
        self, operator: str, product: str, quantity: int, price: Decimal, today: date
    ) -> mte.Match:
        """Match an offer that was typed into GME's own screen, so no file holds its side."""
        offer_id = self._new_id()
        matched = mte.MatchedOffer(
            offer_id=offer_id,
            price=price,
            initial_quantity=abs(quantity),
            matched_quantity=abs(quantity),
            reference=f"screen{offer_id}",
            created=today,
        )
        return self._trade(matched, operator, mte.Product.parse(product).name, quantity)

    def _trade(self, offer: mte.MatchedOffer, operator: str, product: str, size: int) -> mte.Match:
        match = mte.Match(
            operator=operator,
            session=_SESSION,
            match_id=self._new_id(),
            product=product,
            offers=(offer,),
        )
        self._trades.append(_SavedTrade(offer.offer_id, operator, product, size))
        return match

    def closing(self, prices: Mapping[str, Decimal], now: datetime) -> mte.BookClosing:
        """Make the report that gives each product's control price."""
        books = (
            mte.ClosingBook(product=name, hours=mte.Product.parse(name).hours, control_price=price)
            for name, price in prices.items()
        )
        today = now.astimezone(periods.ROME).date()
        return mte.BookClosing(
            session=int(self._new_id()),
            session_date=today,
            opens=periods.day_start(today),
            closes=now,
            books=tuple(books),
        )

    def delivery(
        self, operator: str, month: str, delivered: Mapping[tuple[date, int], Decimal | int]
    ) -> mte.Delivery:
        """Make the notice of what an operator must deliver in each hour of a month."""
        if known_product(f"BL-M-{month}") is None:
            raise UsageError(f"{quoted(month)} is not a month such as 2027-10")
        due = self._due(operator, month)
        if not due:
            raise UsageError(f"{operator} has no trade that delivers in {month}; match one first")
        if unknown := delivered.keys() - due.keys():
            day, hour = min(unknown)
            raise UsageError(f"nothing is due on {day} in hour {hour}")
        by_day = defaultdict(list)
        for (day, hour), size in sorted(due.items()):
            taken = Decimal(delivered.get((day, hour), size))
            by_day[day].append(mte.DeliveryHour(hour=hour, due=Decimal(size), delivered=taken))
        days = [mte.DeliveryDay(flow_date=day, hours=tuple(hours)) for day, hours in by_day.items()]
        is_full = all(due[key] == taken for key, taken in delivered.items())
        return mte.Delivery(
            period=month,
            status=mte.DeliveryStatus.DELIVERED if is_full else mte.DeliveryStatus.PARTIAL,
            days=tuple(days),
        )

    def _due(self, operator: str, month: str) -> Counter[tuple[date, int]]:
        """Add up an operator's contracts by day and hour, with the sign of the offers."""
        due: Counter[tuple[date, int]] = Counter()
        for trade in self._trades:
            if trade.operator != operator:
                continue
            product = mte.Product.parse(trade.product)
            days = [day for day in product.days if f"{day:%Y-%m}" == month]
            for day in days:
                all_hours = range(periods.intervals_in(day, periods.Resolution.HOUR))
                hours = _PEAK_HOURS if product.is_peak else all_hours
                for hour in hours:
                    due[day, hour] += trade.contracts
        return due

    def only_operator(self) -> str:
        """Find the one operator known, for a call that names none."""
        known = {offer.operator for offer in self.offers.values()}
        known |= {trade.operator for trade in self._trades}
        if len(known) != 1:
            raise UsageError(f"the sandbox knows {len(known)} operators; name one with operator=")
        return known.pop()

    def _new_id(self) -> str:
        self._last_id += 1
        return str(self._last_id)
