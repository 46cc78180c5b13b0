"""The content of a signed PKCS#7 file, such as an Italian `.p7m`. No signature is checked.

`cryptography` does not give the content, and the ASN.1 libraries join a streamed one in quadratic
time. The way to it is short: ContentInfo, SignedData, EncapsulatedContentInfo (RFC 5652).
"""

import base64
import re
from collections.abc import Iterator

_SIGNED_DATA = bytes.fromhex("06092a864886f70d010702")
_ARMOUR = re.compile(rb"-----[A-Z0-9 ]+-----|\s+|^\xef\xbb\xbf")
_SEQUENCE, _SET, _EXPLICIT, _OCTETS, _PIECES = 0x30, 0x31, 0xA0, 0x04, 0x24
_INTEGER, _OBJECT_ID = 0x02, 0x06
_DAMAGED = "is a signed file that is damaged or cut short"


def is_signed(data: bytes) -> bool:
    """In binary or in base64."""
    start = _ARMOUR.sub(b"", data[:200])[:32]
    if re.fullmatch(rb"M[A-Za-z0-9+/]{31}", start):
        data = base64.b64decode(start)
    return data[:1] == b"\x30" and _SIGNED_DATA in data[:20]


def content(data: bytes) -> bytes:
    """For data that `is_signed`. Raises a ValueError whose text follows the file's name."""
    if data[:1] != b"\x30":
        text = _ARMOUR.sub(b"", data).rstrip(b"=")
        try:
            data = base64.b64decode(text + b"=" * (-len(text) % 4), validate=True)
        except ValueError:
            raise ValueError(_DAMAGED) from None
    reader = _Reader(data)
    reader.enter(_SEQUENCE)
    reader.take(_OBJECT_ID)
    reader.enter(_EXPLICIT)
    reader.enter(_SEQUENCE)
    reader.take(_INTEGER)
    reader.take(_SET)
    length = reader.enter(_SEQUENCE)
    content_type = reader.take(_OBJECT_ID)
    if length == 2 + len(content_type) or reader.tag != _EXPLICIT:
        raise ValueError("holds only a signature; give the file that was signed")
    reader.enter(_EXPLICIT)
    return reader.take(_OCTETS) if reader.tag == _OCTETS else b"".join(reader.pieces())


class _Reader:
    """BER, in which a length of None means that two zero bytes end the value."""

    def __init__(self, data: bytes) -> None:
        self._data, self._at = data, 0

    def _next(self, count: int) -> bytes:
        self._at += count
        if self._at > len(self._data):
            raise ValueError(_DAMAGED)
        return self._data[self._at - count : self._at]

    @property
    def tag(self) -> int:
        if self._at >= len(self._data):
            raise ValueError(_DAMAGED)
        return self._data[self._at]

    def enter(self, tag: int) -> int | None:
        """Step over a value's head, and give its length."""
        found, first = self._next(2)
        length = int.from_bytes(self._next(first - 0x80)) if first > 0x80 else first
        if found != tag or (first != 0x80 and self._at + length > len(self._data)):
            raise ValueError(_DAMAGED)
        return None if first == 0x80 else length

    def take(self, tag: int) -> bytes:
        if (length := self.enter(tag)) is not None:
            return self._next(length)
        if tag != _SET:
            raise ValueError(_DAMAGED)
        # Only the set of digest algorithms comes here, whose members nobody needs.
        while self.tag:
            self.take(_SEQUENCE)
        return self._next(2)

    def pieces(self) -> Iterator[bytes]:
        length = self.enter(_PIECES)
        end = None if length is None else self._at + length
        while self.tag if end is None else self._at < end:
            yield self.take(_OCTETS)
