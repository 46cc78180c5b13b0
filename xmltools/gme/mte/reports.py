"""MTE's answers to `reconcile` and `position`.

Both start from `matching`, which finds the trades, and `sides`, which adds the user's word on them.
`positions` then spreads the trades over months, and `deliveries` checks GME's notices against them.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from xmltools.gme.mte import positions
from xmltools.gme.mte.deliveries import check_deliveries, doubt_position
from xmltools.gme.mte.follow_up import mark_sent_again, report_doubled, report_expired
from xmltools.gme.mte.kinds import OTC
from xmltools.gme.mte.matching import Join, Sent
from xmltools.gme.mte.position_kinds import DELIVERY_CHECK
from xmltools.gme.mte.products import known_product
from xmltools.gme.mte.rules import INCOMPLETE_MATCH
from xmltools.gme.mte.sides import apply_sides
from xmltools.gme.outcomes import Outcomes, Verdict
from xmltools.pipeline.inquiries import Inquiry, Report
from xmltools.pipeline.kinds import Listing
from xmltools.sheets.rules import NOT_TABULAR
from xmltools.tables.columns import Table
from xmltools.tables.overview import Mark, Overview
from xmltools.wording import counted


def position(inquiry: Inquiry) -> Report:
    """What was bought and sold for each month."""
    join, outcomes = _joined(inquiry)
    table = positions.by_month(join, inquiry.covers, outcomes)
    for trade in (each for each in join.trades if each.product and each.price is None):
        text = f"{trade} has no price, so the euros of its months are not known"
        outcomes.warn(INCOMPLETE_MATCH, text, trade.path)
    doubt_position(join, inquiry.covers, outcomes)
    notes = outcomes.notes
    if any(row["unsided_mwh"] for row in table.rows):
        notes += _how_to_give_sides(join, inquiry)
    if inquiry.first or inquiry.last:
        notes.append("an MTE month holds only its days within --from and --to")
    sums = positions.totals(table.rows)
    line = "MTE: {bought_mwh} MWh bought, {sold_mwh} sold, {unsided_mwh} with no known side"
    is_in_doubt = any(row["state"] == "in-doubt" for row in table.rows)
    is_in_doubt |= not all(trade.product for trade in join.trades)
    return Report(
        [table] if join.trades or join.sent else [],
        # What a sheet cannot hold of an offer does not change the position.
        [finding for finding in outcomes.findings if finding.rule != NOT_TABULAR],
        outcomes.disagreements,
        is_in_doubt=is_in_doubt or outcomes.has_doubts,
        summary=[line.format(**sums)] if table.rows else [],
        notes=notes,
        overview=(lambda: positions.overview(table)) if table.rows else None,
    )


def reconcile(inquiry: Inquiry) -> Report:
    """What became of each offer, and whether the matches and deliveries agree with them."""
    join, outcomes = _joined(inquiry)
    for trade in (each for each in join.trades if not (each.offer or each.side)):
        is_wanted = trade.product is None or any(map(inquiry.covers, trade.product.days))
        join.report_stray(str(trade), trade.path, may_be_live=is_wanted)
    days, errors = check_deliveries(join, inquiry.covers, outcomes)
    mark_sent_again(join.sent)
    if rows := [sent.row for sent in join.sent if _is_wanted(sent, inquiry)]:
        outcomes.lines[OTC] = rows
    else:
        outcomes.lines.pop(OTC, None)
    report = outcomes.report()
    report.disagreements += errors
    if days.rows:
        states = [row["state"] for row in days.rows]
        counts = (states.count(state) for state in ("agrees", "differs", "in-doubt"))
        line = "{} of MTE delivery: {} agree, {} differ, {} in doubt"
        report.summary.append(line.format(counted(len(states), "day"), *counts))
        report.is_in_doubt |= "in-doubt" in states
        if any(row["unsided_mwh"] for row in days.rows):
            report.notes += _how_to_give_sides(join, inquiry)
        # Beside offers the days are shown only on request, so that CSV needs no --kind.
        if inquiry.kind == DELIVERY_CHECK.name or not join.sent:
            report.tables.append(days)
    return replace(report, overview=lambda: _with_deliveries(outcomes.overview(), days))


def _joined(inquiry: Inquiry) -> tuple[Join, Outcomes]:
    outcomes = Outcomes(Listing(inquiry.settings))
    join = Join(inquiry, outcomes)
    if inquiry.sides is not None:
        apply_sides(inquiry.sides, join.trades, outcomes)
    for trade in (each for each in join.trades if each.product is None):
        text = f"{trade} names no product that is known, so it is in no month's position"
        outcomes.doubt(INCOMPLETE_MATCH, text, trade.path)
    wanted = [sent for sent in join.sent if _is_wanted(sent, inquiry)]
    report_doubled(wanted, outcomes)
    report_expired(wanted, inquiry.at, outcomes)
    unanswered = (sent for sent in wanted if sent.row["outcome"] is Verdict.UNANSWERED)
    outcomes.note_unanswered(sent.row["file"] for sent in unanswered)
    return join, outcomes


def _how_to_give_sides(join: Join, inquiry: Inquiry) -> list[str]:
    unsided = [trade for trade in join.trades if trade.side is None]
    notes = []
    if not inquiry.settings.mte.positive and any(trade.offer for trade in unsided):
        notes.append('your own offers show their side once [mte] positive is "buy" or "sell"')
    if ids := list(dict.fromkeys(trade.part.offer_id for trade in unsided if not trade.offer)):
        named = ", ".join(ids[:10]) + (", ..." if ids[10:] else "")
        notes.append(
            f"no file shows the side of {counted(len(ids), 'offer')} ({named}); "
            "give --sides a sheet with the columns offer_id and side"
        )
    return notes


def _is_wanted(sent: Sent, inquiry: Inquiry) -> bool:
    product = known_product(sent.offer.product)
    return product is None or any(map(inquiry.covers, product.days))


def _with_deliveries(base: Overview, days: Table) -> Overview:
    def mark(row: Mapping[str, Any]) -> Mark | None:
        is_wrong = row.get("state") == "differs" or row.get("reason") == "other-terms"
        return Mark.REJECTED if is_wrong else base.mark(row)

    wrong = [row for row in days.rows if row["state"] != "agrees"]
    columns = [column for column in days.columns if column.name != "file"]
    attention = [Table("MTE delivery days to check", columns, wrong)] if wrong else []
    return replace(base, attention=[*base.attention, *attention], mark=mark)
