"""The one list of all markets. A market is imported when a file or a name asks for it."""

from collections.abc import Iterator, Mapping
from functools import cache
from importlib import import_module

from xmltools.errors import UsageError
from xmltools.findings import choices, quoted
from xmltools.pipeline.checks import CHECKS
from xmltools.pipeline.kinds import DocumentType, Kind
from xmltools.settings import Settings

# A market's name, the tag of its root element, and the module with its DOCUMENT_TYPE.
_MARKETS = (
    ("lts", "{urn:XML-LTS}Message", "xmltools.gme.lts.kinds"),
    ("mte", "{urn:XML-PCE}Message", "xmltools.gme.mte.kinds"),
)


class _Index(Mapping[str, DocumentType]):
    def __init__(self, modules: dict[str, str]) -> None:
        self._modules = modules

    def __getitem__(self, key: str) -> DocumentType:
        return _load(self._modules[key])

    def __iter__(self) -> Iterator[str]:
        return iter(self._modules)

    def __len__(self) -> int:
        return len(self._modules)


@cache
def _load(module: str) -> DocumentType:
    document_type: DocumentType = import_module(module).DOCUMENT_TYPE
    return document_type


BY_NAME = _Index({name: module for name, _, module in _MARKETS})
BY_ROOT = _Index({tag: module for _, tag, module in _MARKETS})


def kinds() -> list[Kind]:
    return [kind for document_type in BY_NAME.values() for kind in document_type.kinds]


def find_kind(name: str, *, is_request: bool = False) -> tuple[Kind, DocumentType]:
    document_type = BY_NAME.get(name.partition("-")[0])
    for kind in document_type.kinds if document_type else ():
        if kind.name == name and document_type:
            if is_request and not kind.builder:
                raise UsageError(f"{name} is what the exchange sends, so it has no sheet")
            return kind, document_type
    known = [kind.name for kind in kinds() if kind.builder or not is_request]
    raise UsageError(f"{quoted(name)} is not a kind; {choices(name, known)}")


def type_of(message: object) -> DocumentType:
    for document_type in BY_NAME.values():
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
    if settings.xsd and not settings.xsd.is_dir():
        raise UsageError(f"{settings.xsd} is not a folder of schemas")
    if settings.rules:
        known = [*CHECKS, *(rule.name for each in BY_NAME.values() for rule in each.rules)]
        for name in settings.rules.keys() - known:
            raise UsageError(f"[rules] has no rule {quoted(name)}; {choices(name, known)}")
