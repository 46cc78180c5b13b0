"""One message at a time: from and to XML and JSON."""

from datetime import datetime
from pathlib import Path
from typing import Any, Unpack

from xmltools import catalog, files
from xmltools.api.options import Options, moment, settings_from, xml_path
from xmltools.api.sources import check_each
from xmltools.errors import InvalidMessage, UsageError, raise_or_warn
from xmltools.findings import Finding, failed
from xmltools.pipeline import json_form
from xmltools.pipeline.parts import unfinished_batch
from xmltools.pipeline.reading import check
from xmltools.pipeline.writing import checked_bytes
from xmltools.settings import Settings
from xmltools.xml.model import Model


def validate(
    source: files.Source, *, at: datetime | None = None, **options: Unpack[Options]
) -> list[Finding]:
    """Everything that is wrong or suspicious in a file. Never raises for a bad document.

    Expiries and periods are judged as of `at`, or else as of when the message was written.
    """
    checked = check(source, catalog.BY_ROOT, settings_from(options), moment(at))
    return unfinished_batch(source) + checked.findings


def read(source: files.Source, *, strict: bool = False, **options: Unpack[Options]) -> Any:
    """The message in a file. Its root element picks the model.

    Errors raise InvalidMessage. Warnings are issued as one MessageWarning, or raise if `strict`.
    """
    (checked,) = check_each([source], settings_from(options))
    raise_or_warn(checked.findings, strict=strict)
    return checked.message


def to_xml(
    message: Model, *, at: datetime | None = None, strict: bool = False, **options: Unpack[Options]
) -> bytes:
    """A message as validated XML. Findings are treated as in `read`."""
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
    """`to_xml` into a file, whole or not at all. Only `force` replaces an existing file."""
    settings = settings_from(options)
    data, findings = checked_bytes(message, catalog.type_of(message), settings, moment(at))
    raise_or_warn(findings, strict=strict)
    files.write_all({xml_path(path): data}, force=force)


def to_json(message: Model) -> str:
    """The whole message, with its decimals as strings."""
    return json_form.dumps(json_form.to_data(message, catalog.type_of(message)))


def from_json(text: str | bytes) -> Any:
    """The message that `to_json` gave. The schema and the rules apply when it is written."""
    if not isinstance(text, str | bytes):
        raise UsageError(f"expected JSON as text or bytes, not {type(text).__name__}")
    return json_form.load(text, None, catalog.BY_NAME)


def build_json(
    source: files.Source,
    target: Path | None,
    *,
    settings: Settings,
    at: datetime | None,
    strict: bool,
    force: bool,
) -> tuple[bytes, list[Finding]]:
    """`from_json` and `write` for the command line, whose findings name the file."""
    name, text = files.load(source, settings.sizes)
    message = json_form.load(text, name, catalog.BY_NAME)
    data, findings = checked_bytes(message, catalog.type_of(message), settings, at, name)
    if failed(findings, strict=strict):
        raise InvalidMessage(findings)
    if target:
        files.write_all({xml_path(target): data}, force=force)
    return data, findings
