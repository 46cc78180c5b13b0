"""Why a file is no well-formed XML, in words that say what to do.

libxml2's own words quote the text around the fault, which may be a secret.
"""

import re

from lxml import etree

from xmltools.files.rules import BAD_ENCODING, DOCTYPE, EMPTY_FILE, MALFORMED_XML, NOT_XML
from xmltools.findings import Finding, Place, error
from xmltools.wording import quoted
from xmltools.xml.lines import Markup

_OTHER_FORMATS = {
    b"PK\x03\x04": "a ZIP archive or an Excel workbook",
    b"%PDF": "a PDF",
    b"\x1f\x8b": "a gzip archive",
}
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x1f]")
_HTML = re.compile(rb"<(?:!doctype\s+html|html|head|body|h1|title)[\s>]", re.IGNORECASE)
_DECLARED_ENCODING = re.compile(rb"""\s*<\?xml[^>]*?encoding\s*=\s*["']([^"'>]*)""")
_BARE_BRACKET = "a tag is broken, or text holds a < or &, which must be written &lt; or &amp;"
_BARE_AMPERSAND = "an & must be written as &amp;, and a special character as itself or &#number;"
_CAUSES = {
    "ERR_UNDECLARED_ENTITY": _BARE_AMPERSAND,
    "ERR_ENTITYREF_SEMICOL_MISSING": _BARE_AMPERSAND,
    "ERR_NAME_REQUIRED": _BARE_BRACKET,
    "ERR_GT_REQUIRED": _BARE_BRACKET,
    "ERR_ATTRIBUTE_WITHOUT_VALUE": _BARE_BRACKET,
    "ERR_ATTRIBUTE_NOT_STARTED": "an attribute's value needs straight quotes around it",
    "ERR_ATTRIBUTE_REDEFINED": "an element has the same attribute twice",
    "NS_ERR_UNDEFINED_NAMESPACE": "a namespace prefix is used without being declared",
    "ERR_INVALID_CHAR": "holds a control character, which XML cannot carry",
    "ERR_DOCUMENT_END": "something follows the end of the message; a file holds one message",
    "ERR_DOCUMENT_EMPTY": "the file ends before its first element",
    "ERR_RESOURCE_LIMIT": "has a text of over 10 MB, or a name longer than any message's",
}


def bad_start(data: bytes, markup: Markup, name: str) -> Finding | None:
    """Say what a file is, if it is empty, is not XML, or has a DOCTYPE."""
    for start, what in _OTHER_FORMATS.items():
        if data.startswith(start):
            return error(NOT_XML, f"is {what}, not XML", Place(name))
    if not markup.data.lstrip().startswith(b"<") and _CONTROL.search(data, 0, 1024):
        return error(NOT_XML, "is a binary file, not XML", Place(name))
    if not markup.data or markup.data.isspace():
        return error(EMPTY_FILE, "is empty", Place(name))
    place = Place(name, markup.root_line)
    if _HTML.match(markup.data, markup.root_offset):
        page = "is an HTML page, not a message; a server or proxy may have sent it as an error"
        return error(NOT_XML, page, place)
    first = markup.data[markup.root_offset : markup.root_offset + len(b"<!DOCTYPE")]
    if first.upper() == b"<!DOCTYPE":
        return doctype(markup, name)
    if first and not first.startswith(b"<"):
        return error(NOT_XML, "is not XML: it does not start with <", place)
    return None


def doctype(markup: Markup, name: str) -> Finding:
    message = "has a DOCTYPE, which no market message has; remove it"
    return error(DOCTYPE, message, Place(name, markup.root_line))


def syntax_error(fault: etree._LogEntry, data: bytes, markup: Markup, name: str) -> Finding:
    """Put the parser's first error into our words."""
    place = Place(name, fault.line)
    declaration = _DECLARED_ENCODING.match(markup.data)
    declared = declaration[1].decode("latin-1") if declaration else "UTF-8"
    is_wrongly_wide = declared.upper().startswith(("UTF-16", "UTF-32")) and b"\0" not in data
    if is_wrongly_wide:
        return error(BAD_ENCODING, f"declares {quoted(declared)} but is not saved that way", place)
    if fault.type_name in ("ERR_UNSUPPORTED_ENCODING", "ERR_UNKNOWN_ENCODING"):
        message = f"declares {quoted(declared)}, which is not a known encoding; use UTF-8"
        return error(BAD_ENCODING, message, place)
    if fault.type_name == "ERR_INVALID_ENCODING":
        message = (
            f"has bytes that are not {declared}; "
            f"save the file as {declared}, or declare the encoding that it has"
        )
        return error(BAD_ENCODING, message, place)
    return error(MALFORMED_XML, _cause(fault, markup), place)


def _cause(fault: etree._LogEntry, markup: Markup) -> str:
    kind, text = fault.type_name, fault.message
    is_unfinished = kind == "ERR_TAG_NOT_FINISHED" or not markup.data.rstrip().endswith(b">")
    if is_unfinished and kind != "ERR_DOCUMENT_END":
        return "the file ends in the middle of the message; it was truncated"
    if "XML or text declaration" in text or "XML declaration allowed" in text:
        return f"{quoted('<?xml')} must be the very first thing in the file, and appear once"
    if kind == "ERR_TAG_NAME_MISMATCH" and (found := re.search(r"line (\d+) and (\S+)", text)):
        return f"</{found[2]}> does not close the element that opens on line {found[1]}"
    detail = kind.rpartition("ERR_")[2].replace("_", " ").lower()
    return _CAUSES.get(kind, f"is not well-formed XML ({detail})")
