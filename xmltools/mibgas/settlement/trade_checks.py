"""Whether each trade has its annotation, on the same terms."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date, timedelta
from decimal import Decimal
from itertools import pairwise

from xmltools import amounts
from xmltools.mibgas.products import gas_days
from xmltools.mibgas.rules import RULES
from xmltools.mibgas.settlement.checks import Check, CheckOutcome, format_days
from xmltools.mibgas.settlement.rules import ANNOTATION_DIFFERS, MISSING_ANNOTATION, MISSING_TRADE
from xmltools.mibgas.settlement.sessions import (
    AnnotationEntry,
    Deal,
    Sessions,
    TradeEntry,
    TradingSession,
    accounts_of,
    session_row,
)
from xmltools.pipeline.checking import run_rules
from xmltools.pipeline.context import Context
from xmltools.settings import Settings
from xmltools.wording import counted
from xmltools.xml.model import Model

_DAY = timedelta(days=1)
_OF_A_TRADE = ("M", None)
"""The annotation types that must have a trade. The guide names no other."""


def check_trades(sessions: Sessions, settings: Settings) -> Iterator[Check]:
    """Yield a row for each session that agrees, and one for each fault."""
    if not any(session.trade_files for session in sessions.values()):
        yield Check("trades", "all sessions").not_checked("no file of trades is here")
    elif not any(session.annotation_files for session in sessions.values()):
        yield Check("trades", "all sessions").not_checked("no file of annotations is here")
    for day, session in sessions.items():
        faults: list[Check] = []
        for deal in session.deals:
            faults += contradictions(deal, day, settings)
        if session.trade_files and session.annotation_files:
            for deal in session.deals:
                faults += compare_deal(deal, session)
            if session.deals and not faults:
                trades = sum(len(deal.trades) for deal in session.deals)
                row = replace(session_row(day, day), registry_account=accounts_of(session.deals))
                yield replace(row, detail=counted(trades, "trade"))
        yield from faults


def trade_row(entry: TradeEntry | AnnotationEntry, day: date) -> Check:
    """Start a row about one trade of the session of that day."""
    subject = f"trade {entry.terms.transaction_id} of {day}"
    row = Check("trades", subject, file=entry.path, first_day=day, last_day=day)
    return replace(row, registry_account=entry.account)


def contradictions(deal: Deal, day: date, settings: Settings) -> Iterator[Check]:
    """Yield what `validate` finds in the entries that count, such as an amount that is not due."""
    context = Context(None, None, settings)
    for entry in deal.counted_entries:
        parts: dict[type[Model], list[Model]] = {type(entry.terms): [entry.terms]}
        for problem in run_rules(RULES.rules, parts, context, is_reply=True, is_damaged=False):
            yield trade_row(entry, day).in_doubt(problem.rule, problem.message)


def compare_deal(deal: Deal, session: TradingSession) -> Iterator[Check]:
    """Yield the faults of one deal, in a session that has both of its files."""
    trades_version = max(file.message.version for file in session.trade_files)
    annotations_version = max(file.message.version for file in session.annotation_files)
    for fault in _differences(deal, session.day):
        # A later version of the trades may come a moment before that of the annotations.
        if fault.rule == MISSING_ANNOTATION and trades_version > annotations_version:
            fault = replace(fault, outcome=CheckOutcome.AWAITED)
        if trades_version != annotations_version:
            versions = f"at version {trades_version} and the annotations at {annotations_version}"
            fault = replace(fault, detail=f"{fault.detail}; the trades are {versions}")
        yield fault


def _differences(deal: Deal, day: date) -> Iterator[Check]:
    of_a_trade = [each for each in deal.annotations if each.terms.annotation_type in _OF_A_TRADE]
    if not deal.trades:
        if of_a_trade:
            first = deal.annotations[0]
            detail = f"it is annotated ({_format_terms(first)}), but is not among the trades"
            yield trade_row(first, day).disagrees(MISSING_TRADE, detail)
        return
    trade = deal.trades[0]
    row = replace(trade_row(trade, day), registry_account=accounts_of([deal]))
    if len(deal.trades) > 1:
        yield row.disagrees(ANNOTATION_DIFFERS, f"it is listed {len(deal.trades)} times as a trade")
    if not deal.annotations:
        yield row.disagrees(MISSING_ANNOTATION, f"it has no annotation ({_format_terms(trade)})")
        return
    annotations = of_a_trade or deal.annotations
    for annotation in annotations:
        yield from _compare_terms(row, trade, annotation)
    yield from _compare_gas_days(row, trade.product, annotations)


def _compare_terms(row: Check, trade: TradeEntry, annotation: AnnotationEntry) -> Iterator[Check]:
    for name, traded, annotated in (
        ("product", trade.product, annotation.product),
        ("portfolio", trade.terms.portfolio, annotation.terms.portfolio),
        ("side", trade.terms.side, annotation.terms.side),
        ("price", trade.terms.price, annotation.terms.price),
        ("quantity", trade.terms.quantity, annotation.terms.quantity),
    ):
        if traded is None or annotated is None or traded == annotated:
            continue
        detail = (
            f"its {name} is {_format(traded)}, "
            f"but annotation {annotation.terms.annotation_id} has {_format(annotated)}"
        )
        fault = row.disagrees(ANNOTATION_DIFFERS, detail)
        if isinstance(traded, Decimal) and isinstance(annotated, Decimal):
            fault = replace(fault, expected=traded, found=annotated)
        yield fault


def _compare_gas_days(
    row: Check, product: str, annotations: Sequence[AnnotationEntry]
) -> Iterator[Check]:
    # A long product may be annotated in parts, which then follow each other.
    parts = sorted((each.terms.first_gas_day, each.terms.last_gas_day) for each in annotations)
    stated = ", and ".join(format_days(first, last) for first, last in parts)
    annotated_days = parts[0][0], parts[-1][1]
    product_days = gas_days(product)
    if any(last + _DAY != next_first for (_, last), (next_first, _) in pairwise(parts)):
        yield row.disagrees(ANNOTATION_DIFFERS, f"its annotations overlap or leave a gap: {stated}")
    elif product_days and product_days != annotated_days:
        due = format_days(*product_days)
        detail = f"{product} delivers on {due}, but it is annotated for {stated}"
        yield row.disagrees(ANNOTATION_DIFFERS, detail)


def _format_terms(entry: TradeEntry | AnnotationEntry) -> str:
    quantity, price = _format(entry.terms.quantity), _format(entry.terms.price)
    return f"{entry.terms.side} {quantity} MWh a day of {entry.product} at {price}"


def _format(value: object) -> str:
    return amounts.plain(value) if isinstance(value, Decimal) else str(value)
