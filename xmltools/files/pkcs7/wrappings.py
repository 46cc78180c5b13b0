"""The forms in which a PKCS#7 file travels: binary, base64 with or without armour, and S/MIME."""

import base64
import codecs
import re

from xmltools.files.pkcs7.results import DAMAGED, Unreadable

START = 4096
"""So many bytes of a file are enough to recognise it."""

_SEQUENCE = b"\x30"
# The identifier of a content type starts with 1.2.840.113549.1.7, or 1.2.840.113549.1.9.16.1.
_CONTENT_TYPE = re.compile(rb"\x06[\x09\x0b]\x2a\x86\x48\x86\xf7\x0d\x01(\x07|\x09\x10\x01)")
_ARMOUR = re.compile(rb"-----[A-Z0-9 #]+-----|\s+")
_BASE64_START = re.compile(rb"M[A-Za-z0-9+/]{31}")
_MIME_TYPES = ("application/pkcs7-mime", "application/x-pkcs7-mime")
_MIME_HEADER = re.compile(
    rb"^content-type:\s*(application/(x-)?pkcs7-mime|multipart/signed)",
    re.IGNORECASE | re.MULTILINE,
)


def is_envelope(start: bytes) -> bool:
    """Tell from its first bytes whether a file is PKCS#7, signed or not."""
    start = start.removeprefix(codecs.BOM_UTF8).lstrip()
    if start.startswith((b"<", b"PK\x03\x04")):
        return False
    if text := _BASE64_START.match(_ARMOUR.sub(b"", start)):
        return _is_binary(base64.b64decode(text[0]))
    return _is_binary(start) or bool(_MIME_HEADER.search(start))


def _is_binary(start: bytes) -> bool:
    # The type follows the length, which takes up to six bytes with its tag.
    found = _CONTENT_TYPE.search(start, 0, 20)
    return start.startswith(_SEQUENCE) and found is not None and found.start() <= 6


def to_binary(data: bytes) -> bytes:
    """For data that `is_envelope`. Raises Unreadable."""
    data = data.removeprefix(codecs.BOM_UTF8).lstrip()
    if _is_binary(data):
        return data
    if _MIME_HEADER.search(data, 0, START):
        return _attached(data)
    text = _ARMOUR.sub(b"", data).rstrip(b"=")
    try:
        return base64.b64decode(text + b"=" * (-len(text) % 4), validate=True)
    except ValueError:
        raise Unreadable(DAMAGED) from None


def _attached(data: bytes) -> bytes:
    import email  # It is slow to import.

    parts = list(email.message_from_bytes(data).walk())
    signed = [part for part in parts if part.get_content_type() in _MIME_TYPES]
    others = [part for part in parts if part not in signed and not part.is_multipart()]
    # An .m7m file has a time stamp beside the signed file. Any other part may be a document.
    if len(signed) != 1 or any("timestamp" not in part.get_content_type() for part in others):
        raise Unreadable(
            "is an e-mail (S/MIME) of several parts; save the document in it as a file"
        )
    content = signed[0].get_payload(decode=True)
    assert isinstance(content, bytes)
    return content
