"""file -> XML -> XSD -> typed message -> rules, collecting every finding on the way."""

from copy import deepcopy
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any, Generic, TypeAlias

from typing_extensions import TypeVar

from xmltools import files
from xmltools.errors import InvalidMessage, refusal
from xmltools.files.rules import NO_SCHEMA, UNKNOWN_ROOT, WRONG_NAMESPACE
from xmltools.findings import Finding, Place, Problem, Severity, failed, in_line_order, is_lowerable
from xmltools.pipeline.checking import (
    PARTIAL_MARK,
    adjusted,
    apply_rules,
    schema_problems,
    tolerated,
)
from xmltools.pipeline.dialects import dialect_of, our_name
from xmltools.pipeline.document_types import DocumentType, DocumentTypes, Edition, NotRead, Opener
from xmltools.settings import Settings
from xmltools.wording import listed, nearest, quoted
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

Content = TypeVar("Content", covariant=True, default=Any)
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
) -> Checked:
    """Never raises for a bad document."""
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
    """A file's name and bytes, and the errors about them that `[rules]` has lowered."""
    try:
        return *files.load(source, settings.sizes), []
    except files.AlteredContent as altered:
        findings = adjusted(altered.findings, settings)
        if failed(findings):
            raise
        return altered.findings[0].path or "", altered.data, findings


def check_document(
    document: Document,
    types: DocumentTypes,
    settings: Settings,
    at: datetime | None = None,
    *,
    with_rules: bool = True,
) -> Checked:
    """Raises InvalidMessage if the document is no message at all."""
    document_type, findings = identify(document, types, settings)
    try:
        is_own = document_type.schema(settings) is document_type.own_schema
    except NoSchema as missing:
        raise refusal(NO_SCHEMA, str(missing), document.name) from None
    parse = _by_own_schema if is_own else _by_official_schema
    problems, is_reply, extras = parse(document, document_type, types, settings)
    binding = read_tree(
        document.root, document_type.model, settings, is_valid=is_own and not problems
    )
    for model, element, _ in binding.parts.values() if extras else ():
        set_extra(model, extras.get(element, {}))
    is_damaged = bool(problems or binding.problems or not is_own)
    if is_damaged:
        problems = _settle(binding, problems, is_reply=is_reply)

    def place(model: Model, field: str | None) -> Place:
        return Place(document.name, document.line(*binding.spot(model, field)))

    findings += [
        each.placed(lambda *spot: Place(document.name, document.line(*spot))) for each in problems
    ]
    if with_rules:
        broken = apply_rules(
            binding.message,
            document_type,
            settings,
            at,
            is_reply=is_reply,
            is_damaged=is_damaged,
            is_partial=document.ends_with(PARTIAL_MARK),
        )
        findings += [each.placed(place) for each in broken]
    findings = in_line_order(adjusted(findings, settings))
    has_error = any(f.is_error and f.rule not in document_type.listed_errors for f in findings)
    edition = _edition(binding.message, document_type, document.name)
    if has_error:
        return Checked(document.name, findings, None, edition)
    written_at = document_type.written_at(binding.message)
    market = document_type.market
    return Checked(document.name, findings, binding.message, edition, market, written_at)


def identify(
    document: Document, types: DocumentTypes, settings: Settings
) -> tuple[DocumentType, list[Finding]]:
    """The document's type, and what was found on the way to its message."""
    found = _document_type(document, types, settings)
    return (found, []) if isinstance(found, DocumentType) else found(document, settings)


_Parsed: TypeAlias = tuple[list[Problem], bool, dict[Element, dict[str, str]]]
"""A document's problems, whether it is a reply, and its extra values."""


def _by_own_schema(
    document: Document, document_type: DocumentType, types: DocumentTypes, settings: Settings
) -> _Parsed:
    """Our schema knows our names only, so any others are changed first."""
    validator, has_names = document_type.own_schema.validator, document_type.names(settings)
    is_valid = document.parse(validator)
    may_differ = has_names or (document_type.spellings and not is_valid)
    if may_differ and dialect_of(document_type, settings).respell(document.root, as_theirs=False):
        is_valid = conforms(document.root, validator)
    is_reply = document_type.is_reply(document.root)
    if is_valid:
        return [], is_reply, {}
    _check_market(document, document_type, types)
    return schema_problems(document, document_type, settings, is_reply=is_reply), is_reply, {}


def _by_official_schema(
    document: Document, document_type: DocumentType, types: DocumentTypes, settings: Settings
) -> _Parsed:
    """It judges the document as it is, which is then brought to our form."""
    is_valid = document.parse(document_type.schema(settings).validator)
    root = document.root
    dialect, problems = dialect_of(document_type, settings), []
    if not is_valid:
        _check_market(document, document_type, types)
        dialect.respell(ours := deepcopy(root), as_theirs=False)
        if is_reply := document_type.is_reply(ours):
            dialect.respell(root, as_theirs=True)
        found = schema_problems(document, document_type, settings, is_reply=is_reply)
        problems = [dialect.explained(each, is_reply=is_reply) for each in found]
    converted = dialect.to_ours(root)
    is_reply = document_type.is_reply(root)
    problems += tolerated(converted.problems, is_reply)
    return problems + _unread(document, document_type, problems), is_reply, converted.extras


def _edition(message: Model, document_type: DocumentType, path: str) -> Edition | None:
    try:
        return document_type.edition(message, path) if document_type.edition else None
    except Unread:
        return None


def _unread(document: Document, document_type: DocumentType, known: list[Problem]) -> list[Problem]:
    """What the official schemas allow and our models have no field for."""
    reported = {(problem.subject, problem.field) for problem in known}
    root, own = document.root, document_type.own_schema.root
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


def _settle(binding: Binding, problems: list[Problem], *, is_reply: bool) -> list[Problem]:
    """Add the binder's problems, and keep every value that was refused away from the rules."""
    refused = {(p.subject, p.field) for p in problems if _refuses(p)}
    problems += tolerated(
        (p for p in binding.problems if (p.subject, p.field) not in refused), is_reply
    )
    errors = [problem for problem in problems if _refuses(problem)]
    unread = binding.drop_unread()
    for problem in errors:
        if problem.rule not in (MISPLACED_ELEMENT, MISPLACED_TEXT):
            model, field = binding.owner(problem)
            mark_unread(model, field)
            if problem.rule in (UNKNOWN_ELEMENT, UNKNOWN_ATTRIBUTE) and field is None:
                # It may have been meant for any value that seems absent.
                mark_unread(model, *(n for n, v in model.__dict__.items() if v in (None, ())))
    if not errors:
        for model, field in unread:
            element, attribute = binding.spot(model, field)
            message = f"<{local_name(element.tag)}> gives no {field}, which xmltools needs"
            problems.append(Problem(element, attribute, message, rule=MISSING_ELEMENT))
    return problems


def _check_market(document: Document, document_type: DocumentType, types: DocumentTypes) -> None:
    """Markets that share a root's name are easily given each other's namespace."""
    names = {local_name(tag) for tag in {element.tag for element in document.root.iter()}}
    if (
        document_type.market != document_type.name
        or names <= document_type.own_schema.outline.names
    ):
        return
    for other in (types[tag] for tag in types if local_name(tag) == document_type.root):
        if isinstance(other, DocumentType) and names <= other.own_schema.outline.names:
            message = (
                f"<{document_type.root}> has the namespace of {document_type.name.upper()} but "
                f"the content of {other.name.upper()}; expected xmlns={quoted(other.namespace)}"
            )
            raise refusal(WRONG_NAMESPACE, message, document.name, document.root_line)


def _document_type(
    document: Document, types: DocumentTypes, settings: Settings
) -> DocumentType | Opener:
    tag = document.root_tag()
    if tag in types:
        return types[tag]
    name = local_name(tag)
    for market in {each.market for each in types.values() if isinstance(each, DocumentType)}:
        if (ours := tag.removesuffix(name) + our_name(name, market, settings)) in types:
            return types[ours]
    readable = [known for known in types if not isinstance(types[known], NotRead)]
    qualified = [known for known in readable if known.startswith("{")]
    namespaces = [known[1:].partition("}")[0] for known in qualified if local_name(known) == name]
    if not namespaces:
        if any(known.removesuffix(local_name(known)) + name == tag for known in qualified):
            # A message whose first tag is damaged must not be left out of a folder as other XML.
            document.tree  # noqa: B018 (It raises InvalidMessage.)
        meant = nearest(name, map(local_name, qualified))
        advice = (
            f"did you mean <{meant}>?" if meant else "expected GME's <Message>, or one of MIBGAS"
        )
        message = f"<{name[:60]}> is no message that xmltools knows; {advice}"
        raise refusal(UNKNOWN_ROOT, message, document.name, document.root_line)
    found = f"the namespace {quoted(tag[1:].partition('}')[0])}" if tag != name else "no namespace"
    message = f"<{name}> has {found}; expected xmlns={listed(map(quoted, namespaces))}"
    raise refusal(WRONG_NAMESPACE, message, document.name, document.root_line)
