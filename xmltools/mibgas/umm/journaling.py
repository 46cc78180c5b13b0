"""UMMs as the journal keeps them, and as `umm history` lists them."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any

from xmltools.mibgas import message_types, umm_sheets
from xmltools.mibgas.messages.umm import GasUmm, GasUmms, OtherUmms, Umm, Umms
from xmltools.pipeline import json_form
from xmltools.stores.journal import STORE, Entry, Journal, State
from xmltools.stores.journal import ManualOutcome as ManualOutcome
from xmltools.tables.columns import CellType, Column, Table
from xmltools.xml.model import set_extra

# The reasons of entries whose state the user gave.
RESOLVED = "resolved by hand"
ADOPTED = "adopted"
_TYPES = {each.name: each for each in (message_types.GAS_UMMS, message_types.OTHER_UMMS)}


@dataclass(frozen=True)
class UmmOutcome:
    """One message, and what became of it."""

    umm: Umm
    state: State
    recorded: datetime
    acer_id: str | None = None
    reason: str | None = None
    """Why it has this state. The cause of an outage is `umm.reason`."""
    has_envelope: bool = False
    """Whether the journal has the signed request. Format 1 did not keep it."""
    resolutions: tuple[ManualOutcome, ...] = ()
    """What `resolve` was told, by whom and when. The last one gives the state."""
    first_state: State | None = None
    """If it was resolved: the state that sending it left."""
    first_reason: str | None = None


def batch_of(umms: Sequence[Any], extra: Mapping[str, str] | None = None) -> Umms:
    """Put UMMs in one message. `extra` has the values that an official schema adds around them."""
    model = GasUmms if isinstance(umms[0], GasUmm) else OtherUmms
    batch = model(umms=tuple(umms))
    set_extra(batch, dict(extra or {}))
    return batch


def stored(batch: Umms) -> list[tuple[str, Any]]:
    """Give each UMM's thread, and a message of its own in the JSON form, for the journal."""
    document_type = message_types.BY_MODEL[type(batch)]
    items = []
    for umm in batch.umms:
        alone = batch_of([umm], batch.extra)
        text = json_form.dumps(json_form.to_data(alone, document_type))
        items.append((umm.thread, json.loads(text)))
    return items


def message_in(journal: Journal, entry: Entry) -> Umms:
    """Read back the message that `stored` made."""
    with STORE.reading(journal.path):
        message = json_form.load(json.dumps(entry.content), f"entry {entry.number}", _TYPES)
        if not isinstance(message, Umms) or message.umms[0].thread != entry.reference:
            raise ValueError(f"entry {entry.number} is not of the thread {entry.reference}")
    return message


def read(journal: Journal, thread: str | None) -> dict[int, UmmOutcome]:
    """Read the UMMs of one thread or of all, oldest first, by the number of their entry."""
    with STORE.reading(journal.path):
        found = {entry.number: _outcome(journal, entry) for entry in journal.entries(thread)}
    accepted = {
        outcome.umm.message_id for outcome in found.values() if outcome.state is State.ACCEPTED
    }
    for number, outcome in found.items():
        if _got_an_error_page(outcome) and outcome.umm.message_id not in accepted:
            found[number] = replace(outcome, state=State.UNKNOWN)
    return found


def _got_an_error_page(outcome: UmmOutcome) -> bool:
    """Tell whether format 1 recorded a UMM as not sent, though it may have arrived."""
    is_http = (outcome.reason or "").startswith("the server answers HTTP")
    return is_http and outcome.state is State.NOT_SENT


def _outcome(journal: Journal, entry: Entry) -> UmmOutcome:
    answer = entry.answer or {}
    outcome = UmmOutcome(
        umm=message_in(journal, entry).umms[0],
        state=entry.state,
        recorded=entry.recorded,
        acer_id=answer.get("acer_id"),
        reason=answer.get("reason"),
        has_envelope=entry.attempt is not None,
    )
    if not entry.resolutions:
        return outcome
    last = entry.resolutions[-1]
    return replace(
        outcome,
        state=last.state,
        acer_id=last.answer["acer_id"],
        reason=RESOLVED,
        resolutions=entry.resolutions,
        first_state=entry.state,
        first_reason=outcome.reason,
    )


OUTCOME = ("thread", "version", "state", "acer_id", "reason")
_FIRST = (*OUTCOME, "recorded", "status", "start", "stop", "asset", "unavailable", "unit")
_FIELDS = {column.name: column for column in umm_sheets.GAS.columns}
_FIELDS["event_reason"] = replace(_FIELDS.pop("reason"), name="event_reason")
HISTORY = (
    *_FIRST,
    *(name for name in _FIELDS if name not in _FIRST),
    "envelope",
    "resolved_by",
    "resolved_at",
    "first_state",
    "first_reason",
)
_COLUMNS = _FIELDS | {name: Column(name, CellType.INSTANT) for name in ("recorded", "resolved_at")}


def table(history: Sequence[UmmOutcome], names: Sequence[str] = HISTORY) -> Table:
    """Make a row for each message. The full table also has the values of an official schema."""
    if names is HISTORY:
        extra = [key for outcome in history for key in outcome.umm.extra]
        names = list(dict.fromkeys([*names, *extra]))
    columns = [_COLUMNS.get(name) or Column(name, CellType.TEXT) for name in names]
    rows = []
    for outcome in history:
        row = _row(outcome)
        rows.append({name: row.get(name) for name in names})
    return Table("umm-history", columns, rows)


def _row(outcome: UmmOutcome) -> dict[str, Any]:
    row = {**outcome.umm.extra, **umm_sheets.row_of(outcome.umm)}
    # The column `reason` explains the state, so the outage's cause needs another name.
    row["event_reason"] = row.get("reason")
    row |= vars(outcome)
    row["envelope"] = "kept" if outcome.has_envelope else "not kept"
    if outcome.resolutions:
        row["resolved_by"] = outcome.resolutions[-1].author
        row["resolved_at"] = outcome.resolutions[-1].recorded
    return row
