"""What `position` and `reconcile` replace in a database: the days for which they have requests."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import Any

from xmltools.gme.lts.book import Book
from xmltools.gme.lts.compact import Compact, Request, holds_request
from xmltools.gme.lts.kinds import CHANGE, OFFER, PROGRAM
from xmltools.gme.lts.outlines import KIND_OF
from xmltools.gme.lts.pairing import Pairing
from xmltools.gme.lts.position_kinds import BALANCE, NOMINATED, STANDING
from xmltools.pipeline.inquiries import Inquiry
from xmltools.tables.columns import Kind, Table
from xmltools.tables.loads import Basis, Scope, Share, operators_by_period, share

_Row = Mapping[str, Any]


def of_position(
    tables: Sequence[Table], pairing: Pairing, inquiry: Inquiry[Compact]
) -> list[Scope]:
    """Cover the days of the offers and programs that were sent, whatever became of them."""
    sent: dict[Kind, set[Share]] = defaultdict(set)
    for kind, row in _entries(inquiry):
        if kind is CHANGE:
            sent[OFFER].add(_of_offer(row["offer_id"]))
        elif kind in (OFFER, PROGRAM) and inquiry.covers(row["flow_date"]):
            sent[kind].add(_of_day(row))
    # An earlier run may have known these offers without their requests, and so without a day.
    for upload in pairing.uploads:
        sent[OFFER].update(_of_offer(each.offer_id) for each in upload.answers if each.offer_id)

    # A balance adds up all who nominate on its day.
    nominators = operators_by_period(sent[PROGRAM])

    def of_balance(row: _Row) -> Share:
        day = str(row["flow_date"])
        return Share(nominators.get(day, frozenset()), day)

    keys = _keys(inquiry)
    files = _files_by_share(pairing, inquiry, keys)

    def basis(table: Table) -> Basis:
        used = files[OFFER if table.name == STANDING.name else PROGRAM]
        if table.name == BALANCE.name:
            joined: dict[Share, set[Hashable]] = defaultdict(set)
            for (_, day), own in used.items():
                joined[Share(nominators[day], day)] |= own
            used = joined
        return Basis(dict.fromkeys(keys.values(), 0), used)

    places = {STANDING.name: _of_standing, NOMINATED.name: _of_day, BALANCE.name: of_balance}
    covered = {STANDING.name: sent[OFFER], NOMINATED.name: sent[PROGRAM]}
    return [
        Scope.of(table, places[table.name], covered.get(table.name, sent[PROGRAM]), basis(table))
        for table in tables
    ]


def of_reconciliation(
    tables: Sequence[Table], pairing: Pairing, book: Book, inquiry: Inquiry[Compact]
) -> list[Scope]:
    """Cover every request that is here, also one that turned out not to be uploaded."""
    sent: dict[Kind, set[Share]] = defaultdict(set)
    for kind, row in _entries(inquiry):
        day = book.day_of(row["offer_id"]) if kind is CHANGE else row.get("flow_date")
        if day is None or inquiry.covers(day):
            sent[kind].add(_of_change(row) if kind is CHANGE else _of_day(row))
    keys = _keys(inquiry)
    files = _files_by_share(pairing, inquiry, keys)
    versions = dict.fromkeys(keys.values(), 0)
    by_name = {table.name: table for table in tables}
    return [
        Scope.of(
            by_name.get(kind.name) or kind.table([]),
            _of_change if kind is CHANGE else _of_day,
            shares,
            Basis(versions, {each: own for each, own in files[kind].items() if each in shares}),
        )
        for kind, shares in sent.items()
    ]


def _keys(inquiry: Inquiry[Compact]) -> dict[str, Hashable]:
    """By its path, what tells a file from the others, whatever its name."""
    keys: dict[str, Hashable] = {}
    for file in inquiry.files:
        message = file.message
        first_entry = None
        if isinstance(message, Request) and message.entries:
            first_entry = frozenset(each for each in message.row(0).items() if each[1] is not None)
        keys[file.path] = message.written_at, message.code, first_entry
    return keys


def _files_by_share(
    pairing: Pairing, inquiry: Inquiry[Compact], keys: Mapping[str, Hashable]
) -> dict[Kind, dict[Share, set[Hashable]]]:
    """Give the answered requests and their answers. One without an answer may be deleted."""
    files: dict[Kind, dict[Share, set[Hashable]]] = defaultdict(lambda: defaultdict(set))
    offers: dict[int, Share] = {}
    changes: dict[int, set[Hashable]] = defaultdict(set)
    for upload in pairing.uploads:
        for index in upload.indexes:
            link = upload.links[index]
            if link is None:
                continue
            own = {keys[path] for path in (upload.path, link.path) if path in keys}
            kind, row = KIND_OF[upload.request.entry_types[index]], upload.request.row(index)
            if kind is CHANGE:
                files[CHANGE][_of_change(row)] |= own
                changes[row["offer_id"]] |= own
            elif row.get("flow_date") and inquiry.covers(row["flow_date"]):
                files[kind][_of_day(row)] |= own
                if kind is OFFER and (offer_id := upload.answers[index].offer_id):
                    offers[offer_id] = _of_day(row)
    for offer_id in changes.keys() & offers.keys():
        files[OFFER][offers[offer_id]] |= changes[offer_id]
    return files


def _entries(inquiry: Inquiry[Compact]) -> Iterator[tuple[Kind, _Row]]:
    for file in filter(holds_request, inquiry.files):
        for index, entry_type in enumerate(file.message.entry_types):
            yield KIND_OF[entry_type], file.message.row(index)


def _of_day(row: _Row) -> Share:
    return share(row.get("operator"), row.get("flow_date"))


def _of_offer(offer_id: object) -> Share:
    return share(None, f"offer {offer_id}")


def _of_standing(row: _Row) -> Share:
    return _of_day(row) if row["flow_date"] else _of_offer(row["offer_id"])


def _of_change(row: _Row) -> Share:
    """A change has no day of its own, and its offer's is not always known."""
    return share(row["operator"], f"offer {row['offer_id']}")
