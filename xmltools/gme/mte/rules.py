"""The rules of MTE that its schema cannot state."""

from collections.abc import Iterator, Sequence
from operator import attrgetter

from xmltools import periods
from xmltools.errors import UsageError
from xmltools.findings import Problem, Rulebook
from xmltools.gme.envelope import is_request
from xmltools.gme.mte.messages import (
    ClosingBook,
    DeliveryDay,
    Match,
    Message,
    OpeningBook,
    OtcClosingBook,
    OtcOffer,
)
from xmltools.gme.mte.products import Product, known_product
from xmltools.gme.rules import repeats
from xmltools.pipeline.context import Context
from xmltools.xml.model import members

RULES = Rulebook("Markets")


@RULES.error("undated-request", Message)
def undated_request(messages: Sequence[Message], context: Context) -> Iterator[Problem]:
    """An MTE request has no `MessageDate`. Only GME's notices may lack it."""
    for message in messages:
        if message.date is None and is_request(message):
            yield Problem(message, "date", "a request needs a MessageDate")


@RULES.error("unknown-product", OtcOffer, Match, OpeningBook, ClosingBook, OtcClosingBook)
def unknown_product(
    items: Sequence[OtcOffer | Match | OpeningBook | ClosingBook | OtcClosingBook], context: Context
) -> Iterator[Problem]:
    """A product's name is not `BL` or `PL` with a week, month, quarter or year that exists."""
    for item in items:
        try:
            if item.product is not None:
                Product.parse(item.product)
        except UsageError as cause:
            yield Problem(item, "product", str(cause))


@RULES.warning("product-hours", ClosingBook, OtcClosingBook)
def product_hours(books: Sequence[ClosingBook], context: Context) -> Iterator[Problem]:
    """The hours stated for a product are not those of the calendar."""
    for book in books:
        product = known_product(book.product)
        if product and product.hours != book.hours:
            text = f"{book.product} has {product.hours} hours, not {book.hours}"
            yield Problem(book, "hours", text)


@RULES.warning("period-started", OtcOffer)
def delivery_started(offers: Sequence[OtcOffer], context: Context) -> Iterator[Problem]:
    """In MTE, the delivery of the product had already started."""
    for offer in offers:
        product = known_product(offer.product)
        if product and context.now and periods.day_start(product.first_day) <= context.now:
            text = f"the delivery of {product.name} started on {periods.spelled(product.first_day)}"
            yield Problem(offer, "product", text)


@RULES.warning("identical-offers", OtcOffer)
def identical_offers(offers: Sequence[OtcOffer], context: Context) -> Iterator[Problem]:
    """In MTE, transaction codes are not compared."""
    content = attrgetter(*(name for name in members(OtcOffer) if name != "transaction_code"))
    for offer, first in repeats(offers, content):
        yield Problem(offer, None, "this offer is identical to an earlier one", first)


@RULES.warning("incomplete-otc", OtcOffer)
def incomplete_otc(offers: Sequence[OtcOffer], context: Context) -> Iterator[Problem]:
    """An OTC offer lacks its code or its counterparty, by which GME joins a trade's two sides."""
    for offer in offers:
        for name, what in (("otc_code", "OTC code"), ("counterparty", "counterparty")):
            # A value that could not be read is absent from `__dict__`, and has its finding.
            if name in offer.__dict__ and getattr(offer, name) is None:
                yield Problem(offer, name, f"this offer has no {what}, so it may never be matched")


@RULES.warning("own-counterparty", OtcOffer)
def own_counterparty(offers: Sequence[OtcOffer], context: Context) -> Iterator[Problem]:
    """An OTC offer's counterparty is the operator who proposes it."""
    for offer in offers:
        if offer.counterparty == offer.operator:
            text = f"{offer.operator} is on both sides of this trade; name the other operator"
            yield Problem(offer, "counterparty", text)


@RULES.error("transaction-code-twice", OtcOffer)
def transaction_code_twice(offers: Sequence[OtcOffer], context: Context) -> Iterator[Problem]:
    """Two offers have one transaction code, so their answers could not be distinguished."""
    coded = [offer for offer in offers if offer.transaction_code]
    for offer, first in repeats(coded, attrgetter("transaction_code")):
        yield Problem(offer, "transaction_code", "another offer has this transaction code", first)


@RULES.error("interval-out-of-day", DeliveryDay)
def hour_out_of_day(days: Sequence[DeliveryDay], context: Context) -> Iterator[Problem]:
    """In an MTE delivery, hours may count from 0 or from 1."""
    for day in days:
        count = periods.intervals_in(day.flow_date, periods.Resolution.HOUR)
        for hour in day.hours:
            if not 0 <= hour.hour <= count:
                text = f"{periods.spelled(day.flow_date)} has {count} hours, so no hour {hour.hour}"
                yield Problem(hour, "hour", text)


RECONCILING_RULES = Rulebook("Reconciling")
OTHER_TERMS = RECONCILING_RULES.declare(
    "other-terms", "An MTE match has another price, counterparty or side than our offer."
)
EXPIRED_UNMATCHED = RECONCILING_RULES.declare(
    "expired-unmatched",
    "An OTC offer has expired, and not all of its contracts are matched.",
    can_be_lowered=True,
)
DELIVERY_DIFFERS = RECONCILING_RULES.declare(
    "delivery-differs",
    "An MTE delivery notice has another quantity for a day than we traded. In `position` it is "
    "a warning, with exit code 4.",
)
DELIVERY_SIGN = RECONCILING_RULES.declare(
    "delivery-sign",
    "A warning, with exit code 4: the signs of a delivery notice do not confirm your sides.",
)
NOT_DELIVERED = RECONCILING_RULES.declare(
    "not-delivered", "An hour of an MTE delivery, or the whole of it, is not delivered as due."
)
WRONG_SIDE = RECONCILING_RULES.declare(
    "wrong-side",
    "A row of the sheet of sides contradicts the files or another row, or fits several offers. "
    "It is a warning if the row fits no match.",
)
INCOMPLETE_MATCH = RECONCILING_RULES.declare(
    "incomplete-match", "A warning: an MTE match has no price, or no product that is known."
)
