"""MTE's answers to `reconcile` and `position`.

Both start from `matching`, which finds the trades, and `sides`, which adds the user's word on them.
`positions` then spreads the trades over months, and `deliveries` checks GME's notices against them.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from xmltools.gme.mte import positions
from xmltools.gme.mte.deliveries import check_deliveries
from xmltools.gme.mte.kinds import OTC
from xmltools.gme.mte.matching import Join, Sent
from xmltools.gme.mte.position_kinds import DELIVERY_CHECK
from xmltools.gme.mte.products import known_product
from xmltools.gme.mte.sides import apply_sides
from xmltools.gme.outcomes import Outcomes, Verdict
from xmltools.pipeline.inquiries import Inquiry, Report
from xmltools.pipeline.kinds import Listing
from xmltools.tables.columns import Table
from xmltools.tables.overview import Mark, Overview
from xmltools.wording import counted


def position(inquiry: Inquiry) -> Report:
    """What was bought and sold for each month."""
    join, outcomes = _joined(inquiry)
    table = positions.by_month(join, inquiry.covers, outcomes)
    for trade in (each for each in join.trades if each.product and each.price is None):
        text = f"{trade} has no price, so the euros of its months are not known"
        outcomes.warn("incomplete-match", text, trade.path)
    notes = outcomes.notes
    if any(row["unsided_mwh"] for row in table.rows):
        notes += _how_to_give_sides(join, inquiry)
    if inquiry.first or inquiry.last:
        notes.append("an MTE month holds only its days within --from and --to")
    sums = positions.totals(table.rows)
    line = "MTE: {bought_mwh} MWh bought, {sold_mwh} sold, {unsided_mwh} with no known side"
    is_in_doubt = any(row["state"] == "in-doubt" for row in table.rows)
    return Report(
        [table] if join.trades or join.sent else [],
        # What a sheet cannot hold of an offer does not change the position.
        [finding for finding in outcomes.findings if finding.rule != "not-tabular"],
        join.disagreements,
        is_in_doubt=is_in_doubt or not all(trade.product for trade in join.trades),
        summary=[line.format(**sums)] if table.rows else [],
        notes=notes,
        overview=(lambda: positions.overview(table)) if table.rows else None,
    )


def reconcile(inquiry: Inquiry) -> Report:
    """What became of each offer, and whether the matches and deliveries agree with them."""
    join, outcomes = _joined(inquiry)
    for trade in (each for each in join.trades if not (each.offer or each.side)):
        join.warn_stray(str(trade), trade.path)
    days, errors = check_deliveries(join, inquiry.covers, outcomes)
    _mark_sent_again(join)
    if rows := [sent.row for sent in join.sent if _is_wanted(sent, inquiry)]:
        outcomes.lines[OTC] = rows
    else:
        outcomes.lines.pop(OTC, None)
    report = outcomes.report()
    report.disagreements += join.disagreements + errors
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
    join = Join(inquiry.files, outcomes)
    if inquiry.sides is not None:
        apply_sides(inquiry.sides, join.trades, outcomes)
    for trade in (each for each in join.trades if each.product is None):
        text = f"{trade} names no product that is known, so it is in no month's position"
        outcomes.warn("incomplete-match", text, trade.path)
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


def _mark_sent_again(join: Join) -> None:
    """A later offer replaces a rejected one if only its price, size or expiry are different."""
    dated = [(sent.sent_at, sent) for sent in join.sent if sent.sent_at]
    latest = {_deal(sent): sent for _, sent in sorted(dated, key=lambda each: each[0])}
    for sent in join.sent:
        last = latest[_deal(sent)] if sent.sent_at else sent
        is_replaced = sent.row["outcome"] is Verdict.REJECTED and last.sent_at != sent.sent_at
        sent.row["superseded_by"] = last.row["file"] if is_replaced else None


def _deal(sent: Sent) -> tuple[Any, ...]:
    offer = sent.offer
    # Without an OTC code, only the terms tell two deals apart.
    name = offer.otc_code or (offer.price, offer.quantity)
    return offer.operator, offer.product, offer.counterparty, offer.quantity > 0, name


def _with_deliveries(base: Overview, days: Table) -> Overview:
    def mark(row: Mapping[str, Any]) -> Mark | None:
        is_wrong = row.get("state") == "differs" or row.get("reason") == "other-terms"
        return Mark.REJECTED if is_wrong else base.mark(row)

    wrong = [row for row in days.rows if row["state"] != "agrees"]
    columns = [column for column in days.columns if column.name != "file"]
    attention = [Table("MTE delivery days to check", columns, wrong)] if wrong else []
    return replace(base, attention=[*base.attention, *attention], mark=mark)
