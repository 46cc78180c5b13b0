"""The parts of a SOAP 1.1 envelope."""

from xmltools.xml.document import Element

NAMESPACE = "http://schemas.xmlsoap.org/soap/envelope/"
ENVELOPE = f"{{{NAMESPACE}}}Envelope"
HEADER = f"{{{NAMESPACE}}}Header"
BODY = f"{{{NAMESPACE}}}Body"
FAULT = f"{{{NAMESPACE}}}Fault"
SIGNATURE = "{http://www.w3.org/2000/09/xmldsig#}Signature"


def body(envelope: Element) -> Element | None:
    """Find the Body element."""
    return envelope.find(BODY)


def fault_parts(fault: Element) -> tuple[str, str]:
    """Give the code without its padding and prefix, and the text with any detail."""
    code = fault.findtext("{*}faultcode", "").rpartition(":")[2].strip()
    parts = (*fault.iterfind("{*}faultstring"), *fault.iterfind("{*}detail"))
    words = " ".join(str(text) for part in parts for text in part.itertext()).split()
    return code or "Fault", " ".join(words)[:2000]
