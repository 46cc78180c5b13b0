"""Finding and compiling the XSDs for a root element: ours, or a participant's official set."""

from collections.abc import Sequence
from functools import cached_property, lru_cache
from pathlib import Path

from lxml import etree

from xmltools.errors import UsageError
from xmltools.wording import listed
from xmltools.xml.document import local_name
from xmltools.xml.outline import XS, Declaration, Outline
from xmltools.xml.schema_files import SchemaFile, SchemaFiles

_PACKAGE = Path(__file__).resolve().parent.parent
# The wheel holds the schemas inside the package; a checkout holds them beside it.
OWN_SCHEMAS = _PACKAGE / "xsd" if (_PACKAGE / "xsd").is_dir() else _PACKAGE.parent / "xsd"

_files_in = lru_cache(maxsize=16)(SchemaFiles.load)


class NoSchema(UsageError):
    """The folder has schemas, but none for this root element."""


class Schema:
    """One root element, as one file and those that it links to declare it."""

    def __init__(self, files: SchemaFiles, entry: SchemaFile, root_tag: str, is_own: bool) -> None:
        self.path = entry.path
        self.namespace = entry.namespace
        self.root_tag = root_tag
        self._files = files
        self._entry = entry
        self._is_own = is_own

    @cached_property
    def validator(self) -> etree.XMLSchema:
        return self._files.compile(self._entry)

    @cached_property
    def outline(self) -> Outline:
        from xmltools.xml.structure import outline_of  # xmlschema is slow to import

        self.validator  # noqa: B018 (libxml2 says whether the schema is usable)
        return outline_of(self._files, self._entry, self.root_tag, own_docs=self._is_own)

    @property
    def root(self) -> Declaration:
        return self.outline.root


@lru_cache(maxsize=128)
def load_schema(folder: Path, root_tag: str, variant: str = "") -> Schema:
    """Compile a root's schema. Of several that declare it, `variant` is in the file's name."""
    found = schemas_for(folder, root_tag)
    return only_schema([each for each in found if variant in each.path.name.lower()] or found)


def only_schema(found: Sequence[Schema]) -> Schema:
    """Compile the one schema of these. Raises UsageError if there are several."""
    if len(found) > 1:
        paths = listed((each.path for each in found), "and")
        name = local_name(found[0].root_tag)
        raise UsageError(f"{paths} each declare <{name}>; name a folder with one set")
    found[0].validator  # noqa: B018 (a broken schema is reported before any work is done)
    return found[0]


@lru_cache(maxsize=128)
def schemas_for(folder: Path, root_tag: str) -> tuple[Schema, ...]:
    """Find each version of the root that the folder has. Raises NoSchema if it has none."""
    if not folder.is_dir():
        raise UsageError(f"{folder} is not a folder of schemas")
    namespace = etree.QName(root_tag).namespace or ""
    name = local_name(root_tag)
    files = _files_in(folder)
    entries = [file for file in files.in_folder if file.namespace == namespace]
    reach = {entry: entry.reached() for entry in entries}
    declared = {each for group in reach.values() for file in group for each in file.elements}
    alike = [each for each in declared if each.casefold() == name.casefold()]
    name = alike[0] if len(alike) == 1 else name
    if name not in declared:
        raise NoSchema(f"no schema in {folder} declares <{name}> in {namespace}")
    # A version is told by the file that declares the root, and by the redefinitions in force.
    versions: dict[frozenset[SchemaFile], SchemaFile] = {}
    # The file that declares the root may rely on another to include the rest: the largest first.
    for entry in sorted(entries, key=lambda entry: -len(reach[entry])):
        if any(name in file.elements for file in reach[entry]):
            version = frozenset(f for f in reach[entry] if name in f.elements or f.redefines)
            versions.setdefault(version, entry)
    latest = [entry for key, entry in versions.items() if not any(key < k for k in versions)]
    latest.sort(key=lambda entry: entry.path)
    is_own = folder.is_relative_to(OWN_SCHEMAS)
    return tuple(Schema(files, entry, f"{{{namespace}}}{name}", is_own) for entry in latest)


def names_in(folder: Path) -> set[str]:
    """Give the name of every element and attribute that the folder's schemas declare."""
    names = set()
    for file in _files_in(folder).all:
        for node in file.tree.iter(f"{XS}element", f"{XS}attribute"):
            if name := node.get("name"):
                names.add(name)
    return names
