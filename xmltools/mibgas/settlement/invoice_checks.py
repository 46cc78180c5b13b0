"""Whether each week's invoices agree with the annotations of its gas days."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date, timedelta
from decimal import Decimal
from functools import partial
from pathlib import PurePath

from xmltools import amounts, periods
from xmltools.mibgas.messages.results import Side
from xmltools.mibgas.settlement.checks import Check, CheckOutcome
from xmltools.mibgas.settlement.euros import difference, in_cents, rounded
from xmltools.mibgas.settlement.invoice_weeks import FiledInvoice, Week, possible_days, week_of
from xmltools.mibgas.settlement.invoices import Invoices
from xmltools.mibgas.settlement.rules import wrong_totals
from xmltools.mibgas.settlement.sessions import TradingSession, deliveries, overlaps
from xmltools.mibgas.settlement.trade_checks import span
from xmltools.pipeline.inquiries import Inquiry
from xmltools.wording import counted, listed

_DAY, _MONDAY_TO_SUNDAY = timedelta(days=1), timedelta(days=6)
_WHOLE_INVOICE = "01"
"""The method of a corrective invoice that restates the first one, and carries no difference."""


def check_invoices(inquiry: Inquiry, sessions: Mapping[date, TradingSession]) -> Iterator[Check]:
    """A row for each week and side, and for each invoice that belongs to none."""
    invoices: dict[tuple[str, str, int], FiledInvoice] = {}
    for file in inquiry.files:
        # Only a fault of an invoice's signature gets this far. The caller reports it as a finding.
        for finding in (each for each in file.findings if each.is_error):
            name = PurePath(file.path).name
            yield Check("invoices", name, CheckOutcome.DISAGREES, finding.message, file=file.path)
        if isinstance(file.message, Invoices):
            for each in (
                FiledInvoice(one, file.message, file.path) for one in file.message.invoices
            ):
                # Numbers may start again each year. A copy counts once.
                key = each.file.seller.tax_id, str(each), each.invoice.issued.year
                if (known := invoices.setdefault(key, each)).invoice != each.invoice:
                    detail = f"it differs from the one in {known.path}; remove the wrong file"
                    yield _about(each, CheckOutcome.DISAGREES, detail, "invoice-twice")
    weeks: dict[Week, list[FiledInvoice]] = defaultdict(list)
    wanted_files: dict[str, Invoices] = {}
    for each in invoices.values():
        week = week_of(each, list(invoices.values()) if each.invoice.correction else [])
        if overlaps(inquiry, *(week[:2] if week else possible_days(each))):
            wanted_files[each.path] = each.file
            if week:
                weeks[week].append(each)
            elif each.gas_name:
                is_in_euros = each.invoice.currency == "EUR"
                cause = "states no period" if is_in_euros else f"is in {each.invoice.currency}"
                detail = f"it is named as an invoice for gas, but {cause}; compare it yourself"
                yield _about(each, CheckOutcome.IN_DOUBT, detail, "invoice-not-compared")
            else:
                detail = "nothing shows that it is for a week's gas (named FCG or FVG, in euros)"
                yield _about(each, CheckOutcome.NOT_CHECKED, detail)
    for path, message in wanted_files.items():
        for problem in wrong_totals(message):
            name = PurePath(path).name
            yield Check(
                "invoices", name, CheckOutcome.DISAGREES, problem.message, "invoice-totals", path
            )
    if not invoices:
        yield Check("invoices", "all weeks", CheckOutcome.NOT_CHECKED, "no invoice is here")
        return
    annotated = _annotated(sessions)
    covered = {(day, week.side) for week in weeks for day in periods.days_between(*week[:2])}
    for day, side in annotated.keys() - covered:
        if inquiry.covers(day):
            monday = day - day.weekday() * _DAY
            weeks.setdefault(Week(monday, monday + _MONDAY_TO_SUNDAY, side), [])
    for week in sorted(weeks):
        yield _check_week(week, weeks[week], annotated, sessions)


def _about(filed: FiledInvoice, outcome: CheckOutcome, detail: str, rule: str = "") -> Check:
    check = Check("invoices", f"invoice {filed}", outcome, detail, rule, filed.path)
    return replace(check, first_day=filed.invoice.first_day, last_day=filed.invoice.last_day)


def _annotated(
    sessions: Mapping[date, TradingSession],
) -> dict[tuple[date, Side], dict[date, Decimal]]:
    """For each gas day and side: what each session adds to the invoice, before tax."""
    found: dict[tuple[date, Side], dict[date, Decimal]] = defaultdict(dict)
    for session in sessions.values():
        for terms in (entry.terms for entry in session.annotations):
            for day, mwh, euros in deliveries(terms):
                by_sign = Side.SELL if mwh > 0 else Side.BUY
                side = terms.side if isinstance(terms.side, Side) else by_sign
                parts = found[day, side]
                due = euros if side is Side.SELL else euros.copy_negate()
                parts[session.day] = amounts.total([parts.get(session.day, Decimal(0)), due])
    return dict(found)


def _check_week(
    week: Week,
    filed: Sequence[FiledInvoice],
    annotated: Mapping[tuple[date, Side], Mapping[date, Decimal]],
    sessions: Mapping[date, TradingSession],
) -> Check:
    days = periods.days_between(week.first, week.last)
    parts = [part for day in days for part in annotated.get((day, week.side), {}).items()]
    expected = amounts.total(euros for _, euros in parts)
    found = amounts.total(each.invoice.net for each in filed)
    here = [day for day, session in sessions.items() if session.annotation_files]
    check = partial(
        Check,
        "invoices",
        f"{'sales' if week.side is Side.SELL else 'purchases'} of {span(week.first, week.last)}",
        file=filed[-1].path if filed else None,
        expected=expected if here else None,
        found=found if filed else None,
        first_day=week.first,
        last_day=week.last,
    )
    if not filed:
        return check(CheckOutcome.NOT_CHECKED, "no invoice is here")
    if not here:
        return check(CheckOutcome.NOT_CHECKED, "no file of annotations is here")
    names = f"invoice{'s' * (len(filed) > 1)} {listed(filed, 'and')}"
    if rounded(expected) == rounded(found):
        return check(CheckOutcome.AGREES, names)
    if all(each.invoice.correction for each in filed):
        return check(
            CheckOutcome.NOT_CHECKED, f"the invoice that is corrected by {names} is not here"
        )
    figures = (
        f"{in_cents(found)} EUR in {names}, but {in_cents(expected)} in the annotations, "
        f"a difference of {in_cents(difference(found, expected))}"
    )
    # The day-ahead product of the first day is traded on the day before.
    needed = [week.first - _DAY, *days]
    if found > expected and (absent := [day for day in needed if day not in here]):
        if absent == needed:
            return check(CheckOutcome.NOT_CHECKED, f"{figures}; no session of that week is here")
        lacking = f"the annotations of {counted(len(absent), 'session')} are not here"
        way_out = f"fetch {span(absent[0], absent[-1])} with `mibgas download`"
        return check(
            CheckOutcome.IN_DOUBT, f"{figures}; {lacking}: {way_out}", rule="invoice-differs"
        )
    if rounded(expected) == rounded(_if_restated(filed)):
        detail = f"{figures}; they agree if the corrective invoice replaces the first, as it says"
        return check(CheckOutcome.IN_DOUBT, detail, rule="invoice-differs")
    traded_on = {*days, *(day for day, _ in parts)}
    hints = _republished([sessions[day] for day in here if day in traded_on])
    return check(CheckOutcome.DISAGREES, "; ".join([figures, *hints]), rule="invoice-differs")


def _if_restated(filed: Sequence[FiledInvoice]) -> Decimal:
    """MIBGAS's rules say that a correction carries the difference, but Facturae has both ways."""
    whole = [f for f in filed if (c := f.invoice.correction) and c.method == _WHOLE_INVOICE]
    return amounts.total(f.invoice.net for f in filed if not any(w.corrects(f) for w in whole))


def _republished(sessions: Sequence[TradingSession]) -> Iterator[str]:
    for session in sessions:
        for message in (file.message for file in session.annotation_files):
            if message.version > 1:
                when = message.published and message.published.astimezone(periods.MADRID).date()
                text = f"session {session.day} was published again, as version {message.version}"
                yield f"{text} on {when}" if when else text
