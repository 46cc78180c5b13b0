"""The rules of LTS that its schema cannot state."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from functools import lru_cache, partial
from itertools import groupby
from operator import attrgetter
from typing import Any, NamedTuple

from xmltools import amounts, periods
from xmltools.errors import UsageError
from xmltools.findings import Problem, Rulebook
from xmltools.gme.envelope import requests
from xmltools.gme.lts.codes import BasketExecution, Execution, LtsCodes, Mode, Operation, Side
from xmltools.gme.lts.messages import (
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
from xmltools.pipeline.context import Context
from xmltools.pipeline.limits import unit_breach
from xmltools.wording import choices, listed, quoted
from xmltools.xml.model import members
from xmltools.xml.values import Code

ZONES = ("NORD", "CNOR", "CSUD", "SUD", "CALA", "SICI", "SARD")
VIRTUAL_ZONES = (
    *("AUST", "BSP", "COAC", "CORS", "FRAN", "GREC", "MALT"),
    *("MONT", "SLOV", "SVIZ", "XAUS", "XFRA", "XGRE"),
)
PRICE_BOUND = 9999

_VALUES = ("quantity", "price", "hidden_quantity", "delta_price")
_period = attrgetter("flow_date", "interval.number", "interval.resolution")

_with = partial(requests, Message)
"""The requests that have these fields. A new request gets such a rule with no change here."""

RULES = Rulebook("Markets")


def _having(items: Sequence[Any], key: Any, texts: dict[Any, str]) -> Iterator[tuple[Any, str]]:
    """The items whose key has a message. Each distinct key is checked once, which is faster."""
    for item in items if texts else ():
        if text := texts.get(key(item)):
            yield item, text


def coded_fields(model: Any) -> dict[str, LtsCodes]:
    """The codes of each field that has any, by the path to its value."""
    found = {n: m.format for n, m in members(model).items() if isinstance(m.format, LtsCodes)}
    if "interval" in members(model):
        found["interval.resolution"] = coded_fields(Interval)["resolution"]
    return found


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
    # One pass over the items for all their codes, because a large file has many.
    # With the class in front, attrgetter gives a tuple even for one field.
    used = set(map(attrgetter("__class__", *fields), items)) if fields else ()
    for position, (path, codes) in enumerate(fields.items(), 1):
        name, key = path.partition(".")[0], attrgetter(path)
        unknown = {each[position] for each in used if isinstance(each[position], Code)}
        if not unknown or context.is_enumerated(model, path.rpartition(".")[2]):
            continue
        texts = {}
        for code in unknown:
            known = [f"{c} ({m})" for m, c in codes.under(context.settings).written.items() if c]
            texts[code] = (
                f"{quoted(code)} is no code for {members(model)[name].xml.path}; "
                f"expected {listed(known)}, or another that [lts.codes] names"
            )
        yield from (Problem(item, name, text) for item, text in _having(items, key, texts))


@RULES.error("interval-out-of-day", *_with("flow_date", "interval"))
def interval_out_of_day(items: Sequence[Offer | Program], context: Context) -> Iterator[Problem]:
    """The day has no such interval. A clock change takes an hour from it, or adds one."""
    texts = {}
    for day, number, resolution in set(map(_period, items)):
        try:
            if isinstance(resolution, Resolution):
                periods.interval_start(day, number, resolution)
        except UsageError as cause:
            texts[day, number, resolution] = str(cause)
    yield from (Problem(item, "interval", text) for item, text in _having(items, _period, texts))


@lru_cache(maxsize=4096)
def _exists(day: date, number: int, resolution: Resolution | Code) -> bool:
    return isinstance(resolution, Resolution) and 0 < number <= periods.intervals_in(
        day, resolution
    )


def has_period(item: Offer | Program) -> bool:
    """Whether its day has its interval."""
    return _exists(*_period(item))


def quarters_of(number: int, resolution: Resolution | Code) -> range:
    """The numbers of the quarter-hours in an interval."""
    is_hour = resolution is Resolution.HOUR
    return range(4 * number - 3, 4 * number + 1) if is_hour else range(number, number + 1)


@RULES.warning("period-started", *_with("flow_date", "interval"))
def period_started(items: Sequence[Offer | Program], context: Context) -> Iterator[Problem]:
    """The period had already started at the time of the message, or at `--at`."""
    texts = {}
    for period in set(map(_period, items)):
        start = periods.interval_start(*period) if _exists(*period) else None
        if start and context.now and start <= context.now:
            texts[period] = (
                f"{period[2]} {period[1]} started at {periods.clock(start)}, "
                f"and it is {periods.clock(context.now)}"
            )
    yield from (Problem(item, "interval", text) for item, text in _having(items, _period, texts))


@RULES.warning("identical-offers", Offer)
def identical_offers(offers: Sequence[Offer], context: Context) -> Iterator[Problem]:
    """Two offers are the same in every field, as after pasting a row twice. Both would trade."""
    # First by the fields that are quick to compare, which a Decimal is not.
    slot = attrgetter("unit", "zone", "flow_date", "interval.number", "side")
    alike = {id(offer) for pair in repeats(offers, slot) for offer in pair}
    suspects = [offer for offer in offers if id(offer) in alike] if alike else []
    terms = attrgetter(*(name for name in members(Offer) if name != "mpn"))
    for offer, first in repeats(suspects, terms):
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
    """An Edit must not set it to zero: revoke the offer instead."""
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
    """An offer's id is zero or negative. All ids in the guide are positive."""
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
    texts = {
        name: f"{quoted(name)} is not a known zone; {choices(name, ZONES)}"
        for name in set(map(zone, offers)).difference(ZONES, VIRTUAL_ZONES, [None])
    }
    yield from (Problem(offer, "zone", text) for offer, text in _having(offers, zone, texts))


@RULES.error("unknown-unit", *_with("unit"))
def unknown_unit(items: Sequence[Offer | Program], context: Context) -> Iterator[Problem]:
    """A unit is not among `units` in the user's `[limits]`."""
    limits, unit = context.settings.limits, attrgetter("unit")
    if limits.units is not None:
        names = set(map(unit, items))
        texts = {name: text for name in names if (text := unit_breach(name, limits))}
        yield from (Problem(item, "unit", text) for item, text in _having(items, unit, texts))


@RULES.warning("lower-case-unit", *_with("unit"))
def lower_case_unit(items: Sequence[Offer | Program], context: Context) -> Iterator[Problem]:
    """A unit's code has lower-case letters, unlike GME's. It is sent as it was typed."""
    unit = attrgetter("unit")
    texts = {
        name: f"{quoted(name)} is sent as typed; did you mean {name.upper()}?"
        for name in set(map(unit, items))
        if name and name != name.upper() and context.settings.limits.units is None
    }
    yield from (Problem(item, "unit", text) for item, text in _having(items, unit, texts))


@RULES.error("program-twice", Program)
def program_twice(programs: Sequence[Program], context: Context) -> Iterator[Problem]:
    """A unit has two programs in one direction for a period, or for an hour and its quarter."""
    key = attrgetter("unit", "direction", "flow_date", "interval.number", "interval.resolution")
    for program, first in repeats(programs, key):
        yield Problem(program, "interval", f"{program.unit} already has a program for it", first)
    hours = {key(p)[:-1]: p for p in programs if p.interval.resolution is Resolution.HOUR}
    for program in programs if hours else ():
        *same, quarter, resolution = key(program)
        number = (quarter + 3) // 4
        if resolution is Resolution.QUARTER and (hour := hours.get((*same, number))):
            text = f"quarter {quarter} lies in hour {number}, for which {same[0]} has a program too"
            yield Problem(program, "interval", text, hour)


def opposite_programs(programs: Sequence[Program]) -> Iterator[tuple[Program, list[Program]]]:
    """Yield each program that shares time with some in the other direction, and those."""
    directions = defaultdict(set)
    for unit, direction in set(map(attrgetter("unit", "direction"), programs)):
        directions[unit].add(direction)
    suspects = [program for program in programs if len(directions[program.unit]) > 1]
    by_quarter = defaultdict(list)
    for program in suspects:
        for quarter in quarters_of(*_period(program)[1:]):
            by_quarter[program.unit, program.flow_date, program.direction, quarter].append(program)
    for program in suspects:
        unit, day = program.unit, program.flow_date
        others = [
            other
            for direction in directions[unit] - {program.direction}
            for quarter in quarters_of(*_period(program)[1:])
            for other in by_quarter.get((unit, day, direction, quarter), ())[:1]
        ]
        if others:
            yield program, others


@RULES.error("both-directions", Program)
def both_directions(programs: Sequence[Program], context: Context) -> Iterator[Problem]:
    """A unit injects and withdraws in one period, so one program would replace the other.

    `build` leaves out one of the two if it is 0.
    """
    seen = set()
    for program, others in opposite_programs(programs):
        seen.add(id(program))
        if first := next((other for other in others if id(other) in seen), None):
            text = f"{program.unit} has a program in the other direction too; give the net value"
            yield Problem(program, "direction", text, first)


class _UnitDay(NamedTuple):
    first: Program
    resolution: Resolution
    """The finest that the unit uses on the day."""
    numbers: set[int]
    """The intervals that have a program."""


def _unit_days(programs: Sequence[Program], context: Context) -> Iterator[_UnitDay]:
    """One period alone, as in the guide's example, is a correction and is left out."""
    days = defaultdict(list)
    for program in () if context.is_partial else filter(has_period, programs):
        days[program.unit, program.flow_date].append(program)
    for own in (own for own in days.values() if len(own) > 1):
        intervals = [program.interval for program in own]
        if all(each.resolution is Resolution.HOUR for each in intervals):
            yield _UnitDay(own[0], Resolution.HOUR, {each.number for each in intervals})
        else:
            numbers = {n for each in intervals for n in quarters_of(each.number, each.resolution)}
            yield _UnitDay(own[0], Resolution.QUARTER, numbers)


@RULES.warning("program-gap", Program)
def program_gap(programs: Sequence[Program], context: Context) -> Iterator[Problem]:
    """A unit has programs for several periods of a day, and none for others still to come.

    It does not apply to a file that `--changes-from` wrote, nor to a part from `--max-per-file`.
    """
    for first, resolution, given in _unit_days(programs, context):
        day = first.flow_date
        gaps = [
            number
            for number in range(1, periods.intervals_in(day, resolution) + 1)
            if number not in given
            and not (context.now and periods.interval_start(day, number, resolution) <= context.now)
        ]
        if gaps:
            when = f"on {periods.spelled(day)} for {resolution} {_runs(gaps)}"
            yield Problem(first, None, f"{first.unit} has no program {when}")


@RULES.error("clock-change", Program)
def clock_change(programs: Sequence[Program], context: Context) -> Iterator[Problem]:
    """On the day of 25 hours, programs end at hour 24 or quarter 96, as on an ordinary day."""
    told = set()
    for first, resolution, given in _unit_days(_on_long_days(programs), context):
        if max(given) == _usual_count(resolution) and first.flow_date not in told:
            told.add(first.flow_date)
            yield Problem(first, None, _hour_is_missing(first.flow_date, resolution, "programs"))


@RULES.error("clock-change", Offer)
def offers_for_24_hours(offers: Sequence[Offer], context: Context) -> Iterator[Problem]:
    """So do offers that cover every period up to there, for one zone and unit."""
    days = defaultdict(list)
    for offer in () if context.is_partial else filter(has_period, _on_long_days(offers)):
        days[offer.zone, offer.unit, offer.flow_date, offer.interval.resolution].append(offer)
    for (_, _, day, resolution), own in days.items():
        given = {offer.interval.number for offer in own}
        if len(given) == max(given) == _usual_count(resolution):
            yield Problem(own[0], None, _hour_is_missing(day, resolution, "offers"))


def _on_long_days(items: Sequence[Any]) -> list[Any]:
    days = {item.flow_date for item in items}
    long_days = {day for day in days if _exists(day, 25, Resolution.HOUR)}
    return [item for item in items if item.flow_date in long_days] if long_days else []


def _usual_count(resolution: Resolution) -> int:
    return 24 if resolution is Resolution.HOUR else 96


def _hour_is_missing(day: date, resolution: Resolution, what: str) -> str:
    per_hour = 1 if resolution is Resolution.HOUR else 4
    return (
        f"the clocks go back on {periods.spelled(day)}, so the day has {25 * per_hour} "
        f"{resolution}s, but the {what} end at {24 * per_hour}; {resolution} "
        f"{3 * per_hour + 1} starts at 02:00 again, so all later values may be an hour "
        "early: add the repeated hour"
    )


def _runs(numbers: list[int]) -> str:
    runs = [[n for _, n in run] for _, run in groupby(enumerate(numbers), lambda p: p[1] - p[0])]
    return listed((f"{run[0]} to {run[-1]}" if run[1:] else run[0] for run in runs), "and")
