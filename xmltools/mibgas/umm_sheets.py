"""UMMs as rows, and the rows of a sheet as UMMs."""

import re
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any, ClassVar

from xmltools.errors import UsageError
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
from xmltools.pipeline.builder import Builder, BuildJob, SheetTransaction
from xmltools.pipeline.columns import field_column
from xmltools.pipeline.kinds import Listing, MessageKind, Row
from xmltools.settings import Settings
from xmltools.settings.mibgas import Asset
from xmltools.sheets.rules import (
    BAD_CELL,
    BLANK_CELL,
    CONFLICTING_CELLS,
    MISSING_COLUMN,
    WRONG_UNIT,
)
from xmltools.tables.columns import CellType, Column, Table
from xmltools.wording import fold, quoted
from xmltools.xml.model import Model, maker, members

_SPANISH = {
    "thread": "hilo",
    "status": "estado",
    "event_type": "tipo de evento",
    "start": "inicio",
    "stop": "fin",
    "unavailability": "tipo de indisponibilidad",
    "unit": "unidad",
    "unavailable": "indisponible, capacidad indisponible",
    "available": "disponible, capacidad disponible",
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
_ALIASES = {"thread": ("messageId",), "balancing_zone": ("balancing_zones",)}
_SUGGESTIONS = {"unit": UNITS, "event_type": EVENT_TYPES}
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
_FIELD_OF_LABEL = {label: name for name, label in _LABELS.items()}
_PARTICIPANTS_FORM = "Name (ACER A0000002X.ES); Name (LEI ...), or with BIC, EIC or GLN"
_NOT_FIELDS = {
    "participant_eic": (CellType.UPPER, "The company's EIC code, if it gives no ACER code."),
    "other_participants": (CellType.TEXT, f"Further participants, as {_PARTICIPANTS_FORM}."),
    "thread": (CellType.CODE, "Your name for the event, of up to 25 characters."),
    "version": (CellType.INTEGER, "If blank, the next one."),
    "balancing_zone": (CellType.UPPER, "One or two EIC codes, with a space between them."),
}


def _column(model: type[Model], name: str) -> Column:
    spanish = tuple(_SPANISH[name].split(", ")) if name in _SPANISH else ()
    if name in _NOT_FIELDS:
        cell_type, doc = _NOT_FIELDS[name]
        return Column(
            name,
            cell_type,
            doc,
            required=name == "thread",
            aliases=_ALIASES.get(name, ()),
            local_aliases=spanish,
        )
    if name in ("asset", "participant"):
        # Both are `name` in XML, which as a header could mean either.
        required = name == "asset"
        return Column(name, CellType.TEXT, required=required, is_name=True, local_aliases=spanish)
    member = members(model)[name]
    details: dict[str, Any] = {
        "local_aliases": spanish,
        "suggestions": _SUGGESTIONS.get(name, ()),
        "required": (member.is_required or name == "status") and name not in _FROM_SETTINGS,
    }
    if name in _SPANISH_WORDS:
        words = _SPANISH_WORDS[name].items()
        details["words"] = {word: _code(model, name, meaning) for word, meaning in words}
    if name in ("asset_eic", "acer_code", "lei", "bic"):
        details["type"] = CellType.UPPER
    return field_column(model, name, **details)


def _code(model: type[Model], name: str, meaning: str) -> Any:
    """Return the value that a coded field has for an English word."""
    value_format = members(model)[name].format
    assert value_format is not None
    return value_format.accept(meaning)


def fields_of(row: dict[str, Any]) -> dict[str, Any]:
    """Convert the values of columns to those of a model's fields."""
    fields = dict(row)
    if "balancing_zone" in row:
        zones = fields.pop("balancing_zone") or ""
        fields["balancing_zones"] = tuple(re.findall(r"[^\s,;]+", zones))
    if "other_participants" in row:
        fields["other_participants"] = _parse_participants(row["other_participants"] or "")
    if row.get("unit"):
        fields["unit"] = _usual_spelling(row["unit"], _UNIT_SPELLINGS)
    if row.get("event_type"):
        fields["event_type"] = _usual_spelling(row["event_type"], EVENT_TYPES)
    return fields


def _usual_spelling(text: str, spellings: Sequence[str]) -> str:
    for spelling in spellings:
        if spelling.lower().split() == text.lower().split():
            return spelling
    return text


def _parse_participants(text: str) -> tuple[Participant, ...]:
    participants = []
    position = 0
    while text[position:].strip():
        match = _PARTICIPANT.match(text, position)
        if not match:
            raise UsageError(f"write other_participants as {_PARTICIPANTS_FORM}")
        name, label, code = match.groups()
        values: dict[str, Any] = {"name": name, _FIELD_OF_LABEL[label.upper()]: code.upper()}
        participants.append(Participant(**values))
        position = match.end()
    return tuple(participants)


def _participants_text(participants: Sequence[Participant]) -> str | None:
    texts = []
    for participant in participants:
        for name, label in _LABELS.items():
            code = getattr(participant, name)
            if code:
                texts.append(f"{participant.name} ({label} {code})")
    return "; ".join(texts) or None


def row_of(umm: Umm) -> dict[str, Any]:
    """Convert the values of a model's fields to those of columns."""
    row = {"thread": umm.thread, "version": umm.version, **umm.__dict__}
    del row["message_id"]
    row["other_participants"] = _participants_text(row.get("other_participants", ()))
    if "balancing_zones" in row:
        row["balancing_zone"] = " ".join(row.pop("balancing_zones"))
    return row


def _rows(names: Sequence[str], message: Umms, listing: Listing) -> Iterator[Row]:
    for umm in message.umms:
        row = row_of(umm)
        yield Row(umm, {name: row[name] for name in names})


def summary(umms: Sequence[Umm], settings: Settings) -> Table:
    """Return the few columns that a user confirms before publishing."""
    names = ("thread", "version", "status", "start", "stop", "asset", *_CAPACITIES[:2], "unit")
    by_name = {column.name: column for column in GAS.columns}
    rows = [{name: row.get(name) for name in names} for row in map(row_of, umms)]
    return Table("umms", [by_name[name] for name in names], rows)


class UmmBuilder(Builder):
    """What both kinds of UMM share."""

    message_model: ClassVar[type[Umms]]

    def __init__(self, job: BuildJob) -> None:
        super().__init__(job)
        self.stated_ids: list[str | None] = []
        """Each row's id as the sheet gives it. Without a version, that is only its thread."""

    def make_transactions(self) -> list[SheetTransaction]:
        """Make a UMM of each row. A thread without a version counts on from its last row, or 1."""
        fields = members(self.model)
        make_umm = maker(self.model)
        titles = self.records.titles
        latest_versions: dict[str, int] = {}
        transactions = []
        for index, row in enumerate(self.records.rows):
            self._fill_from_settings(index, row)
            if row.get("unit"):
                self._check_unit(index, row["unit"], titles)
            values = self._field_values(index, row)
            stated_id = self._stated_id(index, row)
            self.stated_ids.append(stated_id)
            if stated_id is not None:
                thread, version = split_id(stated_id)
                latest_versions[thread] = version or latest_versions.get(thread, 0) + 1
                values["message_id"] = join_id(thread, latest_versions[thread])
            umm = make_umm({name: values[name] for name in fields if name in values})
            transactions.append(SheetTransaction(index, umm))
        return transactions

    def make_message(self, transactions: Sequence[SheetTransaction]) -> Umms:
        """Put the UMMs into one submission."""
        return maker(self.message_model)({"umms": tuple(each.model for each in transactions)})

    def summarize(self, models: Sequence[Umm]) -> Table:
        """List the UMMs."""
        return summary(models, self.settings)

    def _fill_from_settings(self, index: int, row: dict[str, Any]) -> None:
        defaults = _defaults(row, self.settings)
        for name, value in defaults.items():
            if _is_blank(row, name):
                row[name] = value
        for name in _FROM_SETTINGS:
            is_needed = name != "acer_code" or name in defaults
            if not is_needed or not _is_blank(row, name):
                continue
            if self.records.has(name):
                message = "is blank, and the settings do not give it"
                self.records.refuse(index, name, BLANK_CELL, message)
            else:
                del row[name]
                advice = "add it, or give it in the settings under [mibgas]"
                self.job.add_error(MISSING_COLUMN, f"lacks the column {name}; {advice}")

    def _check_unit(self, index: int, unit: str, titles: list[str]) -> None:
        """Compare a row's own unit with those in the titles, the headers and the cells' formats."""
        records = self.records
        is_in = f"the row's unit is {quoted(unit)}"
        for title in titles:
            if _contradicts(title, unit):
                message = f"the title says {quoted(title)}, but {is_in}; correct one of them"
                self.job.add_error(CAPACITY_UNIT, message, index, "unit")
        for name in _CAPACITIES:
            label = records.label(index, name)
            stated = re.search(r"[(\[](.+)[)\]]", label)
            if stated and fold(stated[1]) != fold(unit):
                records.refuse(index, name, WRONG_UNIT, is_in)
            shown = records.shown_unit(index, name)
            if _contradicts(shown, unit):
                message = f"{label}: is formatted as {quoted(shown)}, but {is_in}"
                self.job.add_error(CAPACITY_UNIT, message, index, name)

    def _field_values(self, index: int, row: dict[str, Any]) -> dict[str, Any]:
        try:
            _parse_participants(row.get("other_participants") or "")
        except ValueError as cause:
            self.records.refuse(index, "other_participants", BAD_CELL, str(cause))
        values = fields_of(row)
        if _is_blank(values, "published"):
            values["published"] = self.job.at.replace(microsecond=0)
        if isinstance(values.get("direction"), str):
            values["direction"] = _code(self.model, "direction", values["direction"])
        return values

    def _stated_id(self, index: int, row: dict[str, Any]) -> str | None:
        """Join a row's thread and version. Return None if either is refused."""
        records = self.records
        if not row.get("thread") or "version" not in row:
            return None
        try:
            thread, version = split_id(MessageId().accept(row["thread"]))
        except ValueError as cause:
            records.refuse(index, "thread", BAD_CELL, str(cause))
            return None
        if version is None:
            version = row["version"]
        elif row["version"] not in (None, version):
            records.refuse(index, "version", CONFLICTING_CELLS, f"the thread ends in {version:03}")
            return None
        if version is None:
            return thread
        if not 1 <= version <= 999:
            records.refuse(index, "version", BAD_CELL, "a version is a number from 1 to 999")
            return None
        return join_id(thread, version)


class GasUmmBuilder(UmmBuilder):
    """Builds `umm-gas`."""

    model = GasUmm
    message_model = GasUmms


class OtherUmmBuilder(UmmBuilder):
    """Builds `umm-other`."""

    model = OtherUmm
    message_model = OtherUmms


def _is_blank(row: dict[str, Any], name: str) -> bool:
    """Tell a blank cell from a refused one, which has no key."""
    return name in row and row[name] is None


def _defaults(row: dict[str, Any], settings: Settings) -> dict[str, Any]:
    """Return what the settings say about a row's asset and participant, by column."""
    asset = _find_asset(row.get("asset") or "", settings)
    defaults = dict(asset)
    defaults["asset_eic"] = defaults.pop("eic")
    if row.get("unit") and asset.unit and fold(row["unit"]) != fold(asset.unit):
        del defaults["technical"]  # It is in another unit than the row.
    defaults["participant"] = settings.mibgas.participant
    if not any(row.get(name) for name in _OTHER_IDENTIFIERS):
        defaults["acer_code"] = settings.mibgas.acer_code
    return defaults


def _find_asset(name: str, settings: Settings) -> Asset:
    for known, asset in settings.mibgas.assets.items():
        if fold(known) == fold(name):
            return asset
    return Asset()


def _contradicts(text: str, unit: str) -> bool:
    """Tell whether the text names units, and not this one. Of GWh/día, only GWh/d is compared."""
    stated = set(_STATED_UNIT.findall(text.lower()))
    return bool(stated) and stated.isdisjoint(_STATED_UNIT.findall(unit.lower()))


def _kind(name: str, doc: str, builder: type[UmmBuilder], columns: str) -> MessageKind:
    names = columns.split()
    return MessageKind(
        name,
        doc,
        tuple(_column(builder.model, each) for each in names),
        ("thread", "version"),
        output_only=("file",),
        models=(builder.model,),
        rows=partial(_rows, names),
        builder=builder,
    )


GAS = _kind(
    "umm-gas",
    "Urgent market messages about gas capacity that is not available.",
    GasUmmBuilder,
    "thread status event_type start stop unavailability unit unavailable available technical "
    "reason balancing_zone asset participant acer_code "
    "version published remarks asset_eic direction lei bic participant_eic gln "
    "other_participants",
)
OTHER = _kind(
    "umm-other",
    "Urgent market messages about any other inside information.",
    OtherUmmBuilder,
    "thread status start remarks participant acer_code version published stop "
    "lei bic participant_eic gln other_participants",
)
