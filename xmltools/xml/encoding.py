"""From a file's bytes to UTF-8, refusing what a parser would silently garble."""

import codecs
import re

from xmltools.errors import InvalidMessage, refusal
from xmltools.files.rules import BAD_ENCODING, NOT_XML
from xmltools.wording import quoted

_DECLARATION = re.compile(rb"""\s*<\?xml[^>]*?encoding\s*=\s*["']([^"'>]*)""")
_WIDE_STARTS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    b"<\0": "utf-16-le",
    b"\0<": "utf-16-be",
}
_OTHER_FORMATS = {
    b"PK\x03\x04": "a ZIP archive or an Excel workbook",
    b"%PDF": "a PDF",
    b"\x1f\x8b": "a gzip archive",
}
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x1f]")
_NOT_ASCII = re.compile(rb"[\x80-\xff]+")
_LIKELY_UTF8 = re.compile(rb"[\xc2\xc3][\x80-\xbf]|\xe2[\x80-\xbf]{2}")
_NOT_LATIN_1 = re.compile(rb"[\x80-\x9f]")


def to_utf8(data: bytes, name: str) -> bytes:
    def refused(rule: str, message: str, offset: int | None = None) -> InvalidMessage:
        line = None if offset is None else data.count(b"\n", 0, offset) + 1
        return refusal(rule, message, name, line)

    for start, wide in _WIDE_STARTS.items():
        if data.startswith(start):
            try:
                return data.decode(wide).encode()
            except UnicodeError:
                raise refused(BAD_ENCODING, f"is cut short or damaged {wide.upper()}") from None
    for start, what in _OTHER_FORMATS.items():
        if data.startswith(start):
            raise refused(NOT_XML, f"is {what}, not XML")
    data = data.removeprefix(codecs.BOM_UTF8)
    if not data.lstrip().startswith(b"<") and _CONTROL.search(data, 0, 1024):
        raise refused(NOT_XML, "is a binary file, not XML")

    declaration = _DECLARATION.match(data)
    declared = declaration[1].decode("latin-1") if declaration else "UTF-8"
    try:
        codec = codecs.lookup(declared).name
    except (LookupError, ValueError):
        codec = ""
    if not codec.startswith(("utf-8", "ascii", "iso8859", "cp125")):
        raise refused(BAD_ENCODING, f"declares {quoted(declared)} but is not saved that way", 0)
    if data.isascii():
        return data
    if codec != "utf-8" and (found := utf8_sequence(data)):
        raise refused(
            BAD_ENCODING,
            f"declares {declared} but holds UTF-8, so {quoted(found[0].decode(errors='replace'))} "
            f"would be read as {quoted(found[0].decode(codec, 'replace'))}; "
            f"save it as {declared}, or declare UTF-8",
            found.start(),
        )
    if codec.startswith("iso8859") and (found := _NOT_LATIN_1.search(data)):
        raise refused(
            BAD_ENCODING,
            f"declares {declared} but holds the Windows-1252 character "
            f"{quoted(found[0].decode('cp1252', 'replace'))}; write it as a character reference",
            found.start(),
        )
    try:
        return data.decode(codec).encode()
    except UnicodeDecodeError as cause:
        raise refused(
            BAD_ENCODING,
            f"byte 0x{data[cause.start]:02X} is not {declared}; "
            f"save the file as {declared}, or declare the encoding that it has",
            cause.start,
        ) from None


def utf8_sequence(data: bytes) -> re.Match[bytes] | None:
    """The first sign that bytes which claim a single-byte encoding are UTF-8."""
    try:
        data.decode()
    except UnicodeDecodeError:
        return _LIKELY_UTF8.search(data)
    return _NOT_ASCII.search(data)
