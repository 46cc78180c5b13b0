"""Write one message as XML or JSON."""

from datetime import datetime
from typing import Unpack

from xmltools import catalog, files
from xmltools.api.options import Options, moment, settings_from, xml_path
from xmltools.errors import raise_or_warn
from xmltools.pipeline import json_form
from xmltools.pipeline.writing import checked_bytes
from xmltools.xml.model import Model


def to_xml(
    message: Model, *, at: datetime | None = None, strict: bool = False, **options: Unpack[Options]
) -> bytes:
    """Give a message as validated XML. Findings are treated as in `read`."""
    settings = settings_from(options)
    data, findings = checked_bytes(message, catalog.type_of(message), settings, moment(at))
    raise_or_warn(findings, strict=strict)
    return data


def write(
    message: Model,
    path: files.FilePath,
    *,
    at: datetime | None = None,
    strict: bool = False,
    force: bool = False,
    **options: Unpack[Options],
) -> None:
    """Write what `to_xml` gives, whole or not at all. Only `force` replaces an existing file."""
    settings = settings_from(options)
    data, findings = checked_bytes(message, catalog.type_of(message), settings, moment(at))
    raise_or_warn(findings, strict=strict)
    files.write_all({xml_path(path): data}, force=force)


def to_json(message: Model) -> str:
    """Give the whole message as JSON, with its decimals as strings."""
    return json_form.dumps(json_form.to_data(message, catalog.type_of(message)))
