"""A sheet compared with the requests that were sent before: `--against` and `--changes-from`."""

from collections.abc import Sequence
from datetime import date
from typing import Any

from xmltools.findings import Finding, Place, error, warning
from xmltools.pipeline.builder import (
    Builder,
    Comparison,
    EarlierRequests,
    EarlierRow,
    RevisingBuilder,
    SheetTransaction,
)
from xmltools.pipeline.kinds import Listing, MessageKind
from xmltools.sheets.rules import ALREADY_SENT, LATER_OFFER, UNCHECKED_FILE
from xmltools.xml.model import is_whole


def compare(
    builder: Builder, kind: MessageKind, transactions: list[SheetTransaction]
) -> Comparison:
    """Choose the transactions to send, and report those that would be sent a second time."""
    job = builder.job
    earlier = job.earlier or job.archive
    if earlier is None:
        comparison = Comparison(transactions)
    elif job.changes_only:
        assert isinstance(builder, RevisingBuilder)
        comparison = _keep_changes(builder, transactions, earlier)
    elif job.earlier or builder.is_new_offer:
        # A second offer may trade too, so offers are compared with the archive without being asked.
        findings = _check_against(builder, kind, transactions, earlier)
        comparison = Comparison(transactions, findings)
    else:
        comparison = Comparison(transactions)
    if earlier:
        comparison.findings += builder.check_with_active(transactions, earlier)
    comparison.findings += _check_outcome_columns(builder, comparison.to_send)
    return comparison


def skipped_rules(builder: Builder) -> tuple[str, ...]:
    """Name the rules that do not apply, because only the changes are written."""
    if builder.job.changes_only and isinstance(builder, RevisingBuilder):
        return builder.skipped_rules
    return ()


def _keep_changes(
    builder: RevisingBuilder, transactions: Sequence[SheetTransaction], earlier: EarlierRequests
) -> Comparison:
    """Keep the rows that differ from the state. An unreadable file hides it, and is an error."""
    state, errors = earlier.rows(builder.state_kind, _days(builder, transactions))
    comparison = builder.find_changes(transactions, state)
    comparison.findings = [*errors, *comparison.findings]
    return comparison


def _check_against(
    builder: Builder,
    kind: MessageKind,
    transactions: Sequence[SheetTransaction],
    earlier: EarlierRequests,
) -> list[Finding]:
    days = _days(builder, transactions)
    if isinstance(builder, RevisingBuilder):
        state, errors = earlier.rows(builder.state_kind, days)
        repeats = builder.find_repeats(transactions, state)
    else:
        sent, errors = earlier.rows(kind.name, days)
        repeats = _find_same_rows(builder, kind, transactions, sent)
    unchecked = []
    for cause in errors:
        message = f"was not compared, so its rows may be sent twice: {cause.message}"
        unchecked.append(_repeat_finding(builder, UNCHECKED_FILE, message, cause.place))
    return [*unchecked, *builder.check_against(transactions, earlier), *repeats]


def _find_same_rows(
    builder: Builder,
    kind: MessageKind,
    transactions: Sequence[SheetTransaction],
    sent: Sequence[EarlierRow],
) -> list[Finding]:
    """Report each row whose key an earlier row has, unless that one was rejected."""
    files = {_key(kind, row): row["file"] for row in sent if row.get("outcome") != "rejected"}
    if not files:
        return []
    comparable = [each for each in transactions if is_whole(each.model)]
    if not comparable:
        return []
    indexes = {id(each.model): each.row for each in comparable}
    findings = []
    # Listed from a message, as the earlier rows were, so that equal values have the same form.
    for model, values in kind.rows(builder.make_message(comparable), Listing(builder.settings)):
        path = files.get(_key(kind, values))
        if path:
            state = "already waits" if builder.job.is_waiting(path) else "was already sent"
            message = f"this row {state}, in {path}"
            place = builder.records.place(indexes[id(model)])
            findings.append(_repeat_finding(builder, ALREADY_SENT, message, place))
    return findings


def _key(kind: MessageKind, row: EarlierRow) -> tuple[Any, ...]:
    return tuple(map(row.get, kind.key))


def _days(builder: Builder, transactions: Sequence[SheetTransaction]) -> set[date]:
    if builder.day_field is None:
        return set()
    days = {each.model.__dict__.get(builder.day_field) for each in transactions}
    return days - {None}


def _check_outcome_columns(
    builder: Builder, transactions: Sequence[SheetTransaction]
) -> list[Finding]:
    """Report the rows of a sheet from `reconcile` that are not safe to send again."""
    records = builder.records
    findings = []
    for row, text in _filled_cells(builder, "outcome", transactions):
        outcome = text.casefold()
        if outcome in ("accepted", "unanswered"):
            message = f"this row was already sent, and its outcome is {outcome}"
            findings.append(_repeat_finding(builder, ALREADY_SENT, message, records.place(row)))
    for row, path in _filled_cells(builder, "superseded_by", transactions):
        message = f"this row was superseded or sent again, in {path}; delete it from the sheet"
        findings.append(_repeat_finding(builder, ALREADY_SENT, message, records.place(row)))
    if not builder.job.again:
        for row, other in _filled_cells(builder, "later_offer", transactions):
            message = (
                f"a later offer may have replaced this one ({other}); delete the row, or give "
                "--again if you want both"
            )
            findings.append(error(LATER_OFFER, message, records.place(row)))
    return findings


def _filled_cells(
    builder: Builder, column: str, transactions: Sequence[SheetTransaction]
) -> list[tuple[int, str]]:
    """List each row that has a text in a column that only informs, with that text."""
    texts = builder.records.informing(column)
    if not texts:
        return []
    cells = [(each.row, texts[each.row].strip()) for each in transactions]
    return [(row, text) for row, text in cells if text]


def _repeat_finding(builder: Builder, rule: str, message: str, place: Place) -> Finding:
    """Make an error for an offer, which may trade twice. Any other row only replaces the first."""
    if builder.is_new_offer and not builder.job.again:
        return error(rule, f"{message}; --again builds the sheet anyway", place)
    return warning(rule, message, place)
