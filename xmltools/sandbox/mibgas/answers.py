"""The sandbox's side of SOAP: it reads requests, and writes envelopes, faults and attachments."""

import copy
import secrets
from pathlib import Path
from typing import Any

from lxml import etree
from lxml.builder import ElementMaker

from xmltools.errors import InvalidMessage
from xmltools.mibgas import message_types
from xmltools.mibgas.messages import envelope as soap
from xmltools.mibgas.messages.basics import NAMESPACE
from xmltools.pipeline.document_types import DocumentType
from xmltools.pipeline.reading import check_document
from xmltools.pipeline.writing import render
from xmltools.sandbox.https import XML, Answer
from xmltools.settings import Settings
from xmltools.xml.document import Document, Element, parser
from xmltools.xml.model import Model

_SOAP = ElementMaker(namespace=soap.NAMESPACE, nsmap={"s": soap.NAMESPACE})
_GAS = ElementMaker(namespace=NAMESPACE, nsmap={None: NAMESPACE})


class FaultReply(Exception):
    """Raised to answer a request with a SOAP fault."""

    def __init__(self, code: str, text: str) -> None:
        self.code = code
        self.text = text

    def answer(self) -> Answer:
        """Make the HTTP answer."""
        fault = _SOAP.Fault()
        code = etree.SubElement(fault, "faultcode", nsmap={"gas": NAMESPACE})
        code.text = self.code if self.code.startswith("M-") else f"gas:{self.code}"
        etree.SubElement(fault, "faultstring").text = self.text
        return Answer(500, _envelope(fault))


def _envelope(content: Element) -> bytes:
    envelope = _SOAP.Envelope(_SOAP.Body(content))
    return etree.tostring(envelope, encoding="UTF-8", xml_declaration=True)


class Codec:
    """Reads and writes messages in the form of a folder of schemas, or else in ours."""

    def __init__(self, xsd: Path | None = None) -> None:
        self._settings = Settings(xsd=xsd, rules={"missing-namespace": "error"})

    def request(self, body: bytes, model: type[Model] | None) -> Any:
        """Read the request's message, which must be of that model. None if it takes none."""
        document = Document(body, "request")
        payload = message_types.payload(document, self._settings)
        if payload is None and model is None:
            return None
        if payload is not None and model is not None:
            message = self._message(document, payload, message_types.BY_MODEL[model])
            if isinstance(message, model):
                return message
        raise FaultReply("ErrorParametros", "The wrapper does not hold what the service takes.")

    def _message(self, document: Document, payload: Element, expected: DocumentType) -> Any:
        settings = message_types.settings_for(self._settings, expected)
        # Our reader accepts other spellings. A real server accepts only its schema's.
        unsigned = copy.deepcopy(payload)
        unsigned[:] = [child for child in unsigned if child.tag != soap.SIGNATURE]
        validator = expected.schema(settings).validator
        is_expected = message_types.name_of(payload, settings) == expected.root
        if is_expected and not validator.validate(unsigned):
            raise FaultReply("Client", next(iter(validator.error_log)).message)
        try:
            openers = {soap.ENVELOPE: message_types.open_document}
            checked = check_document(document, openers, settings, with_rules=False)
        except InvalidMessage as invalid:
            raise FaultReply("Client", str(invalid)) from None
        if checked.message is None:
            raise FaultReply("Client", "\n".join(map(str, checked.findings)))
        return checked.message

    def answer(self, service: str, message: Model, attachment: bytes | None = None) -> Answer:
        """Put the message in its wrapper and envelope, with any file as a MIME part."""
        document_type = message_types.BY_MODEL[type(message)]
        settings = message_types.settings_for(self._settings, document_type)
        content = etree.fromstring(render(message, document_type, settings).data, parser())
        wrapper = service.removeprefix("Servicio")
        if wrapper != document_type.root:
            content = _GAS(wrapper, content)
        envelope = _envelope(content)
        return Answer(200, envelope) if attachment is None else _multipart(envelope, attachment)


def _multipart(envelope: bytes, attachment: bytes) -> Answer:
    boundary = secrets.token_hex()
    parts = [
        ("envelope", XML, envelope),
        ("file", "application/octet-stream", attachment),
    ]
    pieces = []
    for name, content_type, data in parts:
        head = f"--{boundary}\r\nContent-Type: {content_type}\r\nContent-ID: <{name}>\r\n"
        pieces += [f"{head}Content-Transfer-Encoding: binary\r\n\r\n".encode(), data, b"\r\n"]
    related = f'multipart/related; type="text/xml"; start="<envelope>"; boundary="{boundary}"'
    return Answer(
        200, b"".join([*pieces, f"--{boundary}--\r\n".encode()]), {"Content-Type": related}
    )
