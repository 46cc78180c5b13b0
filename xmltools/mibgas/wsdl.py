"""The services' addresses, actions and wrappers, as zeep reads them from a WSDL."""

from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any, cast

import zeep
from lxml import etree
from zeep.wsdl import Document
from zeep.wsdl.bindings import Soap11Binding

from xmltools.errors import UsageError
from xmltools.mibgas import soap
from xmltools.mibgas.transport import LocalFiles
from xmltools.xml.document import Element, parser
from xmltools.xml.schema import OWN_SCHEMAS


@dataclass(frozen=True)
class Operation:
    address: str
    _input: Any

    def request(self, payload: bytes | None) -> tuple[Element, dict[str, str]]:
        """The envelope and the HTTP headers. The payload is ours, already validated."""
        content = self._input.body and self._input.body.type
        elements = getattr(content, "elements", [])
        made = self._input.serialize(**{name: zeep.xsd.SkipValue for name, _ in elements})
        body = soap.body(made.content)
        assert body is not None
        headers = {"Content-Type": "text/xml; charset=utf-8", **made.headers}
        if payload is None:
            return made.content, headers
        if len(body) and body[0].tag == etree.fromstring(payload, parser()).tag:
            body.clear()
        # Moving an element in would rewrite its prefixes, so it goes in as text.
        (body[0] if len(body) else body).text = "PAYLOAD"
        before, _, after = etree.tostring(made.content).rpartition(b"PAYLOAD")
        return etree.fromstring(
            before + payload.partition(b"?>")[2].strip() + after, parser()
        ), headers


class Wsdl:
    def __init__(self, path: Path) -> None:
        self._path = path
        try:
            reader: Any = LocalFiles(path.parent)
            document: Any = Document(str(path), reader, settings=zeep.Settings(forbid_dtd=True))
        except OSError as cause:
            raise UsageError(f"cannot read {cause.filename}: {cause.strerror}") from None
        # zeep meets a broken WSDL with whatever its parsers happen to raise.
        except Exception as cause:
            raise UsageError(f"{path} is not a usable WSDL: {cause}") from None
        self._operations = {
            _key(name): Operation(port.binding_options["address"], operation.input)
            for service in document.services.values()
            for port in service.ports.values()
            if isinstance(port.binding, Soap11Binding)
            for name, operation in cast(Any, port.binding).all().items()
        }
        if not self._operations:
            raise UsageError(f"{path} describes no SOAP 1.1 service")

    @property
    def address(self) -> str:
        return next(iter(self._operations.values())).address

    def operation(self, service: str) -> Operation:
        if _key(service) not in self._operations:
            raise UsageError(f"{self._path} has no operation {service}")
        return self._operations[_key(service)]


def _key(service: str) -> str:
    return service.casefold().removeprefix("servicio")


@lru_cache(maxsize=8)
def load_wsdl(path: Path | None) -> Wsdl:
    return Wsdl(path or OWN_SCHEMAS / "mibgas" / "services.wsdl")
