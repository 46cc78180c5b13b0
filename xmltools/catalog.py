"""The one list of all markets. A market is imported when a file or a name asks for it."""

import os
from collections.abc import Callable, Iterator, Mapping
from functools import cache
from typing import Any, TypeVar

from xmltools.errors import UsageError
from xmltools.files.rules import FILE_RULES
from xmltools.findings import Rulebook
from xmltools.pipeline.document_types import DocumentType
from xmltools.pipeline.kinds import MessageKind
from xmltools.pipeline.market import Market
from xmltools.settings import Settings
from xmltools.sheets.rules import SHEET_RULES
from xmltools.tables.columns import Kind, ObjectKind
from xmltools.wording import choices, quoted
from xmltools.xml.rules import SCHEMA_RULES

T = TypeVar("T")


def _lts() -> Market[Any]:
    from xmltools.gme.lts.declaration import MARKET

    return MARKET


def _mte() -> Market[Any]:
    from xmltools.gme.mte.declaration import MARKET

    return MARKET


def _mibgas() -> Market[Any]:
    from xmltools.mibgas.declaration import MARKET

    return MARKET


def _omie() -> Market[Any]:
    from xmltools.omie.declaration import MARKET

    return MARKET


_HINTS = {
    _lts: ("xmltools.gme.lts", "lts", "{urn:XML-LTS}"),
    _mte: ("xmltools.gme.mte", "mte", "{urn:XML-PCE}"),
    _mibgas: ("xmltools.mibgas", "mibgas", "umm", "remit", "{http:"),
    _omie: ("xmltools.omie", "omie"),
}
"""For each market, what the names of its modules, kinds and root tags start with."""


def markets(hint: str = "") -> Iterator[Market[Any]]:
    """Yield all, first the one that the hint points to. So a search seldom imports another."""
    for load_market in sorted(_HINTS, key=lambda each: not hint.startswith(_HINTS[each])):
        yield load_market()


def market_named(name: str) -> Market[Any]:
    """Find a market that is known to exist."""
    return next(market for market in markets(name) if market.name == name)


def market_of_root(tag: str) -> Market[Any] | None:
    """Find the market whose files have this root element."""
    return next((market for market in markets(tag) if tag in market.roots), None)


@cache
def market_of_kind(name: str) -> Market[Any]:
    """Find the market that has a kind of rows. Raises UsageError."""
    kind, _ = find_kind(name)
    return next(market for market in markets(name) if kind in dict(_kinds_of(market)))


@cache
def _types_by_name(market: Market[Any]) -> dict[str, DocumentType]:
    return {each.name: each for each in market.document_types}


class _Index(Mapping[str, T]):
    """The entries of all markets. A lookup imports only the markets that it has to search."""

    def __init__(self, entries: Callable[[Market[Any]], Mapping[str, T]]) -> None:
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


BY_NAME = _Index(_types_by_name)
BY_ROOT = _Index(lambda market: market.roots)


def _kinds_of(market: Market[Any]) -> Iterator[tuple[Kind, DocumentType | None]]:
    for document_type in market.document_types:
        for held in document_type.kinds:
            yield held, document_type
    for kind in market.kinds:
        yield kind, None


def _kinds(hint: str = "") -> Iterator[tuple[Kind, DocumentType | None]]:
    for market in markets(hint):
        yield from _kinds_of(market)


def kinds() -> list[Kind]:
    return list(dict.fromkeys(kind for kind, _ in _kinds()))


def find_kind(name: str, *, is_sheet: bool = False) -> tuple[Kind, DocumentType | None]:
    """A kind, and the document type that holds it, if any does."""
    name = str(name)
    for kind, document_type in _kinds(name):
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
        raise UsageError(f"{name} is not a file; `xmltools {kind.command}` {does}")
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
    makers = "lts.request() and mte.request()"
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
    if settings.lts.model_fields_set:
        from xmltools.gme.lts.codes import check_overrides

        check_overrides(settings)
    if settings.xsd and not os.path.isdir(settings.xsd):  # noqa: PTH112 (Path.is_dir may raise)
        raise UsageError(f"{settings.xsd} is not a folder of schemas")
    for name in settings.rules:
        if name not in rule_names():
            advice = choices(name, dict.fromkeys(rule_names()))
            raise UsageError(f"[rules] has no rule {quoted(name)}; {advice}")
