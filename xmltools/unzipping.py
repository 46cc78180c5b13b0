"""Zip files in memory, with a bound on what they unpack to."""

import io
import zipfile
import zlib
from collections.abc import Iterator

_CHUNK = 1 << 16
# zipfile unpacks the other methods without a bound on each step, whatever size an entry declares.
_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, ValueError, OverflowError)


class DamagedZip(Exception):
    """The text says what is wrong, to follow the file's name."""


class ZipTooLarge(Exception):
    """The entries that were asked for unpack to more than the limit."""


class BoundedZip:
    """A zip file from which at most `limit` bytes can be taken, over all its entries."""

    def __init__(self, data: bytes, limit: int) -> None:
        try:
            self._archive = zipfile.ZipFile(io.BytesIO(data))
        except (*_DAMAGE, NotImplementedError):
            raise DamagedZip("is a damaged or incomplete zip file") from None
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
            raise DamagedZip("is a damaged or incomplete zip file") from None
