"""The documents in what an exchange or a colleague delivers: folders, `.zip` and `.p7m` files."""

import hashlib
import os
import re
import zlib
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self, TypeAlias

from xmltools import files
from xmltools.errors import InvalidMessage, refusal
from xmltools.files import pkcs7
from xmltools.files.rules import ALTERED_CONTENT, COMPRESSED_FILE, EMPTY_FILE, NOT_XML
from xmltools.files.sources import too_large
from xmltools.findings import Finding, Place, error
from xmltools.settings.sizes import Sizes

SUFFIXES = (".xml", ".xsig", ".zip", ".p7m")
_COMPRESSED = (".xml.gz", ".xml.bz2", ".xml.xz")
SEARCHED_SUFFIXES = (*SUFFIXES, ".p7s", ".m7m", ".tsd", *_COMPRESSED)
"""With other names for a signed file, and with messages that must not be missed in silence."""
RECORD_NAME = re.compile(r"(?P<stem>.*)\.(sent|resolved)( \((?P<number>[0-9]{1,9})\))?\.json")
"""That of a record which `send` or `resolve` keeps beside a request."""
_DEEPEST = 8
"""Each signer adds an envelope, and an archive may hold archives."""
_SIGNED_PAPER = re.compile(
    r"\.(pdf|docx?|xlsx?|od[st]|rtf|csv|txt)(\.(p7[ms]|m7m|tsd))+$", re.IGNORECASE
)
_File: TypeAlias = files.FilePath | files.Packed


@dataclass(frozen=True)
class _Bytes(files.Packed):
    data: bytes = field(repr=False)

    @property
    def size(self) -> int:
        return len(self.data)

    def load(self, sizes: Sizes) -> bytes:
        return self.data


@dataclass(frozen=True)
class _Member(files.Packed):
    """Of an archive. It is kept compressed, since a run holds the members of all its archives."""

    size: int
    compressed: bytes = field(repr=False)

    @classmethod
    def of(cls, name: str, data: bytes) -> Self:
        return cls(name, len(data), zlib.compress(data, 1))

    def load(self, sizes: Sizes) -> bytes:
        return zlib.decompress(self.compressed)


@dataclass(frozen=True)
class _Unreadable(files.Packed):
    """Its findings come when it is read, in their turn among the other files."""

    findings: tuple[Finding, ...]

    def load(self, sizes: Sizes) -> bytes:
        raise InvalidMessage(self.findings)


@dataclass(frozen=True)
class _Signed(_Member):
    """The content of a signed file that lies in no archive."""


@dataclass(frozen=True)
class _Altered(files.Packed):
    """A document from a signed file whose content does not match its signature."""

    document: files.Packed
    signed_file: str

    def load(self, sizes: Sizes) -> bytes:
        subject = "its content" if self.name == self.signed_file else self.signed_file
        text = f"{subject} does not match its signature, so it was changed; download it again"
        altered = files.AlteredContent([error(ALTERED_CONTENT, text, Place(self.name))])
        altered.data = self.document.load(sizes)
        raise altered


def is_itself(document: files.Source, given: files.Source) -> bool:
    """Whether a document is the file that was named, and not one found in it or by it."""
    if isinstance(document, _Altered):
        return is_itself(document.document, given)
    if isinstance(given, str | os.PathLike) and isinstance(document, Path | _Signed):
        path = document if isinstance(document, Path) else Path(document.name)
        return path == Path(given)
    return isinstance(document, _Signed) or not isinstance(document, _Member)


def without_copies(documents: Sequence[files.Source], sizes: Sizes) -> list[files.Source]:
    """People keep an archive or a signed file beside what they unpacked from it."""
    packed: list[files.Source] = [each for each in documents if isinstance(each, _Member)]
    plain = [each for each in documents if isinstance(each, Path)] if packed else []
    seen, copies = set(), set()
    for document in (*plain, *packed):
        with suppress(InvalidMessage):
            digest = hashlib.sha256(files.load(document, sizes)[1]).digest()
            if digest in seen and not isinstance(document, Path):
                copies.add(id(document))
            seen.add(digest)
    return [each for each in documents if id(each) not in copies]


def _is_named_zip(name: str) -> bool:
    return name.lower().replace(".p7m", "").endswith(".zip")


@dataclass
class Unpacker:
    """Opens the containers of one run, and remembers what a person should hear about them."""

    sizes: Sizes
    passed_over: list[str] = field(default_factory=list)
    signed: list[str] = field(default_factory=list)
    """The signed files whose content matches. Who signed them is not checked."""
    unverified: list[str] = field(default_factory=list)
    """Those whose signature lacks its certificate, or uses a method that we do not know."""
    records: list[files.Source] = field(default_factory=list)
    """Those in the archives. They are no documents, but belong with some."""

    _room: int = 0
    """The bytes that the present archive, with those inside it, may still unpack to."""

    def documents(self, source: files.Source, *, is_named: bool = True) -> list[files.Source]:
        """The source itself, unless it is a container.

        An archive on disk goes by its suffix, since a workbook is a zip file too. A signed file
        goes by its content. A container of other things is an error if it `is_named`, and is else
        passed over.
        """
        self._room = self.sizes.file_mb << 20
        try:
            if isinstance(source, files.Packed):
                return [source]
            if isinstance(source, str | os.PathLike):
                name = os.fspath(source)
                is_zip = _is_named_zip(name)
            else:
                name, data = files.load(source, self.sizes)
                is_zip, source = data.startswith(b"PK"), _Bytes(name, data)
            if not is_named and _SIGNED_PAPER.search(name):
                self.passed_over.append(name)
                return []
            found = self._opened(source, is_zip=is_zip, is_named=is_named)
            if found is None:
                return [source]
            if is_named and not found:
                raise refusal(EMPTY_FILE, "is an archive that holds no .xml file", name)
            return list(found)
        except InvalidMessage as invalid:
            return [_Unreadable(invalid.findings[0].path or "", invalid.findings)]

    def _opened(
        self, source: _File, *, is_zip: bool, is_named: bool, depth: int = 0
    ) -> list[files.Packed] | None:
        """List the documents in a container. None if the source is no container."""
        name = source.name if isinstance(source, files.Packed) else os.fspath(source)
        if name.lower().endswith(_COMPRESSED):
            finding = error(COMPRESSED_FILE, "is compressed; unpack it, or use .zip", Place(name))
            return [_Unreadable(name, (finding,))]
        if pkcs7.is_envelope(self._start_of(source)):
            return self._unwrapped(source, name, is_named=is_named, depth=depth)
        if is_zip:
            return self._unzipped(name, files.load(source, self.sizes)[1], depth)
        return None

    def _start_of(self, source: _File) -> bytes:
        if isinstance(source, files.Packed):
            return source.load(self.sizes)[: pkcs7.START]
        # A pipe can be read only once. Any failure is reported when the whole file is read.
        with suppress(OSError, ValueError):
            if Path(source).is_file():
                with Path(source).open("rb") as file:
                    return file.read(pkcs7.START)
        return b""

    def _unwrapped(
        self, source: _File, name: str, *, is_named: bool, depth: int
    ) -> list[files.Packed]:
        try:
            data, verdict = pkcs7.unwrap(files.load(source, self.sizes)[1])
        except pkcs7.Unreadable as cause:
            is_signature = isinstance(cause, pkcs7.NoContent) and name.lower().endswith(".p7s")
            if is_signature and not is_named:
                self.passed_over.append(name)
                return []
            return [_Unreadable(name, (error(NOT_XML, str(cause), Place(name)),))]
        if data.startswith(b"%PDF") and not is_named:
            self.passed_over.append(name)
            return []
        if data.startswith(b"PK") and not _SIGNED_PAPER.search(name):
            found = self._unzipped(name, data, depth)
        else:
            found = [(_Member if depth else _Signed).of(name, data)]
        if verdict is pkcs7.Verdict.ALTERED:
            return [_Altered(each.name, each, name) for each in found]
        (self.signed if verdict is pkcs7.Verdict.INTACT else self.unverified).append(name)
        return found

    def _unzipped(self, name: str, data: bytes, depth: int) -> list[files.Packed]:
        if depth == _DEEPEST:
            raise refusal(NOT_XML, f"lies inside {depth} other archives; unpack them", name)
        found: list[files.Packed] = []
        for member in self._members(name, data):
            if RECORD_NAME.fullmatch(member.name):
                self.records.append(member)
            else:
                is_zip = _is_named_zip(member.name)
                inner = self._opened(member, is_zip=is_zip, is_named=False, depth=depth + 1)
                found += [member] if inner is None else inner
        return found

    def _members(self, name: str, data: bytes) -> list[_Member]:
        from xmltools.files.zips import BoundedZip, DamagedZip, ZipTooLarge  # slow to import

        try:
            archive, wanted = BoundedZip(data, self._room), []
            for entry in sorted(archive.entries, key=lambda entry: entry.filename):
                steps = entry.filename.replace("\\", "/").split("/")
                # macOS adds a hidden twin of each file.
                if any(step.startswith(".") and step.strip(".") for step in steps):
                    continue
                last = steps[-1]
                is_known = last.lower().endswith(SEARCHED_SUFFIXES) or RECORD_NAME.fullmatch(last)
                if is_known and not _SIGNED_PAPER.search(last):
                    wanted.append(entry)
                else:
                    self.passed_over.append(f"{name}/{entry.filename}")
            archive.charge(*wanted)
            self._room = archive.left
            return [_Member.of(f"{name}/{e.filename}", b"".join(archive.chunks(e))) for e in wanted]
        except ZipTooLarge:
            raise too_large(self.sizes, "file_mb", "unpacks to more than {}", name) from None
        except DamagedZip as cause:
            raise refusal(NOT_XML, str(cause), name) from None
