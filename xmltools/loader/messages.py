"""Check one document into a whole message, and load all messages of some files for `read`."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

from xmltools import catalog, files
from xmltools.errors import InvalidMessage
from xmltools.findings import Finding
from xmltools.loader.copies import set_aside_copies
from xmltools.loader.documents import Found, check_documents
from xmltools.loader.recorded import load_records
from xmltools.pipeline import sidecars
from xmltools.pipeline.kinds import Listing, MessageKind
from xmltools.pipeline.reading import Checked, check_document, open_document, refused
from xmltools.settings import Settings, given_settings
from xmltools.xml.document import Document
from xmltools.xml.model import Model


@dataclass(frozen=True)
class Messages:
    """The readable files, and what was found in all."""

    files: list[Checked[Model]]
    findings: list[Finding]
    notes: list[str]
    is_one_file: bool = False
    """Whether one message was named. A folder or an archive may just happen to hold one."""
    set_aside: Sequence[Checked[Model | None]] = ()
    """The copies of those files, and their earlier versions."""


def load_messages(
    found: Found, settings: Settings, *, all_versions: bool = False, kind: MessageKind | None = None
) -> Messages:
    """Check each document. Copies and old versions are left out, unless `all_versions` is set.

    With `kind`, the notes are only about files that hold such rows.
    """

    def is_noted(file: Checked[Model]) -> bool:
        if kind is None:
            return True
        is_possible = kind in catalog.type_of(file.message).kinds
        return is_possible and any(kind.rows(file.message, Listing(settings)))

    job = partial(check_message, settings=without_limits(settings))
    loaded = list(check_documents(found, job, settings.sizes, skip_other_xml=True))
    checked = [each.file for each in loaded]
    notes = []
    set_aside = []
    if not all_versions:
        records = load_records(found, checked, settings.sizes)
        distinct = set_aside_copies(loaded, records.by_request, is_noted)
        checked, notes = distinct.files, distinct.notes
        set_aside = distinct.set_aside
    readable = [file.holding(file.message) for file in checked if file.message is not None]
    findings = [finding for file in checked for finding in file.findings]
    is_one_file = found.is_one_each and len(found.documents) == 1 and not found.has_archive
    return Messages(readable, findings, notes, is_one_file, set_aside)


def without_limits(settings: Settings) -> Settings:
    """Drop today's limits, register and gates: they are for what is to be sent, not what was."""
    no_gates = settings.lts.replace(offer_gate_minutes=None, program_gate_minutes=None)
    no_limits = given_settings(None).limits
    if settings.limits == no_limits and settings.lts == no_gates and not settings.units:
        return settings
    return settings.replace(limits=no_limits, units={}, lts=no_gates)


def check_message(source: files.Source, settings: Settings) -> Checked[Model | None]:
    """Check one document by its schema and the rules. It never raises for a bad document."""
    try:
        document, doubts = open_document(source, settings)
        return check_opened(document, doubts, settings, with_rules=True)
    except InvalidMessage as invalid:
        return refused(invalid, settings)


def check_opened(
    document: Document, doubts: list[Finding], settings: Settings, *, with_rules: bool
) -> Checked[Model | None]:
    """Check a document that `open_document` gave. Raises InvalidMessage if it is no message."""
    checked = check_document(document, catalog.BY_ROOT, settings, with_rules=with_rules)
    # Records are about requests, and hashing takes time.
    is_answer = sidecars.answered_stem(checked.path) is not None
    fingerprint = None if is_answer else sidecars.fingerprint(document.data)
    return replace(checked, findings=doubts + checked.findings, fingerprint=fingerprint)
