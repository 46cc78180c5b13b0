"""The rules of LTS that its schema cannot state."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import date, datetime, timedelta
from decimal import Decimal
from functools import lru_cache, partial
from operator import attrgetter
from typing import Any, NamedTuple, TypeVar

from xmltools import amounts, periods
from xmltools.errors import UsageError
from xmltools.findings import Problem, Rulebook
from xmltools.gme.envelope import requests
from xmltools.gme.lts import crossing
from xmltools.gme.lts.codes import (
    BasketExecution,
    Direction,
    Execution,
    LtsCodes,
    Mode,
    Operation,
    Side,
)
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
from xmltools.pipeline.limits import margin_breach, unit_breach
from xmltools.settings import Settings
from xmltools.wording import choices, listed, quoted
from xmltools.xml.model import Model, members
from xmltools.xml.values import Code

ZONES = ("NORD", "CNOR", "CSUD", "SUD", "CALA", "SICI", "SARD")
VIRTUAL_ZONES = (
    *("AUST", "BSP", "COAC", "CORS", "FRAN", "GREC", "MALT"),
    *("MONT", "SLOV", "SVIZ", "XAUS", "XFRA", "XGRE"),
)
PRICE_BOUND = 9999
CROSSING_OFFERS = "crossing-offers"
UNIT_MARGIN = "unit-margin"
_USUAL_GATE = timedelta(hours=1)

_VALUES = ("quantity", "price", "hidden_quantity", "delta_price")
_period = attrgetter("flow_date", "interval.number", "interval.resolution")

_with = partial(requests, Message)
"""The requests that have these fields. A new request gets such a rule with no change here."""

_OfferOrProgram = TypeVar("_OfferOrProgram", Offer, Program)

RULES = Rulebook("Markets")


def _problems(
    items: Sequence[Model], field: str, key: Callable[[Any], object], texts: Mapping[Any, str]
) -> Iterator[Problem]:
    """Report the items whose key has a text. A rule checks each distinct key once, for speed."""
    if not texts:
        return
    for item in items:
        if text := texts.get(key(item)):
            yield Problem(item, field, text)


def coded_fields(model: type[Model]) -> dict[str, LtsCodes]:
    """Find the codes of each field that has any, by the path to its value."""
    found = {}
    for name, member in members(model).items():
        if isinstance(member.format, LtsCodes):
            found[name] = member.format
    if "interval" in members(model):
        found["interval.resolution"] = coded_fields(Interval)["resolution"]
    return found


@RULES.error("unknown-code", *_with())
def unknown_code(items: Sequence[Model], context: Context) -> Iterator[Problem]:
    """A code is not in the table of codes, nor in an enumeration of the `--xsd` schemas."""
    if not items:
        return
    model = type(items[0])
    fields = coded_fields(model)
    if len(items) == 1:
        # An item with an unread value is checked alone, and its other codes still count.
        was_read = items[0].__dict__
        fields = {path: fields[path] for path in fields if path.partition(".")[0] in was_read}
    if not fields:
        return
    # One pass over the items for all their codes, because a large file has many.
    # With the class in front, attrgetter gives a tuple even for one field.
    used = set(map(attrgetter("__class__", *fields), items))
    for position, (path, codes) in enumerate(fields.items(), 1):
        unknown = {values[position] for values in used if isinstance(values[position], Code)}
        if not unknown or context.is_enumerated(model, path.rpartition(".")[2]):
            continue
        name = path.partition(".")[0]
        written = codes.under(context.settings).written
        known = [f"{code} ({meaning})" for meaning, code in written.items() if code]
        texts = {}
        for code in unknown:
            texts[code] = (
                f"{quoted(code)} is not a code for {members(model)[name].xml.path}; "
                f"expected {listed(known)}, or another that [lts.codes] names"
            )
        yield from _problems(items, name, attrgetter(path), texts)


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
    yield from _problems(items, "interval", _period, texts)


@lru_cache(maxsize=4096)
def _exists(day: date, number: int, resolution: Resolution | Code) -> bool:
    if not isinstance(resolution, Resolution):
        return False
    return 1 <= number <= periods.intervals_in(day, resolution)


def has_period(item: Offer | Program) -> bool:
    """Tell whether its day has its interval."""
    return _exists(*_period(item))


def quarters_of(number: int, resolution: Resolution | Code) -> range:
    """Give the numbers of the quarter-hours in an interval."""
    if resolution is Resolution.HOUR:
        return range(4 * number - 3, 4 * number + 1)
    return range(number, number + 1)


def gate_of(model: type[Model], settings: Settings) -> timedelta | None:
    """Give how long before its start a period closes for offers or programs, if that is set."""
    lts = settings.lts
    minutes = lts.program_gate_minutes if model is Program else lts.offer_gate_minutes
    return None if minutes is None else timedelta(minutes=minutes)


def _starting(
    items: Sequence[Offer | Program], context: Context, text: Callable[[datetime, datetime], str]
) -> Iterator[Problem]:
    """Report the items of each period for which `text(start, now)` says something."""
    if context.now is None:
        return
    texts = {}
    for day, number, resolution in set(map(_period, items)):
        if not _exists(day, number, resolution):
            continue
        if what := text(periods.interval_start(day, number, resolution), context.now):
            now = periods.clock(context.now)
            texts[day, number, resolution] = f"{resolution} {number} {what}, and it is {now}"
    yield from _problems(items, "interval", _period, texts)


@RULES.warning("period-started", *_with("flow_date", "interval"))
def period_started(items: Sequence[Offer | Program], context: Context) -> Iterator[Problem]:
    """The period had already started at the time of the message, or at `--at`."""

    def text(start: datetime, now: datetime) -> str:
        return f"started at {periods.clock(start)}" if start <= now else ""

    if items and gate_of(type(items[0]), context.settings) is None:
        yield from _starting(items, context, text)


@RULES.warning("near-delivery", Offer)
def near_delivery(offers: Sequence[Offer], context: Context) -> Iterator[Problem]:
    """An offer is for a period that starts in less than an hour, so its gate may have closed.

    It does not apply once `offer_gate_minutes` is set.
    """

    def text(start: datetime, now: datetime) -> str:
        if not now < start < now + _USUAL_GATE:
            return ""
        return (
            "may be closed ([lts] offer_gate_minutes says when): "
            f"it starts at {periods.clock(start)}"
        )

    if gate_of(Offer, context.settings) is None:
        yield from _starting(offers, context, text)


@RULES.error("gate-closed", Offer, Program)
def gate_closed(items: Sequence[Offer | Program], context: Context) -> Iterator[Problem]:
    """The period has closed, by `offer_gate_minutes` or `program_gate_minutes` in `[lts]`."""
    gate = gate_of(type(items[0]), context.settings) if items else None
    if gate is None:
        return
    setting = "program_gate_minutes" if type(items[0]) is Program else "offer_gate_minutes"

    def text(start: datetime, now: datetime) -> str:
        closing = start - gate
        return f"closed at {periods.clock(closing)} ([lts] {setting})" if closing <= now else ""

    yield from _starting(items, context, text)


@RULES.warning(CROSSING_OFFERS, Offer)
def crossing_offers(offers: Sequence[Offer], context: Context) -> Iterator[Problem]:
    """A buy is at or above the user's own sell for one zone and period, so the two may trade.

    `build` also compares with the active offers of `--against`, or else of `[send] archive`.
    """
    suspects = map(crossing.terms_of, filter(has_period, crossing.may_cross(offers)))
    for offer, other, text in crossing.crossings(suspects, with_each_other=True):
        yield Problem(offer["model"], "price", text, other["model"])


@RULES.warning("identical-offers", Offer)
def identical_offers(offers: Sequence[Offer], context: Context) -> Iterator[Problem]:
    """Two offers are the same in every field, as after pasting a row twice. Both would trade."""
    # First by the fields that are quick to compare, which a Decimal is not.
    slot = attrgetter("unit", "zone", "flow_date", "interval.number", "side")
    alike = {id(offer) for pair in repeats(offers, slot) for offer in pair}
    if not alike:
        return
    suspects = [offer for offer in offers if id(offer) in alike]
    terms = attrgetter(*(name for name in members(Offer) if name != "mpn"))
    for offer, first in repeats(suspects, terms):
        yield Problem(offer, None, "this offer is identical to an earlier one", first)


@RULES.error("offer-changed-twice", OfferManagement)
def offer_changed_twice(changes: Sequence[OfferManagement], context: Context) -> Iterator[Problem]:
    """One file changes the same offer twice, so the result depends on GME's processing order."""
    for change, first in repeats(changes, attrgetter("offer_id")):
        yield Problem(change, "offer_id", f"offer {change.offer_id} is already changed", first)


@RULES.error("empty-edit", OfferManagement)
def empty_edit(changes: Sequence[OfferManagement], context: Context) -> Iterator[Problem]:
    """An Edit gives no new quantity, price, hidden quantity or price step."""
    for change in changes:
        is_edit = change.operation is Operation.EDIT
        if is_edit and all(getattr(change, name) is None for name in _VALUES):
            text = "this edit changes nothing; give a quantity or price"
            yield Problem(change, "operation", text)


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
        if basket.execution is not BasketExecution.LINKED:
            continue
        for offer in basket.offers:
            if offer.__dict__.get("execution", Execution.FOK) is not Execution.FOK:
                yield Problem(offer, "execution", "an offer in a linked basket should be fok")


@RULES.warning("price-out-of-range", *_with("price"))
def price_out_of_range(items: Sequence[Any], context: Context) -> Iterator[Problem]:
    """A price is beyond the ±9,999 EUR/MWh of the European intraday market."""
    low = Decimal(-PRICE_BOUND)
    high = Decimal(PRICE_BOUND)
    for item in items:
        price = item.price
        if price is not None and not low <= price <= high:
            text = f"{amounts.plain(price)} EUR/MWh is beyond the market's ±{PRICE_BOUND}"
            yield Problem(item, "price", text)


@RULES.warning("gtd-without-expiry", Offer)
def gtd_without_expiry(offers: Sequence[Offer], context: Context) -> Iterator[Problem]:
    """A good-till-date offer has no expiry."""
    gtd = Mode.GTD
    for offer in offers:
        if offer.mode is gtd and offer.expiry is None:
            yield Problem(offer, "mode", "a gtd offer should have an expiry")


@RULES.warning("iceberg-delta-sign", Offer)
def iceberg_delta_sign(offers: Sequence[Offer], context: Context) -> Iterator[Problem]:
    """An iceberg's price step is above 0 for a buy, or below 0 for a sell."""
    for offer in offers:
        step = offer.delta_price
        if not step:
            continue
        if step > 0 and offer.side is Side.BUY:
            yield Problem(offer, "delta_price", "the price step of a buy should be 0 or less")
        elif step < 0 and offer.side is Side.SELL:
            yield Problem(offer, "delta_price", "the price step of a sell should be 0 or more")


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
            text = (
                f"{item.offer_id} does not look like a GME id; take the id from the acknowledgement"
            )
            yield Problem(item, "offer_id", text)


@RULES.warning("flow-before-trading", *_with("flow_date", "trading_date"))
def flow_before_trading(items: Sequence[AwardWarranty], context: Context) -> Iterator[Problem]:
    """A warranty's flow date is before its trading date, as when the two are swapped."""
    for item in items:
        if item.flow_date < item.trading_date:
            flow = periods.spelled(item.flow_date)
            trading = periods.spelled(item.trading_date)
            yield Problem(item, "flow_date", f"delivery on {flow} is before trading on {trading}")


@RULES.warning("unknown-zone", *_with("zone"))
def unknown_zone(offers: Sequence[Offer], context: Context) -> Iterator[Problem]:
    """The zone is none of Italy's seven, nor one of the virtual zones on its borders."""
    zone = attrgetter("zone")
    texts = {
        name: f"{quoted(name)} is not a known zone; {choices(name, ZONES)}"
        for name in set(map(zone, offers)).difference(ZONES, VIRTUAL_ZONES, [None])
    }
    yield from _problems(offers, "zone", zone, texts)


@RULES.error("unknown-unit", *_with("unit"))
def unknown_unit(items: Sequence[Offer | Program], context: Context) -> Iterator[Problem]:
    """A unit is not among `units` in the user's `[limits]`."""
    limits = context.settings.limits
    if limits.units is None:
        return
    unit = attrgetter("unit")
    texts = {}
    for name in set(map(unit, items)):
        if text := unit_breach(name, limits):
            texts[name] = text
    yield from _problems(items, "unit", unit, texts)


@RULES.error("unit-zone", Offer)
def unit_zone(offers: Sequence[Offer], context: Context) -> Iterator[Problem]:
    """An offer names another zone than its unit has in the user's `[units]`."""
    units = context.settings.units
    if not units:
        return
    key = attrgetter("unit", "zone")
    texts = {
        (unit, zone): f"{quoted(zone)} is not the zone in [units.{unit}], {units[unit].zone}"
        for unit, zone in set(map(key, offers))
        if unit in units and units[unit].zone not in (None, zone)
    }
    yield from _problems(offers, "zone", key, texts)


@RULES.error("unit-direction", Program)
def unit_direction(programs: Sequence[Program], context: Context) -> Iterator[Problem]:
    """A program other than 0 goes against its unit's direction in the user's `[units]`."""
    units = context.settings.units
    if not units:
        return
    for program in programs:
        allowed = units[program.unit].direction if program.unit in units else None
        if allowed in (None, "both", program.direction) or not program.quantity:
            continue
        if isinstance(program.direction, Direction):
            text = f"is {program.direction}, but [units.{program.unit}] allows only {allowed}"
            yield Problem(program, "direction", text)


@RULES.error(UNIT_MARGIN, Offer, Program)
def unit_margin(items: Sequence[Offer | Program], context: Context) -> Iterator[Problem]:
    """A quantity, with any hidden part, is above its unit's `max_mw` in the user's `[units]`."""
    units = context.settings.units
    if not units:
        return
    for item in items:
        size = amounts.total([item.quantity, item.__dict__.get("hidden_quantity") or Decimal()])
        if text := margin_breach(size, item.unit, units):
            yield Problem(item, "quantity", text)


@RULES.warning("lower-case-unit", *_with("unit"))
def lower_case_unit(items: Sequence[Offer | Program], context: Context) -> Iterator[Problem]:
    """A unit's code has lower-case letters, unlike GME's. It is sent as it was typed."""
    if context.settings.limits.units is not None:
        return
    unit = attrgetter("unit")
    texts = {
        name: f"{quoted(name)} is sent as typed; did you mean {name.upper()}?"
        for name in set(map(unit, items))
        if name and name != name.upper()
    }
    yield from _problems(items, "unit", unit, texts)


@RULES.error("program-twice", Program)
def program_twice(programs: Sequence[Program], context: Context) -> Iterator[Problem]:
    """A unit has two programs in one direction for a period, or for an hour and its quarter."""
    key = attrgetter("unit", "direction", "flow_date", "interval.number", "interval.resolution")
    for program, first in repeats(programs, key):
        yield Problem(program, "interval", f"{program.unit} already has a program for it", first)
    hourly = [program for program in programs if program.interval.resolution is Resolution.HOUR]
    if not hourly:
        return
    by_key = {key(program): program for program in hourly}
    for program in programs:
        unit, direction, day, quarter, resolution = key(program)
        if resolution is not Resolution.QUARTER:
            continue
        hour = (quarter + 3) // 4
        if other := by_key.get((unit, direction, day, hour, Resolution.HOUR)):
            text = f"quarter {quarter} lies in hour {hour}, for which {unit} has a program too"
            yield Problem(program, "interval", text, other)


def opposite_programs(programs: Sequence[Program]) -> Iterator[tuple[Program, list[Program]]]:
    """Yield each program that shares time with some in the other direction, and those."""
    directions = defaultdict(set)
    for unit, direction in set(map(attrgetter("unit", "direction"), programs)):
        directions[unit].add(direction)
    suspects = [program for program in programs if len(directions[program.unit]) > 1]
    first_in_quarter: dict[tuple[object, ...], Program] = {}
    for program in suspects:
        day, number, resolution = _period(program)
        for quarter in quarters_of(number, resolution):
            first_in_quarter.setdefault((program.unit, day, program.direction, quarter), program)
    for program in suspects:
        day, number, resolution = _period(program)
        others = []
        for direction in directions[program.unit] - {program.direction}:
            for quarter in quarters_of(number, resolution):
                if other := first_in_quarter.get((program.unit, day, direction, quarter)):
                    others.append(other)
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
        earlier = [other for other in others if id(other) in seen]
        if earlier:
            text = f"{program.unit} has a program in the other direction too; give the net value"
            yield Problem(program, "direction", text, earlier[0])


class _UnitDay(NamedTuple):
    first: Program
    resolution: Resolution
    """The finest that the unit uses on the day."""
    numbers: set[int]
    """The intervals that have a program."""


def _unit_days(programs: Sequence[Program], context: Context) -> Iterator[_UnitDay]:
    """Group the programs by unit and day, unless the file is only a part of them."""
    if context.is_partial:
        return
    days = defaultdict(list)
    for program in filter(has_period, programs):
        days[program.unit, program.flow_date].append(program)
    for own in days.values():
        # One period alone, as in the guide's example, is a correction.
        if len(own) == 1:
            continue
        intervals = [program.interval for program in own]
        if all(each.resolution is Resolution.HOUR for each in intervals):
            yield _UnitDay(own[0], Resolution.HOUR, {each.number for each in intervals})
        else:
            numbers: set[int] = set()
            for interval in intervals:
                numbers.update(quarters_of(interval.number, interval.resolution))
            yield _UnitDay(own[0], Resolution.QUARTER, numbers)


@RULES.warning("program-gap", Program)
def program_gap(programs: Sequence[Program], context: Context) -> Iterator[Problem]:
    """A unit has programs for several periods of a day, and none for others still to come.

    It does not apply to a file that `--changes-from` wrote, nor to a part from `--max-per-file`.
    """
    for first, resolution, given in _unit_days(programs, context):
        day = first.flow_date
        count = periods.intervals_in(day, resolution)
        gaps = [number for number in range(1, count + 1) if number not in given]
        if context.now:
            gaps = [n for n in gaps if periods.interval_start(day, n, resolution) > context.now]
        if gaps:
            when = f"on {periods.spelled(day)} for {resolution} {_runs(gaps)}"
            yield Problem(first, None, f"{first.unit} has no program {when}")


@RULES.error("clock-change", Program)
def clock_change(programs: Sequence[Program], context: Context) -> Iterator[Problem]:
    """On the day of 25 hours, programs end at hour 24 or quarter 96, as on an ordinary day."""
    told = set()
    for first, resolution, given in _unit_days(_on_long_days(programs), context):
        if max(given) == usual_count(resolution) and first.flow_date not in told:
            told.add(first.flow_date)
            yield Problem(first, None, hour_is_missing(first.flow_date, resolution, "programs"))


@RULES.error("clock-change", Offer)
def offers_for_24_hours(offers: Sequence[Offer], context: Context) -> Iterator[Problem]:
    """So do offers that cover every period up to there, for one zone and unit."""
    if context.is_partial:
        return
    days = defaultdict(list)
    for offer in filter(has_period, _on_long_days(offers)):
        days[offer.zone, offer.unit, offer.flow_date, offer.interval.resolution].append(offer)
    for (_, _, day, resolution), own in days.items():
        assert isinstance(resolution, Resolution)
        given = {offer.interval.number for offer in own}
        if len(given) == max(given) == usual_count(resolution):
            yield Problem(own[0], None, hour_is_missing(day, resolution, "offers"))


def _on_long_days(items: Sequence[_OfferOrProgram]) -> list[_OfferOrProgram]:
    days = {item.flow_date for item in items}
    long_days = {day for day in days if _exists(day, 25, Resolution.HOUR)}
    if not long_days:
        return []
    return [item for item in items if item.flow_date in long_days]


def usual_count(resolution: Resolution) -> int:
    return 24 if resolution is Resolution.HOUR else 96


def hour_is_missing(day: date, resolution: Resolution, what: str) -> str:
    per_hour = 1 if resolution is Resolution.HOUR else 4
    return (
        f"the clocks go back on {periods.spelled(day)}, so the day has {25 * per_hour} "
        f"{resolution}s, but the {what} end at {24 * per_hour}; {resolution} "
        f"{3 * per_hour + 1} starts at 02:00 again, so all later values may be an hour "
        "early: add the repeated hour"
    )


def _runs(numbers: list[int]) -> str:
    """Word ascending numbers, as in "1 to 3 and 7"."""
    runs: list[list[int]] = []
    for number in numbers:
        if runs and runs[-1][-1] == number - 1:
            runs[-1].append(number)
        else:
            runs.append([number])
    return listed([f"{run[0]} to {run[-1]}" if len(run) > 1 else run[0] for run in runs], "and")
