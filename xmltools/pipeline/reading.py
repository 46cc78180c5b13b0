"""Read one document into a message, and collect every finding on the way."""

from collections.abc import Mapping
from copy import deepcopy
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Generic, TypeVar

from xmltools import files
from xmltools.errors import InvalidMessage, refusal
from xmltools.files.rules import NO_SCHEMA
from xmltools.findings import Finding, Place, Problem, Severity, failed, in_line_order, is_lowerable
from xmltools.pipeline.checking import (
    PARTIAL_MARK,
    adjusted,
    apply_rules,
    schema_problems,
    tolerated,
)
from xmltools.pipeline.dialects import dialect_of
from xmltools.pipeline.document_types import DocumentType, DocumentTypes, Edition
from xmltools.pipeline.identifying import check_namespace, identify
from xmltools.settings import Settings
from xmltools.xml import tolerance
from xmltools.xml.binding import Binding
from xmltools.xml.dialect.conversion import TAKEN
from xmltools.xml.document import Document, Element, conforms, local_name
from xmltools.xml.model import Model, Unread, mark_unread, set_extra
from xmltools.xml.reader import read_tree
from xmltools.xml.rules import (
    MISPLACED_ELEMENT,
    MISPLACED_TEXT,
    MISSING_ELEMENT,
    UNKNOWN_ATTRIBUTE,
    UNKNOWN_ELEMENT,
)
from xmltools.xml.schema import NoSchema

Content = TypeVar("Content", covariant=True)
Other = TypeVar("Other")


@dataclass(frozen=True, eq=False)
class Checked(Generic[Content]):
    """One file, with what was found in it."""

    path: str
    findings: list[Finding]
    message: Content
    """What the job keeps of the file. Where it may be None, that means an error."""
    edition: Edition | None = None
    """Of a file that is published again and again: which it is, and its version."""
    market: str | None = None
    written_at: datetime | None = None
    fingerprint: str | None = None
    """The hash of its bytes, to which the records beside a request refer."""

    def holding(self, message: "Other") -> "Checked[Other]":
        """Give the same file with another form of its message."""
        return Checked(
            self.path,
            self.findings,
            message,
            self.edition,
            self.market,
            self.written_at,
            self.fingerprint,
        )


def check(
    source: files.Source,
    types: DocumentTypes,
    settings: Settings,
    at: datetime | None = None,
    *,
    with_rules: bool = True,
) -> Checked[Model | None]:
    """Load a file, and check it by its schema and the rules. It never raises for a bad file."""
    try:
        document, doubts = open_document(source, settings)
        checked = check_document(document, types, settings, at, with_rules=with_rules)
    except InvalidMessage as invalid:
        return refused(invalid, settings)
    return replace(checked, findings=doubts + checked.findings)


def refused(invalid: InvalidMessage, settings: Settings) -> Checked[None]:
    """Turn the refusal of a whole file into its result."""
    findings = list(invalid.findings)
    if all(is_lowerable(finding.rule) for finding in findings):
        findings = adjusted(findings, settings)
    return Checked(invalid.findings[0].path or "", findings, None)


def open_document(source: files.Source, settings: Settings) -> tuple[Document, list[Finding]]:
    """Load a file, and give the errors about it that `[rules]` has lowered too."""
    name, data, doubts = load_accepted(source, settings)
    if name.endswith(".mime"):
        from xmltools.net.multipart import traced_document  # email is slow to import

        data = traced_document(name)
    return Document(data, name, settings.sizes), doubts


def load_accepted(source: files.Source, settings: Settings) -> tuple[str, bytes, list[Finding]]:
    """Give a file's name and bytes, and the errors about them that `[rules]` has lowered."""
    try:
        name, data = files.load(source, settings.sizes)
    except files.AlteredContent as altered:
        findings = adjusted(altered.findings, settings)
        if failed(findings):
            raise
        return altered.findings[0].path or "", altered.data, findings
    return name, data, []


def check_document(
    document: Document,
    types: DocumentTypes,
    settings: Settings,
    at: datetime | None = None,
    *,
    with_rules: bool = True,
) -> Checked[Model | None]:
    """Validate a document, read it into models, and apply the rules.

    Raises InvalidMessage if it is no message at all.
    """
    document_type, findings = identify(document, types, settings)
    parsed = _parse(document, document_type, types, settings)

    binding = read_tree(document.root, document_type.model, settings, is_valid=parsed.is_ours)
    if parsed.extras:
        for model, element, _ in binding.each_part():
            set_extra(model, parsed.extras.get(element, {}))
    is_damaged = bool(binding.problems) or not parsed.is_ours
    problems = _settle(binding, parsed) if is_damaged else []

    def place_of_element(element: Element, attribute: str | None) -> Place:
        return Place(document.name, document.line(element, attribute))

    def place_of_field(model: Model, field: str | None) -> Place:
        return place_of_element(*binding.spot(model, field))

    findings += [problem.placed(place_of_element) for problem in problems]
    if with_rules:
        problems = apply_rules(
            binding.message,
            document_type,
            settings,
            at,
            is_reply=parsed.is_reply,
            is_damaged=is_damaged,
            is_partial=document.ends_with(PARTIAL_MARK),
        )
        findings += [problem.placed(place_of_field) for problem in problems]
    findings = in_line_order(adjusted(findings, settings))

    message = binding.message
    edition = _edition(message, document_type, document.name)
    if failed(each for each in findings if each.rule not in document_type.listed_errors):
        return Checked(document.name, findings, None, edition)
    written_at = document_type.written_at(message)
    return Checked(document.name, findings, message, edition, document_type.market, written_at)


@dataclass(frozen=True)
class _Parsed:
    """What the schema says of a document, whose `root` is then in our form."""

    problems: list[Problem]
    is_reply: bool
    is_ours: bool = False
    """Whether our own schema accepts it."""
    extras: Mapping[Element, dict[str, str]] = field(default_factory=dict)
    """The values that only the official schema has."""


def _parse(
    document: Document, document_type: DocumentType, types: DocumentTypes, settings: Settings
) -> _Parsed:
    try:
        schema = document_type.schema(settings)
    except NoSchema as missing:
        raise refusal(NO_SCHEMA, str(missing), document.name) from None
    if schema is document_type.own_schema:
        return _parse_by_own_schema(document, document_type, types, settings)
    return _parse_by_official_schema(document, document_type, types, settings)


def _parse_by_own_schema(
    document: Document, document_type: DocumentType, types: DocumentTypes, settings: Settings
) -> _Parsed:
    """Our schema knows our names only, so any others are changed first."""
    validator = document_type.own_schema.validator
    is_valid = document.parse(validator)
    may_differ = document_type.names(settings) or (document_type.spellings and not is_valid)
    if may_differ and dialect_of(document_type, settings).respell(document.root, as_theirs=False):
        is_valid = conforms(document.root, validator)
    is_reply = document_type.is_reply(document.root)
    if is_valid:
        return _Parsed([], is_reply, is_ours=True)
    check_namespace(document, document_type, types)
    problems = schema_problems(document, document_type, settings, is_reply=is_reply)
    return _Parsed(problems, is_reply, is_ours=not problems)


def _parse_by_official_schema(
    document: Document, document_type: DocumentType, types: DocumentTypes, settings: Settings
) -> _Parsed:
    """It judges the document as it is, which is then brought to our form."""
    is_valid = document.parse(document_type.schema(settings).validator)
    root = document.root
    dialect = dialect_of(document_type, settings)
    problems = []
    if not is_valid:
        check_namespace(document, document_type, types)
        in_our_names = deepcopy(root)
        dialect.respell(in_our_names, as_theirs=False)
        is_reply = document_type.is_reply(in_our_names)
        if is_reply:
            dialect.respell(root, as_theirs=True)
        found = schema_problems(document, document_type, settings, is_reply=is_reply)
        problems = [dialect.explained(each, is_reply=is_reply) for each in found]
    converted = dialect.to_ours(root)
    is_reply = document_type.is_reply(root)
    problems += tolerated(converted.problems, is_reply)
    problems += _unread(document, document_type, problems)
    return _Parsed(problems, is_reply, extras=converted.extras)


def _edition(message: Model, document_type: DocumentType, path: str) -> Edition | None:
    try:
        return document_type.edition(message, path) if document_type.edition else None
    except Unread:
        return None


def _unread(document: Document, document_type: DocumentType, known: list[Problem]) -> list[Problem]:
    """Find what the official schemas allow and our models have no field for."""
    reported = {(problem.subject, problem.field) for problem in known}
    root = document.root
    own = document_type.own_schema.root
    found = [
        unknown.adding(", which the schema allows but xmltools does not read")
        for unknown in tolerance.unknown_parts(root, own)
        if unknown.subject.tag != TAKEN
    ]
    found += tolerance.repeats(root, own)
    return [each for each in found if (each.subject, each.field) not in reported]


def _refuses(problem: Problem) -> bool:
    """An error that `[rules]` may lower must leave the message whole."""
    return problem.severity is Severity.ERROR and not is_lowerable(problem.rule)


def _settle(binding: Binding, parsed: _Parsed) -> list[Problem]:
    """Add the binder's problems, and keep every value that was refused away from the rules."""
    refused = {(each.subject, each.field) for each in parsed.problems if _refuses(each)}
    new = [each for each in binding.problems if (each.subject, each.field) not in refused]
    problems = parsed.problems + tolerated(new, parsed.is_reply)
    errors = [problem for problem in problems if _refuses(problem)]
    unread = binding.drop_unread()
    for problem in errors:
        if problem.rule in (MISPLACED_ELEMENT, MISPLACED_TEXT):
            continue
        model, field = binding.owner(problem)
        mark_unread(model, field)
        if problem.rule in (UNKNOWN_ELEMENT, UNKNOWN_ATTRIBUTE) and field is None:
            # It may have been meant for any value that seems absent.
            absent = [name for name, value in model.__dict__.items() if value in (None, ())]
            mark_unread(model, *absent)
    if not errors:
        for model, field in unread:
            element, attribute = binding.spot(model, field)
            message = f"<{local_name(element.tag)}> gives no {field}, which xmltools needs"
            problems.append(Problem(element, attribute, message, rule=MISSING_ELEMENT))
    return problems
