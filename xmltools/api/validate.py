"""Check files against their schema and the rules."""

from collections.abc import Iterator
from datetime import datetime
from functools import partial
from typing import Unpack

from xmltools import catalog, files
from xmltools.api.options import Options, moment, settings_from
from xmltools.files.rules import NO_SCHEMA
from xmltools.findings import Finding
from xmltools.loader.documents import Found, Sources, check_documents, find_documents
from xmltools.pipeline.parts import unfinished_batch
from xmltools.pipeline.reading import Checked, check
from xmltools.settings import Settings


def validate(
    source: Sources, *, at: datetime | None = None, **options: Unpack[Options]
) -> list[Finding]:
    """List all that is wrong or suspicious in files or folders. It never raises for a bad file.

    Expiries and periods are judged as of `at`, or else as of when the message was written.
    """
    settings = settings_from(options)
    found = find_documents(source, settings.sizes, allow_missing=True)
    results = validate_each(found, settings, moment(at))
    return [finding for _, findings in results for finding in findings]


def validate_each(
    found: Found, settings: Settings, at: datetime | None, processes: int | None = None
) -> Iterator[tuple[str, list[Finding]]]:
    """Yield each document's name and findings, as soon as it is checked."""
    if settings.xsd:
        # Reading needs no official schema, but here the user asks for its verdict.
        settings = settings.replace(rules={NO_SCHEMA: "error", **settings.rules})
    job = partial(_findings_only, settings=settings, at=at)
    results = check_documents(found, job, settings.sizes, skip_other_xml=False, processes=processes)
    for source, file in results:
        yield file.path, unfinished_batch(source) + file.findings


def _findings_only(
    document: files.Packed, settings: Settings, at: datetime | None
) -> Checked[None]:
    checked = check(document, catalog.BY_ROOT, settings, at)
    return Checked(checked.path, checked.findings, None)
