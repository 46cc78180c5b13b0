"""From an HTTP reply to a message, or to the exception that says why there is none."""

import copy
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Self

from lxml import etree

from xmltools.errors import HttpError, InvalidMessage, MessageWarning
from xmltools.files.rules import EMPTY_FILE, MISSING_NAMESPACE, NOT_XML
from xmltools.findings import Finding
from xmltools.mibgas import message_types
from xmltools.mibgas.faults import BadReply, ReplyError, SoapFault, refusal
from xmltools.mibgas.messages import envelope as soap
from xmltools.net import multipart
from xmltools.net.trace import Trace, TraceRecord
from xmltools.pipeline.reading import check_document
from xmltools.settings import Settings
from xmltools.settings.sizes import passed
from xmltools.wording import listed, quoted
from xmltools.xml.document import Document, Element, local_name
from xmltools.xml.model import M

_TITLE = re.compile(rb"<(?:title|h1)[^>]*>([^<]*)", re.IGNORECASE)
_XOP_INCLUDE = "{http://www.w3.org/2004/08/xop/include}Include"
_RECEIPT = ("RespuestaREMITUrgentMarketMessages", "RespuestaSerie")
# How Xerces and libxml2 word a fault against a schema.
_SCHEMA_FAULT = re.compile(r"\bcvc-|is not expected|Missing child element|is required but missing")
_HANDLED_ELSEWHERE = (MISSING_NAMESPACE, "error-reply")


class Reply:
    """An HTTP reply, which `read` takes apart."""

    _document: Document

    def __init__(self, http: TraceRecord, settings: Settings, trace: Trace) -> None:
        self.http = http
        self.attachments: list[bytes] = []
        self._service = http.name
        self._settings = settings
        self._trace = trace
        self._payload: Element | None = None
        self._is_kept = False

    @classmethod
    def read(cls, http: TraceRecord, settings: Settings, trace: Trace) -> Self:
        """Take a reply apart. A fault, an error page or a redirect raises."""
        if len(http.body) > settings.sizes.reply_mb << 20:
            raise BadReply(passed(settings.sizes, "reply_mb", "the reply is larger than {}"))
        reply = cls(http, settings, trace)
        with reply.kept_if_bad():
            reply._parse(http.status or 0)
        return reply

    def _parse(self, status: int) -> None:
        try:
            data, self.attachments = multipart.split(self.http)
        except ValueError as cause:
            raise BadReply(str(cause)) from None
        try:
            self._document = Document(data, self._service, self._settings.sizes)
            self._payload = message_types.payload(self._document, self._settings)
        except InvalidMessage as invalid:
            is_xml = invalid.findings[0].rule not in (NOT_XML, EMPTY_FILE)
            if status == 200 and is_xml:
                raise self._unreadable(invalid.findings) from None
            raise self._error_page(status, data) from None
        self._raise_any_error(status)
        if status != 200 or local_name(self._document.tree.tag).lower() == "html":
            raise self._error_page(status, data)
        if self.attachments:
            for include in list(self._document.tree.iter(_XOP_INCLUDE)):
                self._document.remove(include, None)

    @contextmanager
    def kept_if_bad(self) -> Iterator[None]:
        """If the block raises BadReply, save the reply, and name its file in the error."""
        try:
            yield
        except BadReply as failure:
            if not self._is_kept:
                self._is_kept = True
                self._trace.unreadable(self.http, failure)
            raise

    @property
    def payload(self) -> Element:
        """The message's root element."""
        with self.kept_if_bad():
            if self._payload is None or self._payload.tag == soap.FAULT:
                raise BadReply(f"the reply to {self._service} holds no message of MIBGAS")
        return self._payload

    def _raise_any_error(self, status: int) -> None:
        tree = self._document.tree
        settings = self._settings
        name = "" if self._payload is None else message_types.name_of(self._payload, settings)
        is_refusal = name in ("Fault", "MensajeErrores")
        # A UMM that was refused may be sent again, so its refusal must be the whole answer.
        if "Umm" in self._service and (not is_refusal or self._has_receipt()):
            return
        fault = next(tree.iter(soap.FAULT), None)
        if fault is not None:
            code, text = soap.fault_parts(fault)
            raise refusal(code, text + spelling_advice(text, settings), SoapFault)
        if is_refusal or status == 200:
            for _, response in message_types.stated_errors(tree, settings):
                text = response.text + spelling_advice(response.text, settings)
                raise refusal(response.code, text, ReplyError)

    def _has_receipt(self) -> bool:
        return any(
            message_types.name_of(element, self._settings) in _RECEIPT and len(element) > 0
            for element in self._document.tree.iter()
        )

    def as_file(self) -> bytes:
        """Give the payload without its envelope, including what `message` would ignore."""
        alone = copy.deepcopy(self.payload)
        return (
            etree.tostring(alone, encoding="utf-8", xml_declaration=True, with_tail=False) + b"\n"
        )

    def message(self, *expected: type[M], warn: bool = True) -> M:
        """Read the payload as one of the expected models."""
        with self.kept_if_bad():
            message, findings = self._checked(expected)
        if findings and warn:
            warnings.warn(MessageWarning(findings), stacklevel=4)
        return message

    def _checked(self, expected: tuple[type[M], ...]) -> tuple[M, list[Finding]]:
        name = message_types.name_of(self.payload, self._settings)
        settings = message_types.settings_for(self._settings, message_types.BY_ROOT[name])
        opener = {str(self._document.tree.tag): message_types.open_document}
        try:
            checked = check_document(self._document, opener, settings)
        except InvalidMessage as invalid:
            raise self._unreadable(invalid.findings) from None
        findings = [f for f in checked.findings if f.rule not in _HANDLED_ELSEWHERE or f.is_error]
        message = checked.message
        if message is None:
            raise self._unreadable(findings)
        if not isinstance(message, expected):
            wanted = listed(f"<{message_types.BY_MODEL[model].root}>" for model in expected)
            raise BadReply(f"the reply to {self._service} holds <{name}>, not {wanted}")
        return message, findings

    def attachment(self, size: int | None = None) -> bytes:
        """Give the one attached file, which must not be empty, and must have the stated size."""
        if len(self.attachments) != 1:
            count = len(self.attachments) or "no"
            raise BadReply(f"the reply to {self._service} has {count} attachments, not one")
        (data,) = self.attachments
        if size is not None and len(data) != size:
            raise BadReply(f"the attachment has {len(data)} bytes, but MIBGAS states {size}")
        if not data or data.isspace():
            raise BadReply(f"the attachment of the reply to {self._service} is empty")
        return data

    def _unreadable(self, findings: Sequence[Finding]) -> BadReply:
        lines = [str(finding) for finding in findings if finding.is_error][:10]
        return BadReply("\n".join([f"the reply to {self._service} cannot be read:", *lines]))

    def _error_page(self, status: int, data: bytes) -> HttpError:
        if 300 <= status < 400:
            text = f"the server redirects (HTTP {status}), which is never followed"
        else:
            title = _TITLE.search(data[:20_000])
            words = title[1].decode(errors="replace").split() if title else []
            text = f"the server answers HTTP {status} with no SOAP message"
            if words:
                text += f": {quoted(' '.join(words))}"
            if status in (401, 403):
                text += "; it may not accept your certificate"
        failure = HttpError(text, status)
        return self._trace.unreadable(self.http, failure) if data.strip() else failure


def spelling_advice(refusal_text: str, settings: Settings) -> str:
    """Name the setting to try, if MIBGAS refuses the form of a request."""
    words = set(re.findall(r"\w+", refusal_text.lower()))
    for names in message_types.LIKELY_NAMES:
        untried = {ours: its for ours, its in names.items() if ours not in settings.mibgas.names}
        if words & {ours.lower() for ours in untried}:
            lines = ", ".join(f'{ours} = "{its}"' for ours, its in untried.items())
            return (
                f" (MIBGAS may spell that name differently: put {lines} under [mibgas.names] "
                "in the settings, or give its own schemas with the setting xsd)"
            )
    if settings.xsd is None and _SCHEMA_FAULT.search(refusal_text):
        return " (MIBGAS's schemas may differ from ours: give them with the setting xsd)"
    return ""
