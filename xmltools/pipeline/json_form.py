"""Any message as JSON and back. Users store this form, so it carries a format version."""

import json
from collections.abc import Mapping
from dataclasses import replace
from datetime import date, time
from decimal import Decimal
from typing import Any

from xmltools import amounts
from xmltools.errors import InvalidMessage, refusal
from xmltools.files.rules import BAD_JSON
from xmltools.pipeline.document_types import DocumentType
from xmltools.wording import listed
from xmltools.xml.model import Model, members
from xmltools.xml.values import Code

FORMAT_VERSION = 1


def dumps(value: object) -> str:
    """Decimals become strings, which no JSON reader turns into floats."""
    text = json.dumps(value, indent=2, ensure_ascii=False, default=_plain)
    return text.encode("utf-8", "backslashreplace").decode() + "\n"


def _plain(value: object) -> object:
    if isinstance(value, Decimal):
        return amounts.plain(value)
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, Code):
        return {"code": value.code}
    assert isinstance(value, Model)
    fields = dict(value.__dict__)
    for member in members(type(value)).values():
        if member.is_choice:
            items = fields[member.name]
            fields[member.name] = [{"type": item._json_type, **_fields(item)} for item in items]
    return fields | ({"extra": dict(value.extra)} if value.extra else {})


def _fields(model: Model) -> dict[str, Any]:
    fields = _plain(model)
    assert isinstance(fields, dict)
    return fields


def to_data(message: Model, document_type: DocumentType) -> dict[str, Any]:
    names = dict(zip(("market", "message"), document_type.name.split("/"), strict=False))
    return {"format": FORMAT_VERSION, **names, **_fields(message)}


def load(data: bytes | str, path: str | None, types: Mapping[str, DocumentType]) -> Model:
    """`types` are by name."""

    def bad_json(message: str, line: int | None = None) -> InvalidMessage:
        return refusal(BAD_JSON, message, path, line)

    def migrated(fields: dict[str, Any]) -> dict[str, Any]:
        """A transaction's MPN was stored as an extra value before every market had the field."""
        if isinstance(extra := fields.get("extra"), dict) and "MPN" in extra:
            name = "transaction_mpn" if "mpn" in fields else "mpn"
            fields.setdefault(name, extra.pop("MPN"))
        return fields

    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(result := dict(pairs)) < len(pairs):
            names = [name for name, _ in pairs]
            raise bad_json(f'"{max(names, key=names.count)}" stands twice in one object')
        return migrated(result)

    try:
        value = json.loads(data, parse_float=Decimal, object_pairs_hook=without_repeats)
    except json.JSONDecodeError as cause:
        raise bad_json(f"is not JSON: {cause.msg.lower()}", cause.lineno) from None
    except InvalidMessage:
        raise
    except (ValueError, ArithmeticError, RecursionError):
        raise bad_json(
            "is not JSON in UTF-8, or is beyond any message in depth or digits"
        ) from None
    if isinstance(value, list) and len(value) == 1:
        value = value[0]
    if not isinstance(value, dict):
        raise bad_json("must hold one message, as `read --format json` prints it for one file")
    version, market = value.pop("format", FORMAT_VERSION), value.pop("market", None)
    if version != FORMAT_VERSION:
        shown = json.dumps(version, default=str)
        raise bad_json(f'has "format": {shown:.20}, but this xmltools reads {FORMAT_VERSION}')
    name = f"{market}/{value.pop('message')}" if "message" in value else str(market)
    if name not in types:
        known = [each.partition("/") for each in types]
        if messages := [message for each, _, message in known if each == market and message]:
            raise bad_json(f'"message" must be {listed(messages)}')
        raise bad_json(f'"market" must be {listed(dict.fromkeys(each for each, _, _ in known))}')
    try:
        return types[name].model(**value)
    except InvalidMessage as invalid:
        placed = (replace(f, place=replace(f.place, path=path)) for f in invalid.findings)
        raise InvalidMessage(placed) from None
