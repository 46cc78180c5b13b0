"""MTE's answers to `reconcile` and `position`.

Both start from `matching`, which finds the trades, and `sides`, which adds the user's word on them.
`positions` then spreads the trades over months, and `deliveries` checks GME's notices against them.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from xmltools.gme.mte import positions, scopes
from xmltools.gme.mte.deliveries import check_deliveries, doubt_position
from xmltools.gme.mte.follow_up import mark_sent_again, report_doubled, report_expired
from xmltools.gme.mte.kinds import OTC
from xmltools.gme.mte.matching import Matching, OfferUpload, Trade, match_files, report_stray
from xmltools.gme.mte.messages import Message
from xmltools.gme.mte.position_kinds import DELIVERY_CHECK
from xmltools.gme.mte.products import Product, known_product
from xmltools.gme.mte.rules import INCOMPLETE_MATCH
from xmltools.gme.mte.sides import apply_sides
from xmltools.gme.outcomes import Outcomes, Verdict
from xmltools.pipeline.inquiries import Inquiry, Report
from xmltools.pipeline.kinds import Listing
from xmltools.sheets.rules import NOT_TABULAR
from xmltools.tables.columns import Table
from xmltools.tables.overview import Mark, Overview
from xmltools.wording import counted

_MOST_IDS = 10


def position(inquiry: Inquiry[Message]) -> Report:
    """Report what was bought and sold for each month."""
    outcomes = Outcomes(Listing(inquiry.settings))
    matching = _match_and_check(inquiry, outcomes)
    table = positions.by_month(matching, inquiry.covers, outcomes)
    for trade in matching.trades:
        if trade.product and trade.price is None:
            text = f"{trade} has no price, so the euros of its months are not known"
            outcomes.warn(INCOMPLETE_MATCH, text, trade.path)
    doubt_position(matching, inquiry.covers, outcomes)

    has_doubtful_row = any(row["state"] == "in-doubt" for row in table.rows)
    has_unknown_product = any(trade.product is None for trade in matching.trades)
    report = Report(
        # What a sheet cannot hold of an offer does not change the position.
        findings=[finding for finding in outcomes.findings if finding.rule != NOT_TABULAR],
        disagreements=outcomes.disagreements,
        is_in_doubt=has_doubtful_row or has_unknown_product or outcomes.has_doubts,
        notes=outcomes.notes,
        scopes=lambda: scopes.of_position(table, inquiry),
    )
    if matching.trades or matching.uploads:
        report.tables.append(table)
    if table.rows:
        line = "MTE: {bought_mwh} MWh bought, {sold_mwh} sold, {unsided_mwh} with no known side"
        report.summary.append(line.format(**positions.totals(table.rows)))
        report.overview = lambda: positions.overview(table)
    if any(row["unsided_mwh"] for row in table.rows):
        report.notes += _how_to_give_sides(matching.trades, inquiry)
    if inquiry.first or inquiry.last:
        report.notes.append("an MTE month holds only its days within --from and --to")
    return report


def reconcile(inquiry: Inquiry[Message]) -> Report:
    """Report what became of each offer, and whether the matches and deliveries agree with them."""
    outcomes = Outcomes(Listing(inquiry.settings))
    matching = _match_and_check(inquiry, outcomes)
    for trade in matching.trades:
        if trade.offer is None and trade.side is None:
            may_be_live = _is_wanted(trade.product, inquiry)
            report_stray(str(trade), trade.path, outcomes, may_be_live=may_be_live)
    days, errors = check_deliveries(matching, inquiry.covers, outcomes)
    mark_sent_again(matching.uploads)
    rows = [upload.row for upload in _wanted_uploads(matching, inquiry)]
    if rows:
        outcomes.lines[OTC] = rows
    else:
        outcomes.lines.pop(OTC, None)

    report = outcomes.report()
    report.disagreements += errors
    report.overview = lambda: _with_deliveries(outcomes.overview(), days)
    report.scopes = lambda: scopes.of_reconciliation(report.tables, days, inquiry)
    if days.rows:
        states = Counter(row["state"] for row in days.rows)
        report.summary.append(
            f"{counted(len(days.rows), 'day')} of MTE delivery: {states['agrees']} agree, "
            f"{states['differs']} differ, {states['in-doubt']} in doubt"
        )
        if states["in-doubt"]:
            report.is_in_doubt = True
        if any(row["unsided_mwh"] for row in days.rows):
            report.notes += _how_to_give_sides(matching.trades, inquiry)
        # Beside offers the days are shown only on request, so that CSV needs no --kind.
        if inquiry.kind == DELIVERY_CHECK.name or not matching.uploads:
            report.tables.append(days)
    return report


def _match_and_check(inquiry: Inquiry[Message], outcomes: Outcomes) -> Matching:
    """Take the steps that both commands share."""
    matching = match_files(inquiry, outcomes)
    if inquiry.sides is not None:
        apply_sides(inquiry.sides, matching.trades, outcomes)
    for trade in matching.trades:
        if trade.product is None:
            text = f"{trade} names no product that is known, so it is in no month's position"
            outcomes.doubt(INCOMPLETE_MATCH, text, trade.path)
    wanted = _wanted_uploads(matching, inquiry)
    report_doubled(wanted, outcomes)
    report_expired(wanted, inquiry.at, outcomes)
    outcomes.note_unanswered(each.path for each in wanted if each.outcome is Verdict.UNANSWERED)
    return matching


def _wanted_uploads(matching: Matching, inquiry: Inquiry[Message]) -> list[OfferUpload]:
    return [
        upload
        for upload in matching.uploads
        if _is_wanted(known_product(upload.offer.product), inquiry)
    ]


def _is_wanted(product: Product | None, inquiry: Inquiry[Message]) -> bool:
    """Tell whether a product may deliver within `--from` and `--to`."""
    return product is None or any(inquiry.covers(day) for day in product.days)


def _how_to_give_sides(trades: Sequence[Trade], inquiry: Inquiry[Message]) -> list[str]:
    unsided = [trade for trade in trades if trade.side is None]
    notes = []
    if not inquiry.settings.mte.positive and any(trade.offer for trade in unsided):
        notes.append('your own offers show their side once [mte] positive is "buy" or "sell"')
    ids = list(dict.fromkeys(trade.part.offer_id for trade in unsided if not trade.offer))
    if ids:
        named = ", ".join(ids[:_MOST_IDS])
        if len(ids) > _MOST_IDS:
            named += ", ..."
        notes.append(
            f"no file shows the side of {counted(len(ids), 'offer')} ({named}); "
            "give --sides a sheet with the columns offer_id and side"
        )
    return notes


def _with_deliveries(base: Overview, days: Table) -> Overview:
    def mark(row: Mapping[str, Any]) -> Mark | None:
        is_wrong = row.get("state") == "differs" or row.get("reason") == "other-terms"
        return Mark.REJECTED if is_wrong else base.mark(row)

    attention = list(base.attention)
    to_check = [row for row in days.rows if row["state"] != "agrees"]
    if to_check:
        columns = [column for column in days.columns if column.name != "file"]
        attention.append(Table("MTE delivery days to check", columns, to_check))
    return replace(base, attention=attention, mark=mark)
