"""The one list of all markets. A market is imported when a file or a name asks for it."""

import os
from collections.abc import Callable, Iterator, Mapping
from functools import cache
from importlib import import_module
from types import ModuleType
from typing import TypeVar

from xmltools.errors import UsageError
from xmltools.pipeline.finding_names import CHECKS
from xmltools.pipeline.kinds import DocumentType, Kind, Opener
from xmltools.settings import Settings
from xmltools.wording import choices, quoted

T = TypeVar("T")
ORDERS = "omie-order"

# Each market's module, with what its roots, names, kinds and models' modules start with.
_MARKETS = {
    "xmltools.gme.lts.kinds": ("{urn:XML-LTS}", "lts", "xmltools.gme.lts"),
    "xmltools.gme.mte.kinds": ("{urn:XML-PCE}", "mte", "xmltools.gme.mte"),
    "xmltools.mibgas.documents": ("{http:", "mibgas", "umm", "xmltools.mibgas"),
}


def _markets(hint: str = "") -> Iterator[ModuleType]:
    """The one that the hint points to comes first, so that a search seldom imports another."""
    return map(import_module, sorted(_MARKETS, key=lambda m: not hint.startswith(_MARKETS[m])))


@cache
def _by_name(market: ModuleType) -> dict[str, DocumentType]:
    types = getattr(market, "DOCUMENT_TYPES", None) or [market.DOCUMENT_TYPE]
    return {each.name: each for each in types}


@cache
def _by_root(market: ModuleType) -> dict[str, DocumentType | Opener]:
    return {each.tag: each for each in _by_name(market).values()} | getattr(market, "OPENERS", {})


class _Index(Mapping[str, T]):
    def __init__(self, entries: Callable[[ModuleType], Mapping[str, T]]) -> None:
        self._entries = entries

    def __getitem__(self, key: str) -> T:
        for market in _markets(key):
            if key in self._entries(market):
                return self._entries(market)[key]
        raise KeyError(key)

    def __iter__(self) -> Iterator[str]:
        return (key for market in _markets() for key in self._entries(market))

    def __len__(self) -> int:
        return sum(1 for _ in self)


BY_NAME = _Index(_by_name)
BY_ROOT = _Index(_by_root)


def _types(hint: str) -> Iterator[DocumentType]:
    return (each for market in _markets(hint) for each in _by_name(market).values())


def kinds() -> list[Kind]:
    return list(dict.fromkeys(kind for each in BY_NAME.values() for kind in each.kinds))


def find_sheet(name: str, *, is_request: bool = False) -> tuple[Kind, DocumentType | None]:
    """As `find_kind`, or OMIE's orders, which have columns but no XML."""
    if name == ORDERS:
        return import_module("xmltools.omie.sheet").KIND, None
    return find_kind(name, is_request=is_request)


def find_kind(name: str, *, is_request: bool = False) -> tuple[Kind, DocumentType]:
    if name == ORDERS:
        raise UsageError(f"{name} is no file; `xmltools omie submit` sends such a sheet")
    for document_type in _types(name := str(name)):
        for kind in document_type.kinds:
            if kind.name == name:
                if is_request and not kind.builder:
                    raise UsageError(f"{name} is only read, so it has no sheet")
                return kind, document_type
    known = [kind.name for kind in kinds() if kind.builder or not is_request]
    raise UsageError(f"{quoted(name)} is not a kind; {choices(name, known)}")


def type_of(message: object) -> DocumentType:
    for document_type in _types(type(message).__module__):
        if isinstance(message, document_type.model):
            return document_type
    raise UsageError(
        f"expected a whole message, not {type(message).__name__}; "
        "lts.request() and mte.request() make one of transactions"
    )


@cache
def check_settings(settings: Settings) -> None:
    """What only the markets can tell about the settings."""
    if settings.lts.codes:
        import_module("xmltools.gme.lts.codes").check_overrides(settings)
    if settings.xsd and not os.path.isdir(settings.xsd):  # noqa: PTH112 (Path.is_dir may raise)
        raise UsageError(f"{settings.xsd} is not a folder of schemas")
    if settings.rules:
        known = list(CHECKS)
        for document_type in BY_NAME.values():
            known += (rule.name for rule in document_type.rules)
            if settings.rules.keys() <= set(known):
                return
        for name in settings.rules.keys() - known:
            raise UsageError(f"[rules] has no rule {quoted(name)}; {choices(name, known)}")
