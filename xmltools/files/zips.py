"""Zip files in memory, with a bound on what they unpack to."""

import io
import zipfile
import zlib
from collections.abc import Iterator

_CHUNK = 1 << 16
# zipfile unpacks the other methods without a bound on each step, whatever size an entry declares.
_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, ValueError, OverflowError)
_INCOMPLETE = "is a zip file that is damaged or truncated"
_ENTRY_START, _END_RECORD = b"PK\x03\x04", b"PK\x05\x06"
_MANY_ENTRIES = 0xFFFF
"""From here on, the count in the end record is not the true one."""


class DamagedZip(Exception):
    """The text says what is wrong, to follow the file's name."""


class ZipTooLarge(Exception):
    """The entries that were asked for unpack to more than the limit."""


def _lists_all(entries: list[zipfile.ZipInfo], data: bytes) -> bool:
    """Tell whether the directory that zipfile found is that of the whole file.

    zipfile takes the last end record that it sees. In a file that was cut short, that may be the
    record of an archive inside it.
    """
    end = data.rfind(_END_RECORD)
    first = min((entry.header_offset for entry in entries), default=end)
    if first < 0 or data.find(_ENTRY_START, 0, first) >= 0 or data.find(_ENTRY_START, end) >= 0:
        return False
    stated = int.from_bytes(data[end + 10 : end + 12], "little")
    return stated == len(entries) or max(stated, len(entries)) >= _MANY_ENTRIES


class BoundedZip:
    """A zip file from which at most `limit` bytes can be taken, over all its entries."""

    def __init__(self, data: bytes, limit: int) -> None:
        try:
            self._archive = zipfile.ZipFile(io.BytesIO(data))
        except (*_DAMAGE, NotImplementedError):
            raise DamagedZip(_INCOMPLETE) from None
        if not _lists_all(self._archive.infolist(), data):
            raise DamagedZip(_INCOMPLETE)
        self.entries = [each for each in self._archive.infolist() if each.filename[-1:] != "/"]
        """Its files in order, without the folders. Two may have the same name."""
        self.left = limit
        """How many more bytes may be unpacked."""

    def charge(self, *entries: zipfile.ZipInfo | int) -> None:
        """Count entries, or bytes, against the limit. No entry gives more than it declares."""
        self.left -= sum(each if isinstance(each, int) else each.file_size for each in entries)
        if self.left < 0:
            raise ZipTooLarge

    def chunks(self, entry: zipfile.ZipInfo) -> Iterator[bytes]:
        """One entry in small pieces. The caller charges for what it keeps."""
        if entry.flag_bits & 1:
            raise DamagedZip("has a password; unpack it first")
        if entry.compress_type not in _METHODS:
            raise DamagedZip("is packed by an unusual method; unpack it first")
        try:
            with self._archive.open(entry) as stream:
                while chunk := stream.read(_CHUNK):
                    yield chunk
        except (*_DAMAGE, NotImplementedError):
            raise DamagedZip(_INCOMPLETE) from None
