"""The documents in what an exchange or a colleague delivers: folders, `.zip` and `.p7m` files."""

import os
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from xmltools import files, pkcs7
from xmltools.errors import InvalidMessage, refusal
from xmltools.findings import Finding
from xmltools.settings.sizes import Sizes, too_large

SUFFIXES = (".xml", ".xsig", ".zip", ".p7m")
_DEEPEST = 8
"""Each signer adds an envelope, and an archive may hold archives."""


@dataclass(frozen=True)
class _Bytes(files.Packed):
    data: bytes = field(repr=False)

    @property
    def size(self) -> int:
        return len(self.data)

    def load(self, sizes: Sizes) -> bytes:
        return self.data


class _Member(_Bytes):
    """Of an archive."""


@dataclass(frozen=True)
class _Unreadable(files.Packed):
    """Its findings come when it is read, in their turn among the other files."""

    findings: tuple[Finding, ...]

    def load(self, sizes: Sizes) -> bytes:
        raise InvalidMessage(self.findings)


@dataclass(frozen=True)
class Signed(files.Packed):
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
    if isinstance(document, Signed):
        return is_itself(document.source, given)
    if isinstance(given, str | os.PathLike) and isinstance(document, Path):
        return document == Path(given)
    return not isinstance(document, _Member)


@dataclass
class Unpacker:
    """Opens the containers of one run, and remembers what a person should hear about them."""

    sizes: Sizes
    passed_over: list[str] = field(default_factory=list)
    signed: list[str] = field(default_factory=list)

    def documents(self, source: files.Source) -> list[files.Source]:
        """The source itself, unless it is a container. A file goes by its suffix."""
        try:
            if isinstance(source, files.Packed):
                return [source]
            if isinstance(source, str | os.PathLike):
                name = os.fspath(source)
                return list(self._opened(source, name, name.lower(), [self.sizes.file_mb << 20]))
            name, data = files.load(source, self.sizes)
            is_zip = data.startswith(b"PK")
            suffix = ".zip" if is_zip else ".p7m" if pkcs7.is_signed(data) else ""
            return list(self._opened(_Bytes(name, data), name, suffix, [self.sizes.file_mb << 20]))
        except InvalidMessage as invalid:
            return [_Unreadable(invalid.findings[0].path or "", invalid.findings)]

    def _opened(
        self, source: files.Source, name: str, ending: str, room: list[int], depth: int = 0
    ) -> Iterator[files.Source]:
        """`room` holds the bytes that an archive, with those inside it, may still unpack to."""
        if ending.endswith(".p7m"):
            self.signed.append(name)
            source = Signed(name, source)
        if not ending.replace(".p7m", "").endswith(".zip"):
            yield source
            return
        if depth == _DEEPEST:
            raise refusal("not-xml", f"lies inside {depth} other archives; unpack them", name)
        members = self._members(name, files.load(source, self.sizes)[1], room)
        if not members and not depth:
            raise refusal("empty-file", "is an archive that holds no .xml file", name)
        for member in members:
            yield from self._opened(member, member.name, member.name.lower(), room, depth + 1)

    def _members(self, name: str, data: bytes, room: list[int]) -> list[_Bytes]:
        from xmltools.unzipping import BoundedZip, DamagedZip, ZipTooLarge  # slow to import

        try:
            archive, wanted = BoundedZip(data, room[0]), []
            for entry in sorted(archive.entries, key=lambda entry: entry.filename):
                steps = entry.filename.replace("\\", "/").split("/")
                # macOS adds a hidden twin of each file.
                if any(step.startswith(".") and step.strip(".") for step in steps):
                    continue
                if entry.filename.lower().endswith(SUFFIXES):
                    wanted.append(entry)
                else:
                    self.passed_over.append(f"{name}/{entry.filename}")
            archive.charge(*wanted)
            room[0] = archive.left
            return [_Member(f"{name}/{e.filename}", b"".join(archive.chunks(e))) for e in wanted]
        except ZipTooLarge:
            raise too_large(self.sizes, "file_mb", "unpacks to more than {}", name) from None
        except DamagedZip as cause:
            raise refusal("not-xml", str(cause), name) from None
