"""The sandbox's side of SOAP: it reads requests, and writes envelopes, faults and attachments."""

import copy
import secrets
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape

from xmltools.errors import InvalidMessage
from xmltools.mibgas import documents
from xmltools.mibgas.messages import envelope as soap
from xmltools.mibgas.messages.basics import NAMESPACE
from xmltools.mibgas.soap.replies import fitting
from xmltools.pipeline.reading import check_document
from xmltools.pipeline.writing import render
from xmltools.sandbox.https import XML, Answer
from xmltools.settings import Settings
from xmltools.xml.document import Document
from xmltools.xml.model import Model


class FaultReply(Exception):
    """Raised to answer a request with a SOAP fault."""

    def __init__(self, code: str, text: str) -> None:
        self.code, self.text = code, text

    def answer(self) -> Answer:
        """The fault as an HTTP answer."""
        fault = (
            f'<s:Fault><faultcode xmlns:gas="{NAMESPACE}">'
            f"{'' if self.code.startswith('M-') else 'gas:'}{escape(self.code)}</faultcode>"
            f"<faultstring>{escape(self.text)}</faultstring></s:Fault>"
        )
        return Answer(500, _envelope(fault.encode()))


def _envelope(content: bytes) -> bytes:
    start = (
        f'<?xml version="1.0" encoding="UTF-8"?>\n<s:Envelope xmlns:s="{soap.NAMESPACE}"><s:Body>'
    )
    return start.encode() + content + b"</s:Body></s:Envelope>"


class Codec:
    """Reads and writes messages in the form of a folder of schemas, or else in ours."""

    def __init__(self, xsd: Path | None = None) -> None:
        self._settings = Settings(xsd=xsd, rules={"missing-namespace": "error"})

    def request(self, body: bytes, model: type[Model] | None) -> Any:
        """The request's message, which must be of that model. None for a service without one."""
        document, message = Document(body, "request"), None
        payload = documents.payload(document, self._settings)
        if payload is not None and model is not None:
            document_type = documents.BY_MODEL[model]
            settings = fitting(self._settings, document_type)
            # Our reader accepts other spellings. A real server accepts only its schema's.
            unsigned = copy.deepcopy(payload)
            unsigned[:] = [child for child in unsigned if child.tag != soap.SIGNATURE]
            validator = document_type.schema(settings).validator
            is_expected = documents.name_of(payload, settings) == document_type.root
            if is_expected and not validator.validate(unsigned):
                raise FaultReply("Client", next(iter(validator.error_log)).message)
            try:
                openers = {soap.ENVELOPE: documents.open_document}
                checked = check_document(document, openers, settings, with_rules=False)
            except InvalidMessage as invalid:
                raise FaultReply("Client", str(invalid)) from None
            if (message := checked.message) is None:
                raise FaultReply("Client", "\n".join(map(str, checked.findings)))
        if not (isinstance(message, model) if model else payload is None):
            raise FaultReply("ErrorParametros", "The wrapper does not hold what the service takes.")
        return message

    def answer(self, service: str, message: Model, attachment: bytes | None = None) -> Answer:
        """The message in its wrapper and envelope, with any file as a MIME part."""
        document_type, wrapper = documents.BY_MODEL[type(message)], service.removeprefix("Servicio")
        data = render(message, document_type, fitting(self._settings, document_type))[0]
        content = data.partition(b"\n")[2]
        if wrapper != document_type.root:
            content = f'<{wrapper} xmlns="{NAMESPACE}">{content.decode()}</{wrapper}>'.encode()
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
