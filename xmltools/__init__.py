"""Build, validate and read the messages of Italian and Iberian energy markets."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from xmltools.api.days import Reconciliation as Reconciliation
    from xmltools.api.days import reconcile as reconcile
    from xmltools.api.exports import export as export
    from xmltools.api.exports import rows as rows
    from xmltools.api.messages import from_json as from_json
    from xmltools.api.messages import read as read
    from xmltools.api.messages import to_json as to_json
    from xmltools.api.messages import to_xml as to_xml
    from xmltools.api.messages import validate as validate
    from xmltools.api.messages import write as write
    from xmltools.api.sheets import build as build
    from xmltools.api.sheets import describe as describe
    from xmltools.api.sheets import template as template
    from xmltools.errors import Error as Error
    from xmltools.errors import InvalidMessage as InvalidMessage
    from xmltools.errors import MessageWarning as MessageWarning
    from xmltools.errors import OutputError as OutputError
    from xmltools.errors import UsageError as UsageError
    from xmltools.findings import Finding as Finding
    from xmltools.findings import Place as Place
    from xmltools.findings import Severity as Severity
    from xmltools.pipeline.building import Batch as Batch
    from xmltools.settings import Settings as Settings
    from xmltools.xml.values import Code as Code

# Loaded on first use, so that a command pays only for what it needs.
_HOMES = {
    name: module
    for module, names in {
        "api.days": "Reconciliation reconcile",
        "api.exports": "export rows",
        "api.messages": "from_json read to_json to_xml validate write",
        "api.sheets": "build describe template",
        "errors": "Error InvalidMessage MessageWarning OutputError UsageError",
        "findings": "Finding Place Severity",
        "pipeline.building": "Batch",
        "settings": "Settings",
        "xml.values": "Code",
    }.items()
    for name in names.split()
}

if not TYPE_CHECKING:
    __all__ = sorted(_HOMES)

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'xmltools' has no attribute {name!r}")
        return getattr(import_module(f"xmltools.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return __all__
