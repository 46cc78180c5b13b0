"""What the sandbox sends: envelopes, faults and attachments."""

import secrets
from xml.sax.saxutils import escape

from xmltools.mibgas import documents
from xmltools.mibgas.messages import envelope as soap
from xmltools.mibgas.messages.basics import NAMESPACE
from xmltools.sandbox.https import XML, Answer
from xmltools.settings import Settings
from xmltools.xml.model import Model
from xmltools.xml.writer import serialize

_SETTINGS = Settings()


class Fault(Exception):
    def __init__(self, code: str, text: str) -> None:
        self.code, self.text = code, text

    def answer(self) -> Answer:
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


def answer(service: str, message: Model, attachment: bytes | None = None) -> Answer:
    kind, wrapper = documents.BY_MODEL[type(message)], service.removeprefix("Servicio")
    content = serialize(message, kind.root, NAMESPACE, "utf-8", _SETTINGS).partition(b"\n")[2]
    if wrapper != kind.root:
        content = f'<{wrapper} xmlns="{NAMESPACE}">'.encode() + content + f"</{wrapper}>".encode()
    if attachment is None:
        return Answer(200, _envelope(content))
    boundary = secrets.token_hex()
    parts = [
        ("envelope", XML, _envelope(content)),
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
