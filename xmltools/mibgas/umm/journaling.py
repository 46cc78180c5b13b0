"""UMMs as the journal keeps them, and as `umm history` lists them."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any

from xmltools.mibgas import documents, umm_sheets
from xmltools.mibgas.messages.umm import GasUmm, GasUmms, OtherUmms, Umm, Umms
from xmltools.pipeline import json_form
from xmltools.stores.journal import STORE, Entry, Journal, State
from xmltools.stores.journal import ManualOutcome as ManualOutcome
from xmltools.tables.columns import CellType, Column, Table
from xmltools.xml.model import set_extra

RESOLVED, ADOPTED = "resolved by hand", "adopted"
"""The reasons of entries whose state the user gave."""
_TYPES = {each.name: each for each in (documents.GAS_UMMS, documents.OTHER_UMMS)}


@dataclass(frozen=True)
class Sent:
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
    """One message for all. `extra` has the values that an official schema adds around them."""
    batch = (GasUmms if isinstance(umms[0], GasUmm) else OtherUmms)(umms=tuple(umms))
    set_extra(batch, dict(extra or {}))
    return batch


def stored(batch: Umms) -> list[tuple[str, Any]]:
    """For the journal: each UMM's thread, and a message of its own in the JSON form."""
    document_type = documents.BY_MODEL[type(batch)]
    return [
        (umm.thread, json.loads(json_form.dumps(json_form.to_data(alone, document_type))))
        for umm in batch.umms
        for alone in [batch_of([umm], batch.extra)]
    ]


def message_in(journal: Journal, entry: Entry) -> Umms:
    """The message that `stored` made."""
    with STORE.reading(journal.path):
        message = json_form.load(json.dumps(entry.content), f"entry {entry.number}", _TYPES)
        if not isinstance(message, Umms) or message.umms[0].thread != entry.reference:
            raise ValueError(f"entry {entry.number} is not of the thread {entry.reference}")
    return message


def read(journal: Journal, thread: str | None) -> dict[int, Sent]:
    """The messages of one thread or of all, oldest first, by the number of their entry."""
    with STORE.reading(journal.path):
        found = {entry.number: _sent(journal, entry) for entry in journal.entries(thread)}
    accepted = {sent.umm.message_id for sent in found.values() if sent.state is State.ACCEPTED}
    for number, sent in found.items():
        if _got_an_error_page(sent) and sent.umm.message_id not in accepted:
            found[number] = replace(sent, state=State.UNKNOWN)
    return found


def _got_an_error_page(sent: Sent) -> bool:
    """Format 1 recorded such a UMM as not sent, though it may have arrived."""
    is_http = (sent.reason or "").startswith("the server answers HTTP")
    return is_http and sent.state is State.NOT_SENT


def _sent(journal: Journal, entry: Entry) -> Sent:
    answer, umm = entry.answer or {}, message_in(journal, entry).umms[0]
    acer_id, reason = answer.get("acer_id"), answer.get("reason")
    sent = Sent(umm, entry.state, entry.recorded, acer_id, reason, entry.attempt is not None)
    if not entry.resolutions:
        return sent
    last = entry.resolutions[-1]
    return replace(
        sent,
        state=last.state,
        acer_id=last.answer["acer_id"],
        reason=RESOLVED,
        resolutions=entry.resolutions,
        first_state=entry.state,
        first_reason=reason,
    )


OUTCOME = ("thread", "version", "state", "acer_id", "reason")
_FIRST = (*OUTCOME, "recorded", "status", "start", "stop", "asset", "unavailable", "unit")
_FIELDS = {column.name: column for column in umm_sheets.GAS.columns}
_FIELDS["event_reason"] = replace(_FIELDS.pop("reason"), name="event_reason")
HISTORY = (
    *_FIRST,
    *(name for name in _FIELDS if name not in _FIRST),
    *("envelope", "resolved_by", "resolved_at", "first_state", "first_reason"),
)
_COLUMNS = _FIELDS | {name: Column(name, CellType.INSTANT) for name in ("recorded", "resolved_at")}


def table(history: Sequence[Sent], names: Sequence[str] = HISTORY) -> Table:
    """A row for each message. The full table also has the values of an official schema."""
    if names is HISTORY:
        names = list(dict.fromkeys([*names, *(key for sent in history for key in sent.umm.extra)]))
    columns = [_COLUMNS.get(name) or Column(name, CellType.TEXT) for name in names]
    rows = [{name: row.get(name) for name in names} for row in map(_row, history)]
    return Table("umm-history", columns, rows)


def _row(sent: Sent) -> dict[str, Any]:
    row = {**sent.umm.extra, **umm_sheets.row_of(sent.umm)}
    row |= {"event_reason": row.get("reason"), **vars(sent)}
    row["envelope"] = "kept" if sent.has_envelope else "not kept"
    for last in sent.resolutions[-1:]:
        row |= {"resolved_by": last.author, "resolved_at": last.recorded}
    return row
