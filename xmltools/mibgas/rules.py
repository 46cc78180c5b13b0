"""The checks on MIBGAS's messages that a schema cannot express."""

import re
from collections.abc import Iterator, Sequence
from datetime import timedelta
from decimal import Decimal
from typing import Any

from xmltools import amounts, periods
from xmltools.amounts import plain
from xmltools.findings import Problem, Rulebook
from xmltools.mibgas.messages.basics import ErrorMessage
from xmltools.mibgas.messages.files import RemitReply
from xmltools.mibgas.messages.queries import AttachmentReply, QueryTable
from xmltools.mibgas.messages.results import (
    Annotation,
    ProductPrices,
    ProductTransactions,
    Side,
    Transaction,
)
from xmltools.mibgas.messages.umm import Direction, GasUmm, OtherUmm, Participant, Status, Umm
from xmltools.mibgas.products import gas_days
from xmltools.pipeline.context import Context
from xmltools.wording import listed, nearest, quoted

CAPACITY_SUM = "capacity-sum"
UNITS = ("kWh/d", "kWh/h", "GWh/d", "GWh", "TWh", "mcm/d")
"""Those that ACER allows."""
EVENT_TYPES = (
    "Storage unavailability",
    "Injection unavailability",
    "Withdrawal unavailability",
    "Transmission system unavailability",
    "Consumption unavailability",
    "Other unavailability",
    "Storage facility unavailability",
    "Regasification plant unavailability",
    "Compressor station unavailability",
    "Offshore pipeline unavailability",
    "Gas treatment plant unavailability",
    "Gas production field unavailability",
    "Import contract curtailment",
)
_HALF_A_CENT = Decimal("0.005")
_LONG_AGO = timedelta(days=7)
_LONGEST_EVENT = timedelta(days=3653)  # ten years
_ONLY_DIRECTION = {
    "Gas production field unavailability": Direction.ENTRY,
    "Consumption unavailability": Direction.EXIT,
}
_LENGTHS = {
    GasUmm: {"asset": 50, "participant": 300, "reason": 500, "remarks": 500},
    OtherUmm: {"participant": 300, "remarks": 1000},
    Participant: {"name": 300},
}
_IDENTIFIER_LENGTHS = {"lei": 20, "bic": 11, "eic": 16, "participant_eic": 16, "gln": 13}

RULES = Rulebook("Markets")


@RULES.warning("error-reply", ErrorMessage, QueryTable, AttachmentReply, RemitReply)
def error_reply(messages: Sequence[Any], context: Context) -> Iterator[Problem]:
    """A saved reply holds an error in place of a result."""
    for item in messages:
        responses = [item] if isinstance(item, ErrorMessage) else item.responses
        for response in responses:
            if response.is_error:
                yield Problem(item, None, f"MIBGAS answered {response.code}: {response.text}")


@RULES.warning("annotation-amount", Annotation)
def annotation_amount(annotations: Sequence[Annotation], context: Context) -> Iterator[Problem]:
    """An annotation's amount is not its price times its delivery, to the cent."""
    for item in annotations:
        due = amounts.product(item.price, item.delivery).copy_abs()
        stated = item.amount.copy_abs()
        difference = amounts.total([due, stated.copy_negate()])
        if difference.copy_abs() > _HALF_A_CENT:
            text = f"{plain(item.delivery)} MWh at {plain(item.price)} make {plain(due)} EUR"
            yield Problem(item, "amount", f"the amount is {plain(item.amount)}, but {text}")


@RULES.warning("annotation-delivery", Annotation)
def annotation_delivery(annotations: Sequence[Annotation], context: Context) -> Iterator[Problem]:
    """An annotation's delivery is not its quantity times its gas days."""
    for item in annotations:
        days = (item.last_gas_day - item.first_gas_day).days + 1
        due = amounts.product(item.quantity, days)
        if due != item.delivery:
            text = f"{plain(item.quantity)} MWh a day, times {days}, make {plain(due)}"
            yield Problem(item, "delivery", f"the delivery is {plain(item.delivery)}, but {text}")


@RULES.warning("annotation-sign", Annotation)
def annotation_sign(annotations: Sequence[Annotation], context: Context) -> Iterator[Problem]:
    """An annotation's signs are not 1 in a sale and -1 in a purchase.

    At a negative price the seller pays, so the amount's sign is the other one.
    """
    for item in annotations:
        due = {Side.SELL: 1, Side.BUY: -1}.get(item.side)  # type: ignore[arg-type]
        for name in ("quantity", "amount", "tax"):
            if item.signed(name) is None:
                text = f"the {name} is {plain(getattr(item, name))}, but its sign is 0"
                yield Problem(item, f"{name}_sign", f"{text}, so the row leaves it blank")
        if due and item.quantity_sign == -due:
            yield Problem(item, "quantity_sign", f"the side is {item.side}, but the sign is {-due}")
        if due and amounts.product(item.price, item.amount, item.amount_sign, due) < 0:
            signed = plain(amounts.product(item.amount, item.amount_sign))
            text = f"the side is {item.side} at {plain(item.price)}, but the amount is {signed}"
            yield Problem(item, "amount_sign", text)


@RULES.warning("negative-quantity", Transaction, Annotation)
def negative_quantity(items: Sequence[Any], context: Context) -> Iterator[Problem]:
    """A quantity has a sign of its own, which reverses the one that its side gives the row."""
    for item in items:
        if item.quantity < 0:
            text = f"the quantity is {plain(item.quantity)}, so its row has the other side's sign"
            yield Problem(item, "quantity", text)


@RULES.warning("unknown-gas-days", ProductTransactions, ProductPrices)
def unknown_gas_days(products: Sequence[Any], context: Context) -> Iterator[Problem]:
    """A product's code does not show its gas days, so its rows have no `mwh`."""
    for item in products:
        if item.entries and gas_days(item.product) is None:
            text = f"the code {quoted(item.product)} does not show its gas days, so mwh is blank"
            yield Problem(item, "product", f"{text}; `position` takes them from the annotations")


@RULES.error("stop-before-start", GasUmm, OtherUmm)
def stop_before_start(umms: Sequence[Umm], context: Context) -> Iterator[Problem]:
    """A UMM's event does not stop after it starts."""
    for umm in umms:
        if umm.stop and umm.stop <= umm.start:
            start = periods.clock(umm.start, periods.MADRID)
            stop = periods.clock(umm.stop, periods.MADRID)
            yield Problem(umm, "stop", f"the event starts at {start}, so it cannot stop at {stop}")


@RULES.warning("active-but-ended", GasUmm, OtherUmm)
def active_but_ended(umms: Sequence[Umm], context: Context) -> Iterator[Problem]:
    """A thread's last UMM is published as active more than a week after its event ended."""
    last_of_thread = {umm.thread: umm for umm in umms}
    for umm in last_of_thread.values():
        now = context.now or umm.published
        if umm.status is Status.ACTIVE and umm.stop and now - umm.stop > _LONG_AGO:
            text = f"the event ended {(now - umm.stop).days} days earlier, but is active"
            yield Problem(umm, "stop", f"{text}; correct the dates, or make the status inactive")


@RULES.warning("unusual-event-type", GasUmm)
def unusual_event_type(umms: Sequence[GasUmm], context: Context) -> Iterator[Problem]:
    """A UMM's event type is none of those that are known to be in use, which are in English."""
    for umm in umms:
        if umm.event_type not in EVENT_TYPES:
            meant = nearest(umm.event_type, EVENT_TYPES)
            advice = f"did you mean {quoted(meant)}?" if meant else f"use {listed(EVENT_TYPES)}"
            text = f"{quoted(umm.event_type)} is not a known event type; {advice}"
            yield Problem(umm, "event_type", text)


@RULES.warning("unusual-length", GasUmm, OtherUmm, Participant)
def unusual_length(umms: Sequence[Umm | Participant], context: Context) -> Iterator[Problem]:
    """A UMM's text is empty, or longer than OMIE's electricity service on this platform allows."""
    for umm in umms:
        for name, most in _LENGTHS[type(umm)].items():
            text = getattr(umm, name)
            if text is not None and not 1 <= len(text) <= most:
                message = (
                    f"the {name} has {len(text)} characters; MIBGAS may allow only 1 to {most}"
                )
                yield Problem(umm, name, message)


@RULES.error(CAPACITY_SUM, GasUmm)
def capacity_sum(umms: Sequence[GasUmm], context: Context) -> Iterator[Problem]:
    """A UMM's unavailable and available capacity add up to more than its technical capacity.

    They may add up to less, since the available one is net of all outages that overlap.
    """
    for umm in umms:
        total = amounts.total([umm.unavailable, umm.available])
        if total > umm.technical:
            text = f"{plain(umm.unavailable)} unavailable and {plain(umm.available)} available"
            text += f" make {plain(total)}, more than the technical {plain(umm.technical)}"
            yield Problem(umm, "technical", text)


@RULES.warning("unusual-unit", GasUmm)
def unusual_unit(umms: Sequence[GasUmm], context: Context) -> Iterator[Problem]:
    """A UMM's unit is none of those that ACER allows."""
    for umm in umms:
        if umm.unit not in UNITS:
            yield Problem(umm, "unit", f"ACER allows {listed(UNITS)}, not {quoted(umm.unit)}")


@RULES.warning("missing-asset-eic", GasUmm)
def missing_asset_eic(umms: Sequence[GasUmm], context: Context) -> Iterator[Problem]:
    """A UMM lacks its asset's EIC code, which ACER requires and MIBGAS's guide does not."""
    for umm in umms:
        if umm.asset_eic is None:
            text = f"ACER requires the EIC code of {quoted(umm.asset)}"
            yield Problem(umm, "asset", f"{text}; give asset_eic, or eic under [mibgas.assets]")


@RULES.warning("unusual-direction", GasUmm)
def unusual_direction(umms: Sequence[GasUmm], context: Context) -> Iterator[Problem]:
    """A UMM about production is not for an entry, or one about consumption not for an exit."""
    for umm in umms:
        allowed = _ONLY_DIRECTION.get(umm.event_type)
        if allowed and umm.direction not in (None, allowed):
            text = f"ACER allows only {allowed} for {quoted(umm.event_type)}, not {umm.direction}"
            yield Problem(umm, "direction", text)


@RULES.warning("endless-event", GasUmm)
def endless_event(umms: Sequence[GasUmm], context: Context) -> Iterator[Problem]:
    """A gas UMM lasts over ten years, as if it had no end. ACER wants an Other UMM for that."""
    for umm in umms:
        if umm.stop - umm.start > _LONGEST_EVENT:
            text = f"the event lasts until {umm.stop.year}; give its expected end"
            yield Problem(umm, "stop", f"{text}, or publish an Other UMM if it has none")


@RULES.warning("bad-eic", GasUmm)
def bad_eic(umms: Sequence[GasUmm], context: Context) -> Iterator[Problem]:
    """An EIC code does not have 16 characters with the right check character at the end."""
    from stdnum.eu import eic  # slow to import

    for umm in umms:
        codes = [("balancing_zones", zone) for zone in umm.balancing_zones]
        for name, code in [*codes, ("asset_eic", umm.asset_eic)]:
            if code is not None and (len(code) != 16 or not eic.is_valid(code)):
                cause = (
                    "fails its check" if len(code) == 16 else f"has {len(code)} characters, not 16"
                )
                yield Problem(umm, name, f"the EIC code {quoted(code)} {cause}")


@RULES.warning("bad-acer-code", GasUmm, OtherUmm, Participant)
def bad_acer_code(items: Sequence[Umm | Participant], context: Context) -> Iterator[Problem]:
    """An ACER code does not have 12 characters that end in a dot and a country."""
    for item in items:
        if item.acer_code and not re.fullmatch(r"[A-Za-z0-9_]{9}\.[A-Z]{2}", item.acer_code):
            text = f"{quoted(item.acer_code)} is not an ACER code such as A0000001X.ES"
            yield Problem(item, "acer_code", text)


@RULES.warning("bad-identifier", GasUmm, OtherUmm, Participant)
def bad_identifier(items: Sequence[Umm | Participant], context: Context) -> Iterator[Problem]:
    """A participant's LEI, BIC, EIC or GLN has the wrong length, or fails its check."""
    for item in items:
        for name, length in _IDENTIFIER_LENGTHS.items():
            code = getattr(item, name, None)
            if code and not (len(code) == length and _passes_its_check(name, code)):
                text = f"{quoted(code)} is not a valid {name[-3:].upper()} of {length} characters"
                yield Problem(item, name, text)


def _passes_its_check(field: str, code: str) -> bool:
    from stdnum import bic, ean, lei  # slow to import
    from stdnum.eu import eic

    standards = {"lei": lei, "bic": bic, "eic": eic, "participant_eic": eic, "gln": ean}
    return bool(standards[field].is_valid(code))


@RULES.error("version-order", GasUmm, OtherUmm)
def version_order(umms: Sequence[Umm], context: Context) -> Iterator[Problem]:
    """A UMM's version does not follow the one before it, in its file or in the journal."""
    latest: dict[str, Umm] = {}
    for umm in umms:
        before = latest.get(umm.thread)
        if before and before.version and umm.version and umm.version != before.version + 1:
            text = f"version {umm.version} of {umm.thread} follows version {before.version}"
            yield Problem(umm, "message_id", text, before)
        latest[umm.thread] = umm


THREAD_RULES = Rulebook("UMM threads")
THREAD_STATE = THREAD_RULES.declare(
    "thread-state",
    "A UMM is of another type (gas or other) than its thread. As a warning: the thread is "
    "closed or withdrawn, or its first version is.",
)
THREAD_REOPENED = THREAD_RULES.declare(
    "thread-reopened",
    "`umm submit` would make a closed or withdrawn thread active again.",
    can_be_lowered=True,
)
THREAD_CASE = THREAD_RULES.declare(
    "thread-case",
    "A new thread differs from a known one only in case, spaces or padding.",
    can_be_lowered=True,
)
OLD_VERSION = THREAD_RULES.declare(
    "old-version", "A UMM without a version says what an earlier one said, but not the latest."
)
CAPACITY_UNIT = THREAD_RULES.declare(
    "capacity-unit",
    "A title or a number's format gives a capacity another unit than its row.",
    can_be_lowered=True,
)
THREAD_EXISTS = THREAD_RULES.declare(
    "thread-exists", "`umm submit COLUMN=VALUE...` names a thread that is published already."
)
POSSIBLE_REPEAT = THREAD_RULES.declare(
    "possible-repeat",
    "A change with a time such as `+6h` may be a command that was published, run a second time.",
)
DOUBTFUL_DAY = THREAD_RULES.declare(
    "doubtful-day", "A time such as `14:00` is as likely to mean yesterday or tomorrow as today."
)
AVAILABLE_NEEDED = THREAD_RULES.declare(
    "available-needed",
    "The available capacity cannot be calculated, since another open thread overlaps on the asset.",
)
