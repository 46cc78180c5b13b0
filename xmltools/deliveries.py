"""The documents in what an exchange or a colleague delivers: folders, `.zip` and `.p7m` files."""

import hashlib
import os
import re
import zlib
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from xmltools import files, pkcs7
from xmltools.errors import InvalidMessage, refusal
from xmltools.findings import Finding
from xmltools.settings.sizes import Sizes, too_large

SUFFIXES = (".xml", ".xsig", ".zip", ".p7m")
RECORD_NAME = re.compile(r"(?P<stem>.*)\.(sent|resolved)( \((?P<number>[0-9]{1,9})\))?\.json")
"""That of a record which `send` or `resolve` keeps beside a request."""
_DEEPEST = 8
"""Each signer adds an envelope, and an archive may hold archives."""
_SIGNED_PAPER = re.compile(r"\.(pdf|docx?|xlsx?|od[st]|rtf|csv|txt)(\.p7m)+$", re.IGNORECASE)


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
    def of(cls, name: str, data: bytes) -> "_Member":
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
class _Signed(files.Packed):
    """The content of a `.p7m` file."""

    source: files.Source

    def load(self, sizes: Sizes) -> bytes:
        _, data = files.load(self.source, sizes)
        try:
            for _ in range(_DEEPEST):
                data = pkcs7.content(data) if pkcs7.is_signed(data) else data
        except ValueError as cause:
            raise refusal("not-xml", str(cause), self.name) from None
        return data


def is_itself(document: files.Source, given: files.Source) -> bool:
    """Whether a document is the file that was named, and not one found in it or by it."""
    if isinstance(document, _Signed):
        return is_itself(document.source, given)
    if isinstance(given, str | os.PathLike) and isinstance(document, Path):
        return document == Path(given)
    return not isinstance(document, _Member)


def without_copies(documents: Sequence[files.Source], sizes: Sizes) -> list[files.Source]:
    """People keep an archive or a signed file beside what they unpacked from it."""
    packed = [each for each in documents if isinstance(each, _Member | _Signed)]
    plain = [each for each in documents if isinstance(each, Path)] if packed else []
    seen, copies = set(), set()
    for document in (*plain, *packed):
        with suppress(InvalidMessage):
            digest = hashlib.sha256(files.load(document, sizes)[1]).digest()
            if digest in seen and not isinstance(document, Path):
                copies.add(id(document))
            seen.add(digest)
    return [each for each in documents if id(each) not in copies]


@dataclass
class Unpacker:
    """Opens the containers of one run, and remembers what a person should hear about them."""

    sizes: Sizes
    passed_over: list[str] = field(default_factory=list)
    signed: list[str] = field(default_factory=list)
    records: list[files.Source] = field(default_factory=list)
    """Those in the archives. They are no documents, but belong with some."""

    _room: int = 0
    """The bytes that the present archive, with those inside it, may still unpack to."""

    def documents(self, source: files.Source, *, is_named: bool = True) -> list[files.Source]:
        """The source itself, unless it is a container. A file goes by its suffix.

        A container of other things is an error if it `is_named`, and is else passed over.
        """
        self._room = self.sizes.file_mb << 20
        try:
            if isinstance(source, files.Packed):
                return [source]
            if isinstance(source, str | os.PathLike):
                name = ending = os.fspath(source)
            else:
                name, data = files.load(source, self.sizes)
                is_zip, source = data.startswith(b"PK"), _Bytes(name, data)
                ending = ".zip" if is_zip else ".p7m" if pkcs7.is_signed(data) else ""
            if not is_named and _SIGNED_PAPER.search(name):
                self.passed_over.append(name)
                return []
            found = list(self._opened(source, name, ending.lower()))
            if is_named and not found:
                raise refusal("empty-file", "is an archive that holds no .xml file", name)
            return found
        except InvalidMessage as invalid:
            return [_Unreadable(invalid.findings[0].path or "", invalid.findings)]

    def _opened(
        self, source: files.Source, name: str, ending: str, depth: int = 0
    ) -> Iterator[files.Source]:
        if ending.endswith(".p7m"):
            self.signed.append(name)
            source = _Signed(name, source)
        if not ending.replace(".p7m", "").endswith(".zip"):
            yield source
            return
        if depth == _DEEPEST:
            raise refusal("not-xml", f"lies inside {depth} other archives; unpack them", name)
        for member in self._members(name, files.load(source, self.sizes)[1]):
            if RECORD_NAME.fullmatch(member.name):
                self.records.append(member)
            else:
                yield from self._opened(member, member.name, member.name.lower(), depth + 1)

    def _members(self, name: str, data: bytes) -> list[_Member]:
        from xmltools.unzipping import BoundedZip, DamagedZip, ZipTooLarge  # slow to import

        try:
            archive, wanted = BoundedZip(data, self._room), []
            for entry in sorted(archive.entries, key=lambda entry: entry.filename):
                steps = entry.filename.replace("\\", "/").split("/")
                # macOS adds a hidden twin of each file.
                if any(step.startswith(".") and step.strip(".") for step in steps):
                    continue
                is_known = steps[-1].lower().endswith(SUFFIXES) or RECORD_NAME.fullmatch(steps[-1])
                if is_known and not _SIGNED_PAPER.search(steps[-1]):
                    wanted.append(entry)
                else:
                    self.passed_over.append(f"{name}/{entry.filename}")
            archive.charge(*wanted)
            self._room = archive.left
            return [_Member.of(f"{name}/{e.filename}", b"".join(archive.chunks(e))) for e in wanted]
        except ZipTooLarge:
            raise too_large(self.sizes, "file_mb", "unpacks to more than {}", name) from None
        except DamagedZip as cause:
            raise refusal("not-xml", str(cause), name) from None
