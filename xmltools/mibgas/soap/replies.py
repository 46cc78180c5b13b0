"""From an HTTP reply to a message, or to the exception that says why there is none."""

import copy
import re
import warnings
from contextlib import suppress

from lxml import etree

from xmltools.errors import HttpError, InvalidMessage, MessageWarning
from xmltools.findings import Finding
from xmltools.mibgas import documents
from xmltools.mibgas.messages import envelope as soap
from xmltools.mibgas.soap import multipart
from xmltools.mibgas.soap.faults import BadReply, ReplyError, SoapFault, refusal
from xmltools.pipeline.document_types import DocumentType
from xmltools.pipeline.reading import check_document
from xmltools.sending.trace import Trace, TraceRecord
from xmltools.settings import Settings
from xmltools.settings.sizes import passed
from xmltools.wording import listed, quoted
from xmltools.xml.document import Document, Element, local_name
from xmltools.xml.model import M
from xmltools.xml.schema import NoSchema

_TITLE = re.compile(rb"<(?:title|h1)[^>]*>([^<]*)", re.IGNORECASE)
_XOP_INCLUDE = "{http://www.w3.org/2004/08/xop/include}Include"
_RECEIPT = ("{*}RespuestaREMITUrgentMarketMessages", "{*}RespuestaSerie")
_DEALT_WITH = ("missing-namespace", "error-reply")


def fitting(settings: Settings, document_type: DocumentType) -> Settings:
    """A folder of official schemas may be GME's alone. Ours then stand in."""
    try:
        document_type.schema(settings)
    except NoSchema:
        return settings.replace(xsd=None)
    return settings


class Reply:
    """Raises for whatever is not a payload: a fault, an error page, a redirect."""

    def __init__(self, http: TraceRecord, settings: Settings, trace: Trace) -> None:
        self.http, self._service, self._settings, self._trace = http, http.name, settings, trace
        service, status, content_type = http.name, http.status or 0, http.header("Content-Type")
        if len(http.body) > settings.sizes.reply_mb << 20:
            raise BadReply(passed(settings.sizes, "reply_mb", "the reply is larger than {}"))
        data, self.attachments = multipart.split(content_type, http.body)
        try:
            self._document = Document(_in_charset(data, content_type), service, settings.sizes)
            payload = documents.payload(self._document)
        except InvalidMessage as invalid:
            if status == 200 and invalid.findings[0].rule not in ("not-xml", "empty-file"):
                raise self._unreadable(invalid.findings) from None
            raise _error_page(status, data) from None
        self._raise_any_error(payload, status)
        if status != 200 or local_name(self._document.tree.tag).lower() == "html":
            raise _error_page(status, data)
        if payload is None or payload.tag == soap.FAULT:
            raise BadReply(f"the reply to {service} holds no message of MIBGAS")
        self.payload = payload
        for include in list(payload.iter(_XOP_INCLUDE)) if self.attachments else ():
            self._document.remove(include, None)

    def _raise_any_error(self, payload: Element | None, status: int) -> None:
        """A UMM that was refused may be sent again, so its refusal must be the whole answer."""
        tree, name = self._document.tree, "" if payload is None else local_name(payload.tag)
        is_refusal = name in ("Fault", "MensajeErrores")
        if "Umm" in self._service and (not is_refusal or any(map(len, tree.iter(*_RECEIPT)))):
            return
        for fault in tree.iter(soap.FAULT):
            raise refusal(*soap.fault_parts(fault), SoapFault)
        for _, response in documents.stated_errors(tree) if is_refusal or status == 200 else ():
            raise refusal(response.code, response.text, ReplyError)

    def as_file(self) -> bytes:
        """The payload without its envelope, with all that `message` would set aside."""
        alone = copy.deepcopy(self.payload)
        return (
            etree.tostring(alone, encoding="utf-8", xml_declaration=True, with_tail=False) + b"\n"
        )

    def message(self, *expected: type[M], warn: bool = True) -> M:
        settings = fitting(self._settings, documents.BY_ROOT[local_name(self.payload.tag)])
        opener = {str(self._document.tree.tag): documents.open_document}
        try:
            checked = check_document(self._document, opener, settings)
        except InvalidMessage as invalid:
            raise self._unreadable(invalid.findings) from None
        findings = [f for f in checked.findings if f.rule not in _DEALT_WITH or f.is_error]
        message = checked.message
        if message is None:
            raise self._unreadable(findings)
        if not isinstance(message, expected):
            wanted = listed(f"<{documents.BY_MODEL[model].root}>" for model in expected)
            found = local_name(self.payload.tag)
            raise BadReply(f"the reply to {self._service} holds <{found}>, not {wanted}")
        if findings and warn:
            warnings.warn(MessageWarning(findings), stacklevel=4)
        return message

    def attachment(self, size: int | None = None) -> bytes:
        if len(self.attachments) != 1:
            count = len(self.attachments) or "no"
            raise BadReply(f"the reply to {self._service} has {count} attachments, not one")
        if size not in (None, found := len(self.attachments[0])):
            raise BadReply(f"the attachment has {found} bytes, but MIBGAS states {size}")
        return self.attachments[0]

    def _unreadable(self, findings: list[Finding] | tuple[Finding, ...]) -> BadReply:
        lines = [str(finding) for finding in findings if finding.is_error][:10]
        return BadReply("\n".join([f"the reply to {self._service} cannot be read:", *lines]))


def _in_charset(data: bytes, content_type: str) -> bytes:
    """Without a declaration, only the HTTP header can say that a reply is not UTF-8."""
    charset = re.search(r'charset="?((?:iso-8859|windows)-\d+)', content_type, re.IGNORECASE)
    if charset and not data.startswith((b"<?xml", b"\xef\xbb\xbf")):
        with suppress(LookupError, UnicodeError):
            return data.decode(charset[1]).encode()
    return data


def _error_page(status: int, data: bytes) -> HttpError:
    if 300 <= status < 400:
        return HttpError(f"the server redirects (HTTP {status}), which is never followed", status)
    title = _TITLE.search(data[:20_000])
    page = f": {quoted(' '.join(title[1].decode(errors='replace').split()))}" if title else ""
    advice = "; it may not accept your certificate" if status in (401, 403) else ""
    return HttpError(f"the server answers HTTP {status} with no SOAP message{page}{advice}", status)
