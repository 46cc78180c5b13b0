"""The services' addresses, actions and wrappers, as zeep reads them from a WSDL."""

import re
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import zeep
from lxml import etree
from zeep.wsdl import Document
from zeep.wsdl.bindings import Soap11Binding

from xmltools.errors import UsageError
from xmltools.mibgas.messages import envelope as soap
from xmltools.xml.document import Element, local_name, parser
from xmltools.xml.schema import OWN_SCHEMAS


@dataclass(frozen=True)
class Operation:
    """One service of the WSDL."""

    address: str
    _input: Any

    def request(self, payload: bytes | None) -> tuple[Element, dict[str, str]]:
        """Make the envelope and the HTTP headers. The payload is ours, already validated."""
        wrapper = self._input.body
        root = etree.fromstring(payload, parser()) if payload else None
        is_bare = root is not None and wrapper is not None and wrapper.qname == root.tag
        content = getattr(wrapper, "type", None)
        skipped = {name: zeep.xsd.SkipValue for name, _ in getattr(content, "elements", [])}
        if is_bare:
            # zeep insists on a bare payload's attributes, though the element is replaced below.
            skipped |= {name: "0" for name, _ in getattr(content, "attributes", [])}
        made = self._input.serialize(**skipped)
        body = soap.body(made.content)
        assert body is not None
        headers = {"Content-Type": "text/xml; charset=utf-8", **made.headers}
        if root is None:
            return made.content, headers
        if is_bare:
            body.clear()
        if len(body) == 0:
            holder = body
            parts = [root]
        else:
            holder, parts = _placed(body[0], wrapper, root)
        # Moving an element in would rewrite its prefixes, so it goes in as text.
        holder.text = "PAYLOAD"
        before, _, after = etree.tostring(made.content).rpartition(b"PAYLOAD")
        data = b"".join(etree.tostring(part) for part in parts)
        return etree.fromstring(before + data + after, parser()), headers


def _placed(wrapper: Element, declared: Any, payload: Element) -> tuple[Element, list[Element]]:
    """Find the payload's parent, and what goes in it.

    The wrapper may declare a child such as `in0`, which holds the payload or replaces it.
    """
    children = [child for _, child in getattr(declared.type, "elements", [])]
    name = getattr(children[0], "qname", None) if len(children) == 1 else None
    if name is None or name.localname == local_name(payload.tag):
        return wrapper, [payload]
    inner = [getattr(each, "qname", None) for _, each in getattr(children[0].type, "elements", [])]
    if len(inner) == 1 and (inner[0] is None or inner[0].localname == local_name(payload.tag)):
        return etree.SubElement(wrapper, name), [payload]
    return etree.SubElement(wrapper, name, dict(payload.attrib)), list(payload)


class _LocalFiles(zeep.Transport):
    """What a WSDL imports from an address is looked for in its own folder, and never fetched."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def load(self, url: str) -> bytes:
        if urlsplit(url).scheme in ("http", "https"):
            name = re.split("[/=]", url)[-1]
            return (self._folder / name).read_bytes()
        return Path(url).read_bytes()

    def __del__(self) -> None:
        """zeep would close a session, and this transport has none."""


@dataclass(frozen=True)
class Wsdl:
    """The SOAP 1.1 services that a WSDL file describes."""

    path: Path
    _operations: dict[str, Operation]

    @property
    def address(self) -> str:
        """The address of the first service."""
        return next(iter(self._operations.values())).address

    def operation(self, service: str) -> Operation:
        """Find an operation by its name, in any case, with or without `Servicio`."""
        if _key(service) not in self._operations:
            raise UsageError(f"{self.path} has no operation {service}")
        return self._operations[_key(service)]


def _key(service: str) -> str:
    return service.casefold().removeprefix("servicio")


@lru_cache(maxsize=8)
def load_wsdl(path: Path | None) -> Wsdl:
    """Read the official WSDL at this path, or else ours."""
    path = path or OWN_SCHEMAS / "mibgas" / "services.wsdl"
    try:
        reader: Any = _LocalFiles(path.parent)
        document: Any = Document(str(path), reader, settings=zeep.Settings(forbid_dtd=True))
    except OSError as cause:
        raise UsageError(f"cannot read {cause.filename}: {cause.strerror}") from None
    # For a broken WSDL, zeep raises exceptions of any type.
    except Exception as cause:
        raise UsageError(f"{path} is not a usable WSDL: {cause}") from None
    operations = {}
    for service in document.services.values():
        for port in service.ports.values():
            binding: Any = port.binding
            if isinstance(port.binding, Soap11Binding):
                for name, operation in binding.all().items():
                    address = port.binding_options["address"]
                    operations[_key(name)] = Operation(address, operation.input)
    if not operations:
        raise UsageError(f"{path} describes no SOAP 1.1 service")
    return Wsdl(path, operations)
