"""The documents in what an exchange or a colleague delivers: plain, `.zip` and `.p7m` files."""

import re
import zlib
from dataclasses import dataclass, field
from typing import Self

from xmltools.errors import InvalidMessage, refusal
from xmltools.files import pkcs7
from xmltools.files.rules import ALTERED_CONTENT, COMPRESSED_FILE, EMPTY_FILE, NOT_XML
from xmltools.files.sources import AlteredContent, Packed, Source, is_path, load, too_large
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


@dataclass
class Unpacked:
    """What some files hold, and what a person should hear about them."""

    documents: list[Packed] = field(default_factory=list)
    records: list[Packed] = field(default_factory=list)
    """Those in the archives. They are no documents, but belong with some."""
    skipped: list[str] = field(default_factory=list)
    signed: list[str] = field(default_factory=list)
    """The signed files whose content matches. Who signed them is not checked."""
    unverified: list[str] = field(default_factory=list)
    """Those whose signature lacks its certificate, or uses a method that we do not know."""
    has_archive: bool = False

    def extend(self, other: "Unpacked") -> None:
        """Add what another file holds."""
        self.documents += other.documents
        self.records += other.records
        self.skipped += other.skipped
        self.signed += other.signed
        self.unverified += other.unverified
        self.has_archive |= other.has_archive


def unpack(source: Source, sizes: Sizes, *, is_named: bool = True) -> Unpacked:
    """Load a file, and open it if it is a container. It never raises for a bad file.

    An archive on disk goes by its suffix, since a workbook is a zip file too. A signed file goes by
    its content. A container of other things is an error if the user named it, and is else skipped.
    """
    if isinstance(source, Packed):
        return Unpacked([source])
    if not is_named and _SIGNED_PAPER.search(str(source)):
        return Unpacked(skipped=[str(source)])
    try:
        name, data = load(source, sizes)
        is_zip = _is_named_zip(name) if is_path(source) else data.startswith(b"PK")
        unpacker = _Unpacker(sizes, room=sizes.file_mb << 20)
        documents = unpacker.open(_Plain(name, len(data), data), is_zip=is_zip, is_named=is_named)
        if is_named and not documents:
            raise refusal(EMPTY_FILE, "is an archive that holds no .xml file", name)
    except InvalidMessage as invalid:
        return Unpacked([Refused.of(*invalid.findings)])
    unpacker.result.documents = documents
    return unpacker.result


@dataclass(frozen=True)
class _Plain(Packed):
    data: bytes = field(repr=False)

    def load(self, sizes: Sizes) -> bytes:
        return self.data


@dataclass(frozen=True)
class Extracted(Packed):
    """A document from an archive or a signed file. It is compressed, since a run holds them all."""

    compressed: bytes = field(repr=False)

    @classmethod
    def of(cls, name: str, data: bytes) -> Self:
        """Keep a document's bytes."""
        return cls(name, len(data), zlib.compress(data, 1))

    def load(self, sizes: Sizes) -> bytes:
        return zlib.decompress(self.compressed)


@dataclass(frozen=True)
class Refused(Packed):
    """Its findings come when it is read, in their turn among the other files."""

    findings: tuple[Finding, ...]

    @classmethod
    def of(cls, *findings: Finding) -> Self:
        """Keep the findings about one file."""
        return cls(findings[0].path or "", 0, findings)

    def load(self, sizes: Sizes) -> bytes:
        raise InvalidMessage(self.findings)


@dataclass(frozen=True)
class _Altered(Packed):
    """A document from a signed file whose content does not match its signature."""

    document: Packed
    signed_file: str

    def load(self, sizes: Sizes) -> bytes:
        subject = "its content" if self.name == self.signed_file else self.signed_file
        text = f"{subject} does not match its signature, so it was changed; download it again"
        altered = AlteredContent([error(ALTERED_CONTENT, text, Place(self.name))])
        altered.data = self.document.load(sizes)
        raise altered


def _is_named_zip(name: str) -> bool:
    return name.lower().replace(".p7m", "").endswith(".zip")


@dataclass
class _Unpacker:
    """Opens one file, and the containers inside it."""

    sizes: Sizes
    room: int
    """The bytes that its archives may still unpack to."""
    result: Unpacked = field(default_factory=Unpacked)

    def open(self, file: Packed, *, is_zip: bool, is_named: bool, depth: int = 0) -> list[Packed]:
        """List the documents in a container. Any other file is its own document."""
        if file.name.lower().endswith(_COMPRESSED):
            text = "is compressed; unpack it, or use .zip"
            return [Refused.of(error(COMPRESSED_FILE, text, Place(file.name)))]
        data = file.load(self.sizes)
        if pkcs7.is_envelope(data[: pkcs7.START]):
            return self._unwrap(file.name, data, is_named=is_named, depth=depth)
        if is_zip:
            return self._unzip(file.name, data, depth)
        return [file]

    def _unwrap(self, name: str, envelope: bytes, *, is_named: bool, depth: int) -> list[Packed]:
        try:
            data, verdict = pkcs7.unwrap(envelope)
        except pkcs7.Unreadable as cause:
            is_signature = isinstance(cause, pkcs7.NoContent) and name.lower().endswith(".p7s")
            if is_signature and not is_named:
                self.result.skipped.append(name)
                return []
            return [Refused.of(error(NOT_XML, str(cause), Place(name)))]
        if data.startswith(b"%PDF") and not is_named:
            self.result.skipped.append(name)
            return []
        if data.startswith(b"PK") and not _SIGNED_PAPER.search(name):
            documents = self._unzip(name, data, depth)
        else:
            documents = [Extracted.of(name, data)]
        if verdict is pkcs7.Verdict.ALTERED:
            return [_Altered(each.name, each.size, each, name) for each in documents]
        if verdict is pkcs7.Verdict.INTACT:
            self.result.signed.append(name)
        else:
            self.result.unverified.append(name)
        return documents

    def _unzip(self, name: str, data: bytes, depth: int) -> list[Packed]:
        if depth == _DEEPEST:
            raise refusal(NOT_XML, f"lies inside {depth} other archives; unpack them", name)
        self.result.has_archive = True
        documents = []
        for member in self._members(name, data):
            if RECORD_NAME.fullmatch(member.name):
                self.result.records.append(member)
            else:
                is_zip = _is_named_zip(member.name)
                documents += self.open(member, is_zip=is_zip, is_named=False, depth=depth + 1)
        return documents

    def _members(self, name: str, data: bytes) -> list[Extracted]:
        from xmltools.files.zips import BoundedZip, DamagedZip, ZipTooLarge  # slow to import

        try:
            archive = BoundedZip(data, self.room)
            wanted = []
            for entry in sorted(archive.entries, key=lambda entry: entry.filename):
                steps = entry.filename.replace("\\", "/").split("/")
                # macOS adds a hidden twin of each file.
                if any(step.startswith(".") and step.strip(".") for step in steps):
                    continue
                if _is_wanted(steps[-1]):
                    wanted.append(entry)
                else:
                    self.result.skipped.append(f"{name}/{entry.filename}")
            archive.charge(*wanted)
            self.room = archive.left
            return [
                Extracted.of(f"{name}/{entry.filename}", b"".join(archive.chunks(entry)))
                for entry in wanted
            ]
        except ZipTooLarge:
            raise too_large(self.sizes, "file_mb", "unpacks to more than {}", name) from None
        except DamagedZip as cause:
            raise refusal(NOT_XML, str(cause), name) from None


def _is_wanted(name: str) -> bool:
    if RECORD_NAME.fullmatch(name):
        return True
    return name.lower().endswith(SEARCHED_SUFFIXES) and not _SIGNED_PAPER.search(name)
