"""The XSD files of a folder, and the links between them.

libxml2 and xmlschema get these files from memory, under addresses of ours. So both see the same
set, and neither opens or fetches anything itself.
"""

import os
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self
from urllib.parse import unquote

from lxml import etree

from xmltools.errors import UsageError
from xmltools.files import expand
from xmltools.xml.document import Element
from xmltools.xml.outline import XS

SOURCE = "{urn:xmltools}source"
"""An attribute that we add to each restriction: its file and line, which xmlschema forgets."""


@dataclass(eq=False)
class SchemaFile:
    path: Path
    url: str
    tree: Element
    includes: list["SchemaFile"] = field(default_factory=list)
    """Those that it redefines are among them."""
    imports: list["SchemaFile"] = field(default_factory=list)
    missing_includes: list[str] = field(default_factory=list)
    missing_imports: list[str] = field(default_factory=list)

    @property
    def namespace(self) -> str:
        """Empty for a chameleon, which takes the namespace of the file that includes it."""
        return self.tree.get("targetNamespace", "")

    @property
    def elements(self) -> list[str]:
        """The names of its global elements."""
        return [node.get("name", "") for node in self.tree.iterchildren(f"{XS}element")]

    @property
    def redefines(self) -> bool:
        return self.tree.find(f"{XS}redefine/*[@name]") is not None

    def reached(self, *, with_imports: bool = False) -> list["SchemaFile"]:
        """List itself and all that it includes, at any depth."""
        reached = [self]
        for current in reached:
            for linked in current.includes + (current.imports if with_imports else []):
                if linked not in reached:
                    reached.append(linked)
        return reached


class SchemaFiles(etree.Resolver):
    """Make one with `load`. It is also lxml's resolver for the links between its files."""

    def __init__(self) -> None:
        super().__init__()
        self._parser = etree.XMLParser(
            resolve_entities="internal", no_network=True, remove_comments=True, remove_pis=True
        )
        self._parser.resolvers.add(self)
        self.in_folder: list[SchemaFile] = []
        self.all: list[SchemaFile] = []
        """Those in the folder, and those outside it that they link to."""

    @classmethod
    def load(cls, folder: Path) -> Self:
        """Read every XSD of a folder, and follow their links."""
        files = cls()
        files.in_folder = [files._read(path.resolve()) for path in expand([folder], (".xsd",))]
        for file in files.all:  # It grows while we go through it.
            files._relink(file)
        return files

    def _read(self, path: Path) -> SchemaFile:
        name = "".join(c if c.isascii() and c.isalnum() else "_" for c in path.stem)
        url = f"xsd://folder/{len(self.all)}/{name}.xsd"
        try:
            tree = etree.fromstring(path.read_bytes(), self._parser, base_url=url)
        except (OSError, etree.XMLSyntaxError) as cause:
            raise UsageError(f"cannot read the schema {path}: {cause}") from None
        for restriction in tree.iter(f"{XS}restriction"):
            owner = next(restriction.iterancestors(), restriction)
            restriction.set(SOURCE, f"{path.name}:{owner.sourceline}")
        self.all.append(SchemaFile(path, url, tree))
        return self.all[-1]

    def _relink(self, file: SchemaFile) -> None:
        for link in file.tree.iterchildren(f"{XS}include", f"{XS}import", f"{XS}redefine"):
            location = link.attrib.pop("schemaLocation", None)
            if location is None:
                continue
            is_import = link.tag == f"{XS}import"
            target = self._find(file, location.strip())
            if target is None:
                # An import without a location is lawful, as long as nothing of it is used.
                (file.missing_imports if is_import else file.missing_includes).append(location)
            else:
                link.set("schemaLocation", target.url)
                (file.imports if is_import else file.includes).append(target)

    def _find(self, origin: SchemaFile, location: str) -> SchemaFile | None:
        """Find the file at a relative location, or else the only one of that name in the folder."""
        location = unquote(location).replace("\\", "/")
        # On Windows, even looking at an absolute path may reach another machine.
        if ":" not in location and not location.startswith("/"):
            wanted = Path(os.path.normpath(origin.path.parent / location))
            if wanted.is_file():
                path = wanted.resolve()
                return next((f for f in self.all if f.path == path), None) or self._read(path)
            # Sets made on Windows are loose about case.
            if found := _only(f for f in self.all if str(f.path).lower() == str(wanted).lower()):
                return found
        name = location.rpartition("/")[2].lower()
        # A file that was saved from the web may have kept the %20 in its name.
        return _only(file for file in self.in_folder if unquote(file.path.name).lower() == name)

    def compile(self, entry: SchemaFile) -> etree.XMLSchema:
        reached = entry.reached(with_imports=True)
        for file in reached:
            if file.missing_includes:
                raise UsageError(
                    f"{file.path} includes {file.missing_includes[0]}, which is not in the folder"
                )
        try:
            return etree.XMLSchema(entry.tree)
        except etree.XMLSchemaParseError as cause:
            lines = [f"{entry.path} is not a usable schema: {cause}"]
        for file in reached:
            lines += [
                f"{file.path} imports {location}, which is not in the folder; "
                "nothing is ever fetched, so save a copy there"
                for location in file.missing_imports
            ]
        raise UsageError("\n".join(lines))

    def data(self, url: str) -> bytes:
        """Give the file that has this address of ours. Any other address gives nothing."""
        return next((etree.tostring(file.tree) for file in self.all if file.url == url), b"")

    def resolve(self, url: str, public_id: str, context: Any, /) -> Any:  # type: ignore[override]
        return self.resolve_string(self.data(url), context, base_url=url)


def _only(files: Iterable[SchemaFile]) -> SchemaFile | None:
    found = list(files)
    return found[0] if len(found) == 1 else None
