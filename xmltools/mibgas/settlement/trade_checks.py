"""Whether each trade has its annotation, on the same terms."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date, timedelta
from decimal import Decimal
from functools import partial
from itertools import pairwise
from typing import Any

from xmltools import amounts
from xmltools.mibgas.products import gas_days
from xmltools.mibgas.rules import RULES
from xmltools.mibgas.settlement.checks import Check, CheckOutcome, span
from xmltools.mibgas.settlement.rules import ANNOTATION_DIFFERS, MISSING_ANNOTATION, MISSING_TRADE
from xmltools.mibgas.settlement.sessions import Deal, SessionEntry, TradingSession
from xmltools.pipeline.checking import run_rules
from xmltools.pipeline.context import Context
from xmltools.settings import Settings
from xmltools.wording import counted

_DAY = timedelta(days=1)
_OF_A_TRADE = ("M", None)
"""The annotation types that must have a trade. The guide names no other."""


def check_trades(sessions: Mapping[date, TradingSession], settings: Settings) -> Iterator[Check]:
    """A row for each session that agrees, and one for each fault."""
    has_trades = any(each.trade_files for each in sessions.values())
    has_annotations = any(each.annotation_files for each in sessions.values())
    if not (has_trades and has_annotations):
        absent = "annotations" if has_trades else "trades"
        yield Check(
            "trades", "all sessions", CheckOutcome.NOT_CHECKED, f"no file of {absent} is here"
        )
    for day, session in sessions.items():
        check = partial(Check, "trades", f"session {day}", first_day=day, last_day=day)
        found = [each for deal in session.deals for each in contradictions(deal, session, settings)]
        if session.trade_files and session.annotation_files:
            found += (each for deal in session.deals for each in faults(deal, session))
            if session.deals and not found:
                trades = sum(len(deal.trades) for deal in session.deals)
                yield check(CheckOutcome.AGREES, counted(trades, "trade"))
        yield from found


def about(
    entry: SessionEntry[Any], session: TradingSession, outcome: CheckOutcome, rule: str, detail: str
) -> Check:
    """A row on one trade."""
    subject, day = f"trade {entry.terms.transaction_id} of {session.day}", session.day
    return Check("trades", subject, outcome, detail, rule, entry.path, first_day=day, last_day=day)


def contradictions(deal: Deal, session: TradingSession, settings: Settings) -> Iterator[Check]:
    """What `validate` finds in the entries that count, such as an amount that is not due."""
    context = Context(None, None, settings)
    entries: Sequence[SessionEntry[Any]] = deal.annotations or deal.trades
    for entry in entries:
        parts = {type(entry.terms): [entry.terms]}
        for problem in run_rules(RULES.rules, parts, context, is_reply=True, is_damaged=False):
            yield about(entry, session, CheckOutcome.IN_DOUBT, problem.rule, problem.message)


def faults(deal: Deal, session: TradingSession) -> Iterator[Check]:
    """What is wrong with one deal of a session that has both of its files."""
    first = (deal.trades or deal.annotations)[0]
    of_trades, of_annotations = (
        max(file.message.version for file in files)
        for files in (session.trade_files, session.annotation_files)
    )
    versions = f"; the trades are at version {of_trades} and the annotations at {of_annotations}"
    versions = "" if of_trades == of_annotations else versions

    def fault(rule: str, detail: str, expected: Any = None, found: Any = None) -> Check:
        # A later version of the trades may come a moment before that of the annotations.
        is_awaited = rule == MISSING_ANNOTATION and of_trades > of_annotations
        outcome = CheckOutcome.AWAITED if is_awaited else CheckOutcome.DISAGREES
        check = about(first, session, outcome, rule, detail + versions)
        return (
            replace(check, expected=expected, found=found) if isinstance(found, Decimal) else check
        )

    terms = f"{first.terms.side} {_shown(first.terms.quantity)} MWh a day of {first.product}"
    terms += f" at {_shown(first.terms.price)}"
    annotations = [each for each in deal.annotations if each.terms.annotation_type in _OF_A_TRADE]
    if not deal.trades:
        if annotations:
            yield fault(MISSING_TRADE, f"it is annotated ({terms}), but is not among the trades")
        return
    annotations = annotations or deal.annotations
    if len(deal.trades) > 1:
        yield fault(ANNOTATION_DIFFERS, f"it is listed {len(deal.trades)} times as a trade")
    if not deal.annotations:
        yield fault(MISSING_ANNOTATION, f"it has no annotation ({terms})")
    for each in annotations:
        for name in ("product", "portfolio", "side", "price", "quantity"):
            ours, theirs = (
                getattr(e if name == "product" else e.terms, name) for e in (first, each)
            )
            if ours != theirs and None not in (ours, theirs):
                text = f"its {name} is {_shown(ours)}, but annotation {each.terms.annotation_id}"
                yield fault(ANNOTATION_DIFFERS, f"{text} has {_shown(theirs)}", ours, theirs)
    # A long product may be annotated in parts, which then follow each other.
    spans = sorted((each.terms.first_gas_day, each.terms.last_gas_day) for each in annotations)
    stated = ", and ".join(span(*each) for each in spans)
    if any(one[1] + _DAY != other[0] for one, other in pairwise(spans)):
        yield fault(ANNOTATION_DIFFERS, f"its annotations overlap or leave a gap: {stated}")
    elif spans and (days := gas_days(first.product)) and days != (spans[0][0], spans[-1][1]):
        text = f"{first.product} delivers on {span(*days)}, but it is annotated for {stated}"
        yield fault(ANNOTATION_DIFFERS, text)


def _shown(value: object) -> str:
    return amounts.plain(value) if isinstance(value, Decimal) else str(value)
