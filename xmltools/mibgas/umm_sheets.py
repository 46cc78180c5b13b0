"""UMMs as rows, and the rows of a sheet as UMMs."""

import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from xmltools.errors import UsageError
from xmltools.findings import error
from xmltools.mibgas.messages.umm import (
    GasUmm,
    GasUmms,
    MessageId,
    OtherUmm,
    OtherUmms,
    Participant,
    Umm,
    Umms,
    join_id,
    split_id,
)
from xmltools.mibgas.rules import CAPACITY_UNIT, EVENT_TYPES, UNITS
from xmltools.pipeline.columns import field_column
from xmltools.pipeline.kinds import Builder, Entry, Job, Listing, MessageKind, Row
from xmltools.settings import Settings
from xmltools.settings.mibgas import Asset
from xmltools.sheets.records import Records
from xmltools.sheets.rules import (
    BAD_CELL,
    BLANK_CELL,
    CONFLICTING_CELLS,
    MISSING_COLUMN,
    WRONG_UNIT,
)
from xmltools.tables.columns import CellType, Column, Table, fold
from xmltools.wording import quoted
from xmltools.xml.model import Model, maker, members

_SPANISH = {
    "thread": "hilo",
    "status": "estado",
    "event_type": "tipo de evento",
    "start": "inicio",
    "stop": "fin",
    "unavailability": "tipo de indisponibilidad",
    "unit": "unidad",
    "unavailable": "indisponible,capacidad indisponible",
    "available": "disponible,capacidad disponible",
    "technical": "capacidad técnica",
    "reason": "motivo",
    "balancing_zone": "zona de balance",
    "asset": "instalación",
    "participant": "agente",
    "acer_code": "código ACER",
    "published": "publicación",
    "remarks": "observaciones",
    "direction": "sentido",
}
_SPANISH_WORDS = {
    "status": {"activo": "active", "anulado": "dismissed", "inactivo": "inactive"},
    "unavailability": {"planificada": "planned", "noplanificada": "unplanned"},
    "direction": {"entrada": "entry", "salida": "exit"},
}
_FROM_SETTINGS = ("participant", "acer_code", "unit", "technical", "balancing_zone")
# MWh/d and GWh/h are not ACER's, but journals hold them in this spelling.
_UNIT_SPELLINGS = (*UNITS, "MWh/d", "GWh/h")
_CAPACITIES = ("unavailable", "available", "technical")
# After a number, a unit is that number's own: "Plant of 500 GWh/d".
_STATED_UNIT = re.compile(
    r"(?<![0-9] )\b([kmgt]wh?|mcm|bcm|m?n?m[3³]|therms?)\b(?: ?/ ?([a-z]))?", re.IGNORECASE
)
_OTHER_IDENTIFIERS = ("lei", "bic", "participant_eic", "gln")
_PARTICIPANT = re.compile(r"([^;]+?)\((ACER|LEI|BIC|EIC|GLN) ([^()]+)\) *(?:;|$)", re.IGNORECASE)
_LABELS = {"acer_code": "ACER", "lei": "LEI", "bic": "BIC", "eic": "EIC", "gln": "GLN"}
_PARTICIPANTS_FORM = "Name (ACER A0000002X.ES); Name (LEI ...), or with BIC, EIC or GLN"
_NOT_FIELDS = {
    "participant_eic": (CellType.UPPER, "The company's EIC code, if it gives no ACER code."),
    "other_participants": (CellType.TEXT, f"Further participants, as {_PARTICIPANTS_FORM}."),
    "thread": (CellType.CODE, "Your name for the event, of up to 25 characters."),
    "version": (CellType.INTEGER, "If blank, the next one."),
    "balancing_zone": (CellType.UPPER, "One or two EIC codes, with a space between them."),
}


def _column(model: type[Umm], name: str) -> Column:
    details: dict[str, Any] = {
        "local_aliases": tuple(filter(None, _SPANISH.get(name, "").split(",")))
    }
    if name in _NOT_FIELDS:
        aliases = {"thread": ("messageId",), "balancing_zone": ("balancing_zones",)}.get(name, ())
        return Column(
            name, *_NOT_FIELDS[name], required=name == "thread", aliases=aliases, **details
        )
    member = members(model)[name]
    if words := _SPANISH_WORDS.get(name):
        assert member.format is not None
        details["words"] = {word: member.format.accept(meaning) for word, meaning in words.items()}
    if name in ("asset", "participant"):
        # Both are `name` in XML, which as a header could mean either.
        return Column(name, CellType.TEXT, required=name == "asset", is_name=True, **details)
    if name in ("asset_eic", "acer_code", "lei", "bic"):
        details["type"] = CellType.UPPER
    details["suggestions"] = {"unit": UNITS, "event_type": EVENT_TYPES}.get(name, ())
    details["required"] = (member.is_required or name == "status") and name not in _FROM_SETTINGS
    return field_column(model, name, **details)


def fields_of(row: dict[str, Any]) -> dict[str, Any]:
    """The values of columns as those of a model's fields."""
    fields = dict(row)
    if "balancing_zone" in row:
        fields["balancing_zones"] = tuple(
            re.findall(r"[^\s,;]+", fields.pop("balancing_zone") or "")
        )
    if "other_participants" in row:
        fields["other_participants"] = _participants(row["other_participants"] or "")
    for name, known in (("unit", _UNIT_SPELLINGS), ("event_type", EVENT_TYPES)):
        if row.get(name):
            fields[name] = next(
                (k for k in known if k.lower().split() == row[name].lower().split()), row[name]
            )
    return fields


def _participants(text: str) -> tuple[Participant, ...]:
    fields, found, position = {label: name for name, label in _LABELS.items()}, [], 0
    while text[position:].strip():
        match = _PARTICIPANT.match(text, position)
        if not match:
            raise UsageError(f"write other_participants as {_PARTICIPANTS_FORM}")
        values: dict[str, Any] = {"name": match[1], fields[match[2].upper()]: match[3].upper()}
        found.append(Participant(**values))
        position = match.end()
    return tuple(found)


def _participants_text(participants: Sequence[Participant]) -> str | None:
    texts = (
        f"{each.name} ({label} {code})"
        for each in participants
        for name, label in _LABELS.items()
        if (code := getattr(each, name))
    )
    return "; ".join(texts) or None


def row_of(umm: Umm) -> dict[str, Any]:
    """The values of a model's fields as those of columns."""
    row = {"thread": umm.thread, "version": umm.version, **umm.__dict__}
    del row["message_id"]
    row["other_participants"] = _participants_text(row.get("other_participants", ()))
    if "balancing_zones" in row:
        row["balancing_zone"] = " ".join(row.pop("balancing_zones"))
    return row


def asset_defaults(name: str | None, settings: Settings) -> dict[str, Any]:
    """What the settings say about an asset, by column."""
    found = (
        each for known, each in settings.mibgas.assets.items() if fold(known) == fold(name or "")
    )
    values = dict([*found, Asset()][0])
    return values | {"asset_eic": values.pop("eic")}


def drafts(model: type[Umm], job: Job) -> list[Entry]:
    """A row without a version has only its thread as its id."""
    records, fields, make, entries = job.records, members(model), maker(model), []
    titles = _titles(records)
    for index, row in enumerate(records.rows):
        _fill_in(job, index)
        if row.get("unit"):
            _check_unit(records, index, titles)
        try:
            _participants(row.get("other_participants") or "")
        except ValueError as cause:
            records.refuse(index, "other_participants", BAD_CELL, str(cause))
        values = fields_of(row) | _identity(records, index)
        if values.get("published", "") is None:
            values["published"] = job.at.replace(microsecond=0)
        if isinstance(direction := values.get("direction"), str):
            values["direction"] = fields["direction"].format.accept(direction)  # type: ignore[union-attr]
        entries.append(
            Entry(index, make({name: values[name] for name in fields if name in values}))
        )
    return entries


def _fill_in(job: Job, index: int) -> None:
    records, own = job.records, job.settings.mibgas
    row = records.rows[index]
    defaults = asset_defaults(row.get("asset"), job.settings)
    if row.get("unit") and fold(row["unit"]) != fold(defaults["unit"] or row["unit"]):
        del defaults["technical"]  # It is in another unit than the row.
    defaults |= {"participant": own.participant, "acer_code": own.acer_code}
    if any(map(row.get, _OTHER_IDENTIFIERS)):
        del defaults["acer_code"]
    for name, value in defaults.items():
        if row.get(name, "") is None:
            row[name] = value
    for name in (name for name in _FROM_SETTINGS if name != "acer_code" or name in defaults):
        if row.get(name, "") is None and records.has(name):
            records.refuse(index, name, BLANK_CELL, "is blank, and the settings do not give it")
        elif row.get(name, "") is None:
            del row[name]
            message = f"lacks the column {name}; add it, or give it in the settings under [mibgas]"
            records.findings.append(error(MISSING_COLUMN, message, records.place()))


def _titles(records: Records) -> list[str]:
    """The texts above the header."""
    above = (cells for number, cells in records.grid.rows if number < records.header.row)
    return [cell for cells in above for cell in cells if isinstance(cell, str)]


def _check_unit(records: Records, index: int, titles: list[str]) -> None:
    """Each row has its own unit, so the checks of a column's fixed unit do not cover it."""
    unit = records.rows[index]["unit"]
    is_in = f"the row's unit is {quoted(unit)}"
    for title in titles:
        if _contradicts(title, unit):
            message = f"the title says {quoted(title)}, but {is_in}; correct one of them"
            records.findings.append(error(CAPACITY_UNIT, message, records.place(index, "unit")))
    for name in _CAPACITIES:
        stated = re.search(r"[(\[](.+)[)\]]", records.label(index, name))
        if stated and fold(stated[1]) != fold(unit):
            records.refuse(index, name, WRONG_UNIT, is_in)
        place, position = records.place(index, name), records.header.positions.get(name)
        if place.line is None or position is None:
            continue
        shown = records.grid.shown_units.get((place.line, position), "")
        if _contradicts(shown, unit):
            message = f"{records.label(index, name)}: is formatted as {quoted(shown)}, but {is_in}"
            records.findings.append(error(CAPACITY_UNIT, message, place))


def _contradicts(text: str, unit: str) -> bool:
    """Whether the text names units, and not this one. Of GWh/día, only GWh/d is compared."""
    stated = set(_STATED_UNIT.findall(text.lower()))
    return bool(stated) and stated.isdisjoint(_STATED_UNIT.findall(unit.lower()))


def _identity(records: Records, index: int) -> dict[str, str]:
    row = records.rows[index]
    if not row.get("thread") or "version" not in row:
        return {}
    try:
        thread, version = split_id(MessageId().accept(row["thread"]))
    except ValueError as cause:
        records.refuse(index, "thread", BAD_CELL, str(cause))
        return {}
    if None not in (version, row["version"]) and version != row["version"]:
        records.refuse(index, "version", CONFLICTING_CELLS, f"the thread ends in {version:03}")
        return {}
    version = row["version"] if version is None else version
    if version is not None and not 1 <= version <= 999:
        records.refuse(index, "version", BAD_CELL, "a version is a number from 1 to 999")
        return {}
    return {"message_id": join_id(thread, version) if version else thread}


def numbered(entries: list[Entry]) -> list[Entry]:
    """Without a journal, each thread counts on from its last row, or from 1."""
    latest: dict[str, int] = {}
    for umm in (entry.model for entry in entries if "message_id" in entry.model.__dict__):
        latest[umm.thread] = umm.version or latest.get(umm.thread, 0) + 1
        umm.__dict__["message_id"] = join_id(umm.thread, latest[umm.thread])
    return entries


def summary(umms: Sequence[Umm], settings: Settings) -> Table:
    """The few columns that a user confirms before publishing."""
    names = ("thread", "version", "status", "start", "stop", "asset", "unavailable", "unit")
    columns = [column for name in names for column in GAS.columns if column.name == name]
    return Table("umms", columns, [{n: row.get(n) for n in names} for row in map(row_of, umms)])


def _kind(name: str, doc: str, model: type[Umm], whole: type[Umms], names: str) -> MessageKind:
    columns = tuple(_column(model, each) for each in names.split())

    def rows(message: Umms, listing: Listing) -> Iterator[Row]:
        for umm in message.umms:
            row = row_of(umm)
            yield Row(umm, {column.name: row[column.name] for column in columns})

    def packer(job: Job) -> Callable[[Sequence[Entry]], Model]:
        return lambda entries: maker(whole)({"umms": tuple(entry.model for entry in entries)})

    builder = Builder(
        lambda job: numbered(drafts(model, job)), packer, summary, output_only=("file",)
    )
    return MessageKind(
        name, doc, columns, ("thread", "version"), models=(model,), rows=rows, builder=builder
    )


GAS = _kind(
    "umm-gas",
    "Urgent market messages about gas capacity that is not available.",
    GasUmm,
    GasUmms,
    "thread status event_type start stop unavailability unit unavailable available technical "
    "reason balancing_zone asset participant acer_code "
    "version published remarks asset_eic direction lei bic participant_eic gln "
    "other_participants",
)
OTHER = _kind(
    "umm-other",
    "Urgent market messages about any other inside information.",
    OtherUmm,
    OtherUmms,
    "thread status start remarks participant acer_code version published stop "
    "lei bic participant_eic gln other_participants",
)
