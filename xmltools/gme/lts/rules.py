"""The rules of LTS that its schema cannot state."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from functools import partial
from itertools import groupby
from operator import attrgetter
from typing import Any

from xmltools import amounts, periods
from xmltools.errors import UsageError
from xmltools.findings import Problem
from xmltools.gme.envelope import requests
from xmltools.gme.lts.codes import BasketExecution, Execution, LtsCodes, Mode, Operation, Side
from xmltools.gme.lts.messages import (
    IN_BASKET,
    AwardWarranty,
    Interval,
    Message,
    Offer,
    OfferManagement,
    OffersBasket,
    Program,
)
from xmltools.gme.rules import repeats
from xmltools.periods import Resolution
from xmltools.pipeline.limits import unit_breach
from xmltools.pipeline.rules import Context, Rulebook
from xmltools.settings import Settings
from xmltools.wording import choices, listed, quoted
from xmltools.xml.layout import layout
from xmltools.xml.model import members
from xmltools.xml.outline import Declaration
from xmltools.xml.schema import load_schema
from xmltools.xml.values import Code

ZONES = ("NORD", "CNOR", "CSUD", "SUD", "CALA", "SICI", "SARD")
VIRTUAL_ZONES = (
    *("AUST", "BSP", "COAC", "CORS", "FRAN", "GREC", "MALT"),
    *("MONT", "SLOV", "SVIZ", "XAUS", "XFRA", "XGRE"),
)
PRICE_BOUND = 9999

_VALUES = ("quantity", "price", "hidden_quantity", "delta_price")
_ROOT = "{urn:XML-LTS}Message"
_period = attrgetter("flow_date", "interval.number", "interval.resolution")

_with = partial(requests, Message)
"""The requests that have these fields. A new request gets such a rule with no change here."""

RULES = Rulebook()


def _having(items: Sequence[Any], key: Any, verdicts: dict[Any, str]) -> Iterator[tuple[Any, str]]:
    """The items whose key has a verdict. Judging each distinct value once keeps big files fast."""
    for item in items if verdicts else ():
        if verdict := verdicts.get(key(item)):
            yield item, verdict


def coded_fields(model: Any) -> dict[str, LtsCodes]:
    """The codes of each field that has any, by the way to its value."""
    found = {n: m.format for n, m in members(model).items() if isinstance(m.format, LtsCodes)}
    if "interval" in members(model):
        found["interval.resolution"] = coded_fields(Interval)["resolution"]
    return found


def _is_enumerated(model: Any, path: str, settings: Settings) -> bool:
    """Whether the schemas of `--xsd` list a field's codes, wherever they let the field stand."""
    if settings.xsd is None:
        return False
    name, _, inner = path.partition(".")
    field = layout(model).paths[name] + (layout(Interval).paths[inner] if inner else ())
    places = [layout(model, wrapped=True).body]
    if model in IN_BASKET:
        places.append(layout(OffersBasket, wrapped=True).paths[IN_BASKET[model]])
    root = load_schema(settings.xsd.absolute(), _ROOT).root
    found = filter(None, (_declared(root, ("Transaction", *place, *field)) for place in places))
    lists = [each.content.value and each.content.value.facet("enumeration") for each in found]
    return bool(lists) and all(lists)


def _declared(parent: Declaration | None, steps: Sequence[str]) -> Declaration | None:
    if parent is None or not steps:
        return parent
    named = {child.name: child for child in parent.content.children.values()}
    named |= {f"@{name}": each for name, each in parent.content.attributes.items()}
    return _declared(named.get(steps[0]), steps[1:])


@RULES.error("unknown-code", *_with())
def unknown_code(items: Sequence[Any], context: Context) -> Iterator[Problem]:
    """A code is not in the table of codes, nor in an enumeration of the `--xsd` schemas."""
    if not items:
        return
    model: Any = type(items[0])
    fields = {
        path: codes
        for path, codes in coded_fields(model).items()
        if len(items) > 1 or path.partition(".")[0] in items[0].__dict__
    }
    # One look at each item, for all of its codes: a large file is slow to walk through.
    # With the class in front, attrgetter gives a tuple even for one field.
    used = set(map(attrgetter("__class__", *fields), items)) if fields else ()
    for position, (path, codes) in enumerate(fields.items(), 1):
        name, key = path.partition(".")[0], attrgetter(path)
        unknown = {each[position] for each in used if isinstance(each[position], Code)}
        if not unknown or _is_enumerated(model, path, context.settings):
            continue
        verdicts = {}
        for code in unknown:
            known = [f"{c} ({m})" for m, c in codes.under(context.settings).written.items() if c]
            verdicts[code] = (
                f"{quoted(code)} is no code for {members(model)[name].xml.path}; "
                f"expected {listed(known)}, or another that [lts.codes] names"
            )
        yield from (Problem(item, name, text) for item, text in _having(items, key, verdicts))


@RULES.error("interval-out-of-day", *_with("flow_date", "interval"))
def interval_out_of_day(items: Sequence[Offer | Program], context: Context) -> Iterator[Problem]:
    """The day has no such interval. A clock change takes an hour from it, or adds one."""
    verdicts = {}
    for day, number, resolution in set(map(_period, items)):
        try:
            if isinstance(resolution, Resolution):
                periods.interval_start(day, number, resolution)
        except UsageError as cause:
            verdicts[day, number, resolution] = str(cause)
    yield from (Problem(item, "interval", text) for item, text in _having(items, _period, verdicts))


def _exists(day: date, number: int, resolution: Resolution | Code) -> bool:
    return isinstance(resolution, Resolution) and 0 < number <= periods.intervals_in(
        day, resolution
    )


@RULES.warning("period-started", *_with("flow_date", "interval"))
def period_started(items: Sequence[Offer | Program], context: Context) -> Iterator[Problem]:
    """The period had already started at the time of the message, or at `--at`."""
    verdicts = {}
    for period in set(map(_period, items)):
        start = periods.interval_start(*period) if _exists(*period) else None
        if start and context.now and start <= context.now:
            verdicts[period] = (
                f"{period[2]} {period[1]} started at {periods.clock(start)}, "
                f"and it is {periods.clock(context.now)}"
            )
    yield from (Problem(item, "interval", text) for item, text in _having(items, _period, verdicts))


@RULES.warning("identical-offers", Offer)
def identical_offers(offers: Sequence[Offer], context: Context) -> Iterator[Problem]:
    """Two offers are the same in every field, as after pasting a row twice. Both would trade."""
    likeness = attrgetter("quantity", "price", "unit", "zone", "flow_date", "interval.number")
    alike = {id(offer) for pair in repeats(offers, likeness) for offer in pair}
    suspects = [offer for offer in offers if id(offer) in alike] if alike else []
    for offer, first in repeats(suspects, attrgetter(*members(Offer))):
        yield Problem(offer, None, "this offer is identical to an earlier one", first)


@RULES.error("offer-changed-twice", OfferManagement)
def offer_changed_twice(changes: Sequence[OfferManagement], context: Context) -> Iterator[Problem]:
    """One file changes the same offer twice, so the result depends on GME's order of work."""
    for change, first in repeats(changes, attrgetter("offer_id")):
        yield Problem(change, "offer_id", f"offer {change.offer_id} is already changed", first)


@RULES.error("empty-edit", OfferManagement)
def empty_edit(changes: Sequence[OfferManagement], context: Context) -> Iterator[Problem]:
    """An Edit gives no new quantity, price, hidden quantity or price step."""
    for change in changes:
        if change.operation is Operation.EDIT and all(getattr(change, n) is None for n in _VALUES):
            yield Problem(
                change, "operation", "this edit changes nothing; give a quantity or price"
            )


@RULES.error("values-without-edit", OfferManagement)
def values_without_edit(changes: Sequence[OfferManagement], context: Context) -> Iterator[Problem]:
    """A Revoke, Hide or Discover carries values, which only an Edit takes."""
    for change in changes:
        given = [name for name in _VALUES if change.__dict__.get(name) is not None]
        if given and change.operation in (Operation.REVOKE, Operation.HIDE, Operation.DISCOVER):
            text = f"{change.operation} takes no {listed(given)}; only an edit does"
            yield Problem(change, given[0], text)


@RULES.error("zero-quantity", OfferManagement)
def edit_to_zero(changes: Sequence[OfferManagement], context: Context) -> Iterator[Problem]:
    """Nor may an Edit set it to zero: revoke the offer."""
    for change in changes:
        if change.operation is Operation.EDIT and change.quantity == 0:
            yield Problem(change, "quantity", "an offer cannot be edited to zero; revoke it")


@RULES.error("empty-basket", OffersBasket)
def empty_basket(baskets: Sequence[OffersBasket], context: Context) -> Iterator[Problem]:
    """A basket holds neither an offer nor a change."""
    for basket in baskets:
        if not basket.offers and not basket.changes:
            yield Problem(basket, None, "this basket holds no offer and no change")


@RULES.warning("linked-without-fok", OffersBasket)
def linked_without_fok(baskets: Sequence[OffersBasket], context: Context) -> Iterator[Problem]:
    """An offer in a linked basket is not fill-or-kill, which other XBID systems require."""
    for basket in baskets:
        for offer in basket.offers if basket.execution is BasketExecution.LINKED else ():
            if offer.__dict__.get("execution", Execution.FOK) is not Execution.FOK:
                yield Problem(offer, "execution", "an offer in a linked basket should be fok")


@RULES.warning("price-out-of-range", *_with("price"))
def price_out_of_range(items: Sequence[Any], context: Context) -> Iterator[Problem]:
    """A price is beyond the ±9,999 EUR/MWh of the European intraday market."""
    low, high = Decimal(-PRICE_BOUND), Decimal(PRICE_BOUND)
    for item in items:
        if (price := item.price) is not None and not low <= price <= high:
            text = f"{amounts.plain(price)} EUR/MWh is beyond the market's ±{PRICE_BOUND}"
            yield Problem(item, "price", text)


@RULES.warning("gtd-without-expiry", Offer)
def gtd_without_expiry(offers: Sequence[Offer], context: Context) -> Iterator[Problem]:
    """An offer is good till a date, and gives none."""
    gtd = Mode.GTD
    for offer in offers:
        if offer.mode is gtd and offer.expiry is None:
            yield Problem(offer, "mode", "a gtd offer should have an expiry")


@RULES.warning("iceberg-delta-sign", Offer)
def iceberg_delta_sign(offers: Sequence[Offer], context: Context) -> Iterator[Problem]:
    """An iceberg's price step is above 0 for a buy, or below 0 for a sell."""
    for offer in offers:
        if (step := offer.delta_price) and offer.side is (Side.BUY if step > 0 else Side.SELL):
            text = (
                f"the price step of a {offer.side} should be 0 or {'less' if step > 0 else 'more'}"
            )
            yield Problem(offer, "delta_price", text)


@RULES.warning("empty-iceberg", Offer)
def empty_iceberg(offers: Sequence[Offer], context: Context) -> Iterator[Problem]:
    """A new offer has a hidden quantity of zero."""
    for offer in offers:
        if offer.hidden_quantity == 0:
            text = "this iceberg hides nothing; give a hidden quantity, or send a plain offer"
            yield Problem(offer, "hidden_quantity", text)


@RULES.warning("unlikely-offer-id", *_with("offer_id"))
def unlikely_offer_id(items: Sequence[Any], context: Context) -> Iterator[Problem]:
    """An offer's id is zero or negative, unlike any in the guide."""
    for item in items:
        if item.offer_id is not None and item.offer_id < 1:
            text = f"{item.offer_id} is unlike GME's ids; take the id from the acknowledgement"
            yield Problem(item, "offer_id", text)


@RULES.warning("flow-before-trading", *_with("flow_date", "trading_date"))
def flow_before_trading(items: Sequence[AwardWarranty], context: Context) -> Iterator[Problem]:
    """A warranty's flow date is before its trading date, as when the two are swapped."""
    for item in items:
        if item.flow_date < item.trading_date:
            days = periods.spelled(item.flow_date), periods.spelled(item.trading_date)
            yield Problem(item, "flow_date", "delivery on {} is before trading on {}".format(*days))


@RULES.warning("unknown-zone", *_with("zone"))
def unknown_zone(offers: Sequence[Offer], context: Context) -> Iterator[Problem]:
    """The zone is none of Italy's seven, nor one of the virtual zones on its borders."""
    zone = attrgetter("zone")
    verdicts = {
        name: f"{quoted(name)} is not a known zone; {choices(name, ZONES)}"
        for name in set(map(zone, offers)).difference(ZONES, VIRTUAL_ZONES, [None])
    }
    yield from (Problem(offer, "zone", text) for offer, text in _having(offers, zone, verdicts))


@RULES.error("unknown-unit", *_with("unit"))
def unknown_unit(items: Sequence[Offer | Program], context: Context) -> Iterator[Problem]:
    """A unit is not among `units` in the user's `[limits]`."""
    limits, unit = context.settings.limits, attrgetter("unit")
    if limits.units is not None:
        names = set(map(unit, items))
        verdicts = {name: text for name in names if (text := unit_breach(name, limits))}
        yield from (Problem(item, "unit", text) for item, text in _having(items, unit, verdicts))


@RULES.warning("lower-case-unit", *_with("unit"))
def lower_case_unit(items: Sequence[Offer | Program], context: Context) -> Iterator[Problem]:
    """A unit's code has lower-case letters, unlike GME's. It is sent as it was typed."""
    unit = attrgetter("unit")
    verdicts = {
        name: f"{quoted(name)} is sent as typed; did you mean {name.upper()}?"
        for name in set(map(unit, items))
        if name and name != name.upper() and context.settings.limits.units is None
    }
    yield from (Problem(item, "unit", text) for item, text in _having(items, unit, verdicts))


@RULES.error("program-twice", Program)
def program_twice(programs: Sequence[Program], context: Context) -> Iterator[Problem]:
    """One file gives a unit two programs for the same period and direction."""
    key = attrgetter("unit", "direction", "flow_date", "interval.number", "interval.resolution")
    for program, first in repeats(programs, key):
        yield Problem(program, "interval", f"{program.unit} already has a program for it", first)


@RULES.warning("program-gap", Program)
def program_gap(programs: Sequence[Program], context: Context) -> Iterator[Problem]:
    """A unit has programs for several periods of a day, and none for others still to come.

    One period alone, as in the guide's example, is taken for a correction.
    """
    days = defaultdict(list)
    for program in programs:
        if _exists(*_period(program)):
            days[program.unit, program.flow_date].append(program)
    for (unit, day), own in days.items():
        hours = {p.interval.number for p in own if p.interval.resolution is Resolution.HOUR}
        quarters = {p.interval.number for p in own if p.interval.resolution is Resolution.QUARTER}
        resolution = Resolution.QUARTER if quarters else Resolution.HOUR
        given = quarters | {4 * h - q for h in hours for q in range(4)} if quarters else hours
        gaps = [
            number
            for number in range(1, periods.intervals_in(day, resolution) + 1)
            if number not in given
            and not (context.now and periods.interval_start(day, number, resolution) <= context.now)
        ]
        if gaps and len(own) > 1:
            text = f"{unit} has no program on {periods.spelled(day)} for {resolution} {_runs(gaps)}"
            yield Problem(own[0], None, text)


def _runs(numbers: list[int]) -> str:
    runs = [[n for _, n in run] for _, run in groupby(enumerate(numbers), lambda p: p[1] - p[0])]
    return listed((f"{run[0]} to {run[-1]}" if run[1:] else run[0] for run in runs), "and")
