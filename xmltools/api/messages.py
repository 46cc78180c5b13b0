"""One message at a time: from and to XML and JSON."""

from datetime import datetime
from typing import Unpack, overload

from xmltools import catalog, files
from xmltools.api.options import Options, moment, settings_from, xml_path
from xmltools.errors import UsageError, raise_or_warn, refusal
from xmltools.files.rules import UNEXPECTED_MESSAGE
from xmltools.findings import Finding
from xmltools.loader.bulk import validate_all
from xmltools.loader.sources import check_each, documents_in
from xmltools.pipeline import json_form
from xmltools.pipeline.extracts import for_validation
from xmltools.pipeline.writing import checked_bytes
from xmltools.wording import listed
from xmltools.xml.model import M, Model


def validate(
    source: files.Source, *, at: datetime | None = None, **options: Unpack[Options]
) -> list[Finding]:
    """Everything that is wrong or suspicious in a file. Never raises for a bad document.

    Expiries and periods are judged as of `at`, or else as of when the message was written.
    """
    settings = for_validation(settings_from(options))
    results = validate_all(documents_in(source, settings.sizes), settings, moment(at), None)
    return [finding for _, findings in results for finding in findings]


@overload
def read(source: files.Source, *, strict: bool = ..., **options: Unpack[Options]) -> Model: ...
@overload
def read(
    source: files.Source, *, expect: type[M], strict: bool = ..., **options: Unpack[Options]
) -> M: ...
def read(
    source: files.Source,
    *,
    expect: type[Model] = Model,
    strict: bool = False,
    **options: Unpack[Options],
) -> Model:
    """The message in a file. Its root element picks the model, which must be `expect` if given.

    Errors raise InvalidMessage. Warnings are issued as one MessageWarning, or raise if `strict`.
    """
    settings = settings_from(options)
    documents = documents_in(source, settings.sizes)
    if documents[1:]:
        raise UsageError(f"the archive holds {len(documents)} files; `rows` and `export` read all")
    (checked,) = check_each(documents, settings)
    raise_or_warn(checked.findings, strict=strict)
    return _expected(checked.message, expect, checked.path)


def _expected(message: Model, expect: type[M], path: str | None) -> M:
    if not (isinstance(expect, type) and issubclass(expect, Model)):
        raise UsageError(
            f"expect takes the class of a message, such as lts.Message, not {expect!r:.60}"
        )
    if not isinstance(message, expect):
        wanted = [name for name, each in catalog.BY_NAME.items() if issubclass(each.model, expect)]
        found = catalog.type_of(message).name
        text = f"is a message of the type {found}, not {listed(wanted or [expect.__name__])}"
        raise refusal(UNEXPECTED_MESSAGE, text, path)
    return message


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


@overload
def from_json(text: str | bytes) -> Model: ...
@overload
def from_json(text: str | bytes, *, expect: type[M]) -> M: ...
def from_json(text: str | bytes, *, expect: type[Model] = Model) -> Model:
    """The message that `to_json` gave. The schema and the rules apply when it is written."""
    if not isinstance(text, str | bytes):
        raise UsageError(f"expected JSON as text or bytes, not {type(text).__name__}")
    return _expected(json_form.load(text, None, catalog.BY_NAME), expect, None)
