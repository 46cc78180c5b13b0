"""Any message as JSON and back. Users store this form, so it carries a format version."""

import json
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from xmltools import strict_json
from xmltools.errors import InvalidMessage, refusal
from xmltools.files.rules import BAD_JSON
from xmltools.pipeline.document_types import DocumentType
from xmltools.wording import listed
from xmltools.xml.model import Model, members

FORMAT_VERSION = 1


def dumps(value: object, *, indent: int | None = 2) -> str:
    """Write data that may hold models, such as that of `to_data`."""
    return strict_json.dumps(value, _plain, indent=indent)


def _plain(value: object) -> object:
    return _fields(value) if isinstance(value, Model) else strict_json.plain(value)


def _fields(model: Model) -> dict[str, Any]:
    fields = dict(model.__dict__)
    for member in members(type(model)).values():
        if member.is_choice:
            items = fields[member.name]
            fields[member.name] = [{"type": item._json_type, **_fields(item)} for item in items]
    if model.extra:
        fields["extra"] = dict(model.extra)
    return fields


def to_data(message: Model, document_type: DocumentType) -> dict[str, Any]:
    """Give a message's fields, after the keys that say what it is."""
    market, _, name = document_type.name.partition("/")
    header = {"format": FORMAT_VERSION, "market": market}
    if name:
        header["message"] = name
    return header | _fields(message)


def load(data: bytes | str, path: str | None, types: Mapping[str, DocumentType]) -> Model:
    """Read a message. `types` are by name. Raises InvalidMessage."""
    try:
        fields = _one_object(strict_json.loads(data, check_numbers=False))
        document_type = _pop_header(fields, types)
    except strict_json.BadJson as cause:
        raise refusal(BAD_JSON, str(cause), path, cause.line) from None
    _migrate(fields)
    try:
        return document_type.model(**fields)
    except InvalidMessage as invalid:
        placed = [replace(each, place=replace(each.place, path=path)) for each in invalid.findings]
        raise InvalidMessage(placed) from None


def _one_object(value: object) -> dict[str, Any]:
    if isinstance(value, list) and len(value) == 1:
        value = value[0]
    if not isinstance(value, dict):
        raise strict_json.BadJson(
            "must hold one message, as `read --format json` prints it for one file"
        )
    return value


def _pop_header(fields: dict[str, Any], types: Mapping[str, DocumentType]) -> DocumentType:
    """Take out the keys that `to_data` adds, and give the type that they name."""
    version = fields.pop("format", FORMAT_VERSION)
    if version != FORMAT_VERSION:
        shown = json.dumps(version, default=str)
        raise strict_json.BadJson(
            f'has "format": {shown:.20}, but this xmltools reads {FORMAT_VERSION}'
        )
    market = str(fields.pop("market", None))
    name = f"{market}/{fields.pop('message')}" if "message" in fields else market
    if name in types:
        return types[name]
    messages = [each.partition("/")[2] for each in types if each.startswith(f"{market}/")]
    if messages:
        raise strict_json.BadJson(f'"message" must be {listed(messages)}')
    markets = dict.fromkeys(each.market for each in types.values())
    raise strict_json.BadJson(f'"market" must be {listed(markets)}')


def _migrate(value: object) -> None:
    """Move a transaction's MPN to its field. Some stored files have it as an extra value."""
    if isinstance(value, list):
        for item in value:
            _migrate(item)
    elif isinstance(value, dict):
        extra = value.get("extra")
        if isinstance(extra, dict) and "MPN" in extra:
            name = "transaction_mpn" if "mpn" in value else "mpn"
            value.setdefault(name, extra.pop("MPN"))
        for item in value.values():
            _migrate(item)
