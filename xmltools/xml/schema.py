"""Finding and compiling the XSDs for a root element: ours, or a participant's official set."""

import os
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

from lxml import etree

from xmltools.errors import UsageError
from xmltools.files import expand
from xmltools.wording import listed
from xmltools.xml.document import Element, local_name
from xmltools.xml.outline import XS, Declaration, Outline

_PACKAGE = Path(__file__).resolve().parent.parent
# The wheel holds the schemas inside the package; a checkout holds them beside it.
OWN_SCHEMAS = _PACKAGE / "xsd" if (_PACKAGE / "xsd").is_dir() else _PACKAGE.parent / "xsd"

_LINKS = (f"{XS}include", f"{XS}import", f"{XS}redefine")


class NoSchema(UsageError):
    """The folder has schemas, but none for this root element."""


class _Folder(etree.Resolver):
    """Serves the folder's own files to libxml2, so that nothing else is ever opened or fetched."""

    def __init__(self, folder: Path) -> None:
        super().__init__()
        self._parser = etree.XMLParser(
            resolve_entities="internal", no_network=True, remove_comments=True, remove_pis=True
        )
        self._parser.resolvers.add(self)
        self.paths = [path.resolve() for path in expand([folder], (".xsd",))]
        self.schemas = [self._read(number) for number in range(len(self.paths))]
        self._links = [self._relink(number) for number in range(len(self.paths))]

    def _read(self, number: int) -> Element:
        path = self.paths[number]
        try:
            return etree.fromstring(path.read_bytes(), self._parser, base_url=self._url(number))
        except (OSError, etree.XMLSyntaxError) as cause:
            raise UsageError(f"cannot read the schema {path}: {cause}") from None

    def _url(self, number: int) -> str:
        name = "".join(c if c.isascii() and c.isalnum() else "_" for c in self.paths[number].stem)
        return f"xsd:/{number}/{name}.xsd"

    def _relink(self, number: int) -> dict[str, int | None]:
        """Point each link at a file of the folder. Sets made on Windows are loose about case."""
        links: dict[str, int | None] = {}
        for link in self.schemas[number].iterchildren(*_LINKS):
            if location := link.get("schemaLocation"):
                wanted = Path(
                    os.path.normpath(self.paths[number].parent / location.replace("\\", "/"))
                )
                found = [
                    n for n, p in enumerate(self.paths) if str(p).lower() == str(wanted).lower()
                ]
                found = found or [
                    n for n, p in enumerate(self.paths) if p.name.lower() == wanted.name.lower()
                ]
                links[location] = found[0] if len(found) == 1 else None
                if len(found) == 1:
                    link.set("schemaLocation", self._url(found[0]))
        return links

    def reached_from(self, number: int) -> list[int]:
        reached = [number]
        for current in reached:
            targets = dict.fromkeys(self._links[current].values())
            reached += [n for n in targets if n is not None and n not in reached]
        return reached

    def compile(self, entry: int) -> etree.XMLSchema:
        for number in self.reached_from(entry):
            for location, target in self._links[number].items():
                if target is None:
                    raise UsageError(
                        f"{self.paths[number]} includes {location}, which is not in the folder"
                    )
        try:
            return etree.XMLSchema(self.schemas[entry])
        except etree.XMLSchemaParseError as cause:
            raise UsageError(f"{self.paths[entry]} is not a usable schema: {cause}") from None

    def resolve(self, url: str, public_id: str, context: Any, /) -> Any:  # type: ignore[override]
        for number, schema in enumerate(self.schemas):
            if url == self._url(number):
                return self.resolve_string(etree.tostring(schema), context, base_url=url)
        return self.resolve_string(b"", context)


_folder = lru_cache(maxsize=16)(_Folder)


class Schema:
    def __init__(self, folder: Path, root_tag: str, variant: str = "") -> None:
        """Where several files declare the root, `variant` is in the right one's name."""
        self.root_tag = root_tag
        self.namespace = etree.QName(root_tag).namespace or ""
        self._is_own = folder.is_relative_to(OWN_SCHEMAS)
        if not folder.is_dir():
            raise UsageError(f"{folder} is not a folder of schemas")
        self._files = _folder(folder)
        self._entry = self._find_entry(folder, variant)
        self.validator = self._files.compile(self._entry)

    def _find_entry(self, folder: Path, variant: str) -> int:
        name = local_name(self.root_tag)
        declared = [
            (number, node.get("name", ""))
            for number, schema in enumerate(self._files.schemas)
            if schema.get("targetNamespace") == self.namespace
            for node in schema.iterchildren(f"{XS}element")
        ]
        alike = {each for _, each in declared if each.casefold() == name.casefold()}
        if len(alike) == 1:
            (name,) = alike
            self.root_tag = f"{{{self.namespace}}}{name}"
        declaring = [number for number, each in declared if each == name]
        if not declaring:
            raise NoSchema(f"no schema in {folder} declares <{name}> in {self.namespace}")
        declaring = [
            n for n in declaring if variant in self._files.paths[n].name.lower()
        ] or declaring
        if len(declaring) > 1:
            names = listed((self._files.paths[number] for number in declaring), "and")
            advice = variant and f', in which only the right file has "{variant}" in its name'
            raise UsageError(f"{names} each declare <{name}>; name a folder with one set{advice}")
        # The file that declares the root may rely on another one to include the rest.
        reach = {
            number: self._files.reached_from(number)
            for number, schema in enumerate(self._files.schemas)
            if schema.get("targetNamespace") == self.namespace
        }
        return max((n for n in reach if declaring[0] in reach[n]), key=lambda n: len(reach[n]))

    @property
    def is_qualified(self) -> bool:
        """Whether every element is in the root's namespace."""
        schemas = (self._files.schemas[n] for n in self._files.reached_from(self._entry))
        return all(
            node.get("form", schema.get("elementFormDefault")) == "qualified"
            for schema in schemas
            if schema.get("targetNamespace", self.namespace) == self.namespace
            for node in schema.iterfind(f"*//{XS}element[@name]")
        )

    @cached_property
    def outline(self) -> Outline:
        schemas = [self._files.schemas[n] for n in self._files.reached_from(self._entry)]
        return Outline(schemas, self.namespace, own_docs=self._is_own)

    @cached_property
    def root(self) -> Declaration:
        return self.outline.element(local_name(self.root_tag))


def names_in(folder: Path) -> set[str]:
    """Of every element and attribute that the folder's schemas declare."""
    nodes = (s.iter(f"{XS}element", f"{XS}attribute") for s in _folder(folder).schemas)
    return {name for each in nodes for node in each if (name := node.get("name"))}


@lru_cache(maxsize=128)
def load_schema(folder: Path, root_tag: str, variant: str = "") -> Schema:
    return Schema(folder, root_tag, variant)
