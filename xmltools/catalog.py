"""The one list of all markets. A market is imported when a file or a name asks for it."""

import os
from collections.abc import Callable, Iterator, Mapping
from functools import cache
from importlib import import_module
from typing import TypeVar

from xmltools.errors import UsageError
from xmltools.files.rules import FILE_RULES
from xmltools.findings import Rulebook
from xmltools.gme import PLATFORMS
from xmltools.pipeline.document_types import DocumentType, Opener
from xmltools.pipeline.kinds import MessageKind
from xmltools.pipeline.market import Market
from xmltools.settings import Settings
from xmltools.sheets.rules import SHEET_RULES
from xmltools.tables.columns import Kind, ObjectKind
from xmltools.wording import choices, quoted
from xmltools.xml.rules import SCHEMA_RULES

T = TypeVar("T")

# Each market's package, with what its roots, names and kinds start with.
_PACKAGES = {
    **{f"xmltools.gme.{name}": (name, *roots) for name, roots in PLATFORMS.items()},
    "xmltools.mibgas": ("{http:", "mibgas", "umm", "remit"),
    "xmltools.omie": ("omie",),
}


def markets(hint: str = "") -> Iterator[Market]:
    """The one that the hint points to comes first, so that a search seldom imports another."""
    for package in sorted(_PACKAGES, key=lambda p: not hint.startswith((p, *_PACKAGES[p]))):
        yield import_module(f"{package}.declaration").MARKET


@cache
def _by_name(market: Market) -> dict[str, DocumentType]:
    return {each.name: each for each in market.document_types}


@cache
def _by_root(market: Market) -> dict[str, DocumentType | Opener]:
    return {**{each.tag: each for each in market.document_types}, **market.openers}


class _Index(Mapping[str, T]):
    def __init__(self, entries: Callable[[Market], Mapping[str, T]]) -> None:
        self._entries = entries

    def __getitem__(self, key: str) -> T:
        for market in markets(key):
            if key in self._entries(market):
                return self._entries(market)[key]
        raise KeyError(key)

    def __iter__(self) -> Iterator[str]:
        return (key for market in markets() for key in self._entries(market))

    def __len__(self) -> int:
        return sum(1 for _ in self)


BY_NAME = _Index(_by_name)
BY_ROOT = _Index(_by_root)


def _kinds(hint: str = "") -> Iterator[tuple[Kind, DocumentType | None]]:
    for market in markets(hint):
        yield from ((kind, each) for each in market.document_types for kind in each.kinds)
        yield from ((kind, None) for kind in market.kinds)


def kinds() -> list[Kind]:
    return list(dict.fromkeys(kind for kind, _ in _kinds()))


def find_kind(name: str, *, is_sheet: bool = False) -> tuple[Kind, DocumentType | None]:
    """A kind, and the document type that holds it, if any does."""
    for kind, document_type in _kinds(name := str(name)):
        if kind.name == name:
            if is_sheet and not kind.is_sheet:
                raise UsageError(f"{name} is only read, so it has no sheet")
            return kind, document_type
    known = [kind.name for kind in kinds() if kind.is_sheet or not is_sheet]
    raise UsageError(f"{quoted(name)} is not a kind; {choices(name, known)}")


def find_message_kind(name: str, *, is_sheet: bool = False) -> tuple[MessageKind, DocumentType]:
    """As `find_kind`, for the kinds that XML files hold."""
    kind, document_type = find_kind(name, is_sheet=is_sheet)
    if document_type is None or not isinstance(kind, MessageKind):
        does = "sends such a sheet" if kind.is_sheet else "gives such rows"
        raise UsageError(f"{name} is no file; `xmltools {kind.command}` {does}")
    return kind, document_type


def object_kinds(value: object) -> list[ObjectKind]:
    """The kinds that can show an object which a client returned. The first is the usual one."""
    market = next(markets(type(value).__module__))
    return [k for k in market.kinds if isinstance(k, ObjectKind) and isinstance(value, k.model)]


def type_of(message: object) -> DocumentType:
    for market in markets(type(message).__module__):
        for document_type in market.document_types:
            if isinstance(message, document_type.model):
                return document_type
    makers = " and ".join(f"{name}.request()" for name in PLATFORMS)
    raise UsageError(
        f"expected a whole message, not {type(message).__name__}; {makers} make one of transactions"
    )


def rulebooks() -> Iterator[Rulebook]:
    """Yield the rulebooks of all findings but the checks of messages. Markets load as needed."""
    yield from (FILE_RULES, SCHEMA_RULES, SHEET_RULES)
    for market in markets():
        yield from market.rulebooks


def rule_names() -> Iterator[str]:
    """Yield the name of every finding. One that is found early imports no other market."""
    for rulebook in (FILE_RULES, SCHEMA_RULES, SHEET_RULES):
        yield from (rule.name for rule in rulebook.rules)
    for market in markets():
        for document_type in market.document_types:
            yield from (rule.name for rule in document_type.rules)
        for rulebook in market.rulebooks:
            yield from (rule.name for rule in rulebook.rules)


@cache
def check_settings(settings: Settings) -> None:
    """What only the markets can tell about the settings."""
    # Not the clients' tables, which the clients check: `validate` should not import them.
    for name in PLATFORMS:
        if getattr(settings, name).model_fields_set:
            next(markets(name)).check_settings(settings)
    if settings.xsd and not os.path.isdir(settings.xsd):  # noqa: PTH112 (Path.is_dir may raise)
        raise UsageError(f"{settings.xsd} is not a folder of schemas")
    for name in settings.rules:
        if name not in rule_names():
            advice = choices(name, dict.fromkeys(rule_names()))
            raise UsageError(f"[rules] has no rule {quoted(name)}; {advice}")
