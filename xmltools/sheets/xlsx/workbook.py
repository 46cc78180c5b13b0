"""The parts of an XLSX file: its list of worksheets, its shared texts and its number formats."""

import posixpath
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import NamedTuple
from urllib.parse import unquote
from xml.parsers import expat

from xmltools.cache import Memo
from xmltools.errors import Error, refusal
from xmltools.files.sources import too_large
from xmltools.files.zips import BoundedZip, DamagedZip, ZipTooLarge
from xmltools.settings.sizes import Sizes
from xmltools.sheets.rules import NOT_A_SHEET
from xmltools.tables.overview import OVERVIEW_NAME

TRUE = ("1", "true")
SAVE_AS = "use Save As and choose .xlsx or .csv"

_FALSE = ("0", "false")
# The formats that a file names by number alone, as far as they change what a number means.
_BUILT_IN_FORMATS = {
    **dict.fromkeys((5, 6, 7, 8, 42, 44), "$0"),
    **dict.fromkeys((9, 10, 67, 68), "0%"),
    **dict.fromkeys((*range(14, 18), *range(27, 32), 36, *range(50, 59), *range(71, 75), 81), "d"),
    **dict.fromkeys((*range(18, 23), *range(32, 36), 45, 47, *range(75, 79), 80), "h"),
    **dict.fromkeys((46, 79), "[h]"),
}
_DEEPEST = 100
_LONGEST_TOKEN = 1 << 20
# Formatting a whole column can leave a million rows of empty cells. Without a number of its own,
# the next row would count from them, so then they stay.
_EMPTY_ROWS = re.compile(rb"(?:<row [^<>]*+>(?:<c [^<>]*+(?<=/)>)*+(?:</row>)?(?=<row r=))++")
# A part may be this many times the limit, if the excess is all such rows.
_EMPTY_ROWS_FACTOR = 4
_ESCAPED_CHARACTERS = re.compile("(?:_x[0-9A-Fa-f]{4}_)+")


@dataclass(frozen=True)
class Worksheet:
    """A worksheet's entry in its workbook."""

    title: str
    part: str
    is_hidden: bool
    is_overview: bool
    """Whether it is a summary or a grid that we wrote."""


class Handler:
    """Takes the elements of one part as they are parsed."""

    def __init__(self) -> None:
        self.names = Memo(lambda name: name.rpartition(" ")[2])
        """Each name without its namespace."""
        self.depth = 0
        self.texts: list[str] = []
        """The character data since it was last cleared."""

    def start(self, name: str, attributes: dict[str, str]) -> None:
        """Take an element that opens, and add 1 to `depth`."""
        raise NotImplementedError

    def end(self, name: str) -> None:
        """Take an element that closes, and subtract 1 from `depth`."""
        raise NotImplementedError


class Parts:
    """The XML files in a workbook's zip archive."""

    def __init__(self, archive: BoundedZip) -> None:
        self._zip = archive
        self._entries = {_part_name("", entry.filename): entry for entry in archive.entries}

    def __contains__(self, part: str) -> bool:
        return part in self._entries

    def parse(self, part: str, handler: Handler) -> None:
        """Parse a whole part. One that is too large is refused before it is parsed."""
        entry = self._entries[part]
        if self._zip.left < entry.file_size <= self._zip.left * _EMPTY_ROWS_FACTOR:
            for chunk in self._chunks(part):
                self._zip.charge(len(chunk))
        else:
            self._zip.charge(entry)
        for _ in self._feed(part, handler):
            pass

    def parse_in_pieces(self, part: str, handler: Handler) -> Iterator[None]:
        """Pause after each piece of the part. Only what was parsed counts towards the limit."""
        for size in self._feed(part, handler):
            self._zip.charge(size)
            yield

    def _chunks(self, part: str) -> Iterator[bytes]:
        for chunk in self._zip.chunks(self._entries[part]):
            may_be_empty = b"<row " in chunk and b"v>" not in chunk
            yield _EMPTY_ROWS.sub(b"", chunk) if may_be_empty else chunk

    def _feed(self, part: str, handler: Handler) -> Iterator[int]:
        parser = expat.ParserCreate(namespace_separator=" ")
        parser.buffer_text = True
        parser.StartElementHandler = handler.start
        parser.EndElementHandler = handler.end
        parser.CharacterDataHandler = handler.texts.append
        parser.StartDoctypeDeclHandler = _refuse_doctype
        token = 0
        for chunk in self._chunks(part):
            token = 0 if b"<" in chunk else token + len(chunk)
            parser.Parse(chunk)
            if handler.depth > _DEEPEST or token > _LONGEST_TOKEN:
                raise ValueError("no spreadsheet program writes such XML")
            yield len(chunk)
        parser.Parse(b"", True)

    def elements(self, part: str, *wanted: str) -> dict[str, list[dict[str, str]]]:
        """Give the attributes of the wanted elements, each named as `name` or `section/name`."""
        handler = _Elements(wanted)
        self.parse(part, handler)
        return handler.found


@dataclass(frozen=True)
class Workbook:
    """What the worksheets of one file share."""

    path: str
    sizes: Sizes
    parts: Parts
    worksheets: list[Worksheet]
    strings: list[str]
    formats: dict[int, str]
    """The number format of each style."""
    has_1904_dates: bool
    is_stale: bool
    """Whether the program that saved it says that the formulas are yet to be calculated."""


class _Link(NamedTuple):
    """A relationship: how one part points to another."""

    type: str
    part: str


def open_workbook(data: bytes, path: str, sizes: Sizes) -> Workbook:
    """Read all of a file but its worksheets. Call it, and use it, inside `reading_errors`."""
    parts = Parts(BoundedZip(data, sizes.workbook_mb << 20))
    main = _main_part(parts, path)
    links = _links(parts, main)
    found = parts.elements(main, "workbook", "sheet", "workbookPr", "calcPr", "definedName")
    if not found["workbook"]:
        raise refusal(NOT_A_SHEET, f"is not an .xlsx workbook; {SAVE_AS}", path)
    by_type = {link.type: link.part for link in links.values() if link.part in parts}
    return Workbook(
        path,
        sizes,
        parts,
        worksheets=_worksheets(found["sheet"], found["definedName"], links),
        formats=_formats(parts, by_type["styles"]) if "styles" in by_type else {},
        strings=_strings(parts, by_type["sharedStrings"]) if "sharedStrings" in by_type else [],
        has_1904_dates=any(each.get("date1904") in TRUE for each in found["workbookPr"]),
        is_stale=any(map(says_stale, found["calcPr"])),
    )


def _main_part(parts: Parts, path: str) -> str:
    by_type = {link.type: link.part for link in _links(parts, "").values()}
    main = by_type.get("officeDocument", "xl/workbook.xml")
    if main in parts and not main.endswith(".bin"):
        return main
    what = "an OpenDocument file" if "content.xml" in parts else "not an .xlsx workbook"
    raise refusal(NOT_A_SHEET, f"is {what}; {SAVE_AS}", path)


def _links(parts: Parts, part: str) -> dict[str, _Link]:
    """Find the parts that this one points to, by id."""
    folder, name = posixpath.split(part)
    relationships = _part_name(folder, f"_rels/{name}.rels")
    if relationships not in parts:
        return {}
    return {
        each["Id"]: _Link(each["Type"].rpartition("/")[2], _part_name(folder, each["Target"]))
        for each in parts.elements(relationships, "Relationship")["Relationship"]
    }


def _worksheets(
    sheets: list[dict[str, str]], names: list[dict[str, str]], links: dict[str, _Link]
) -> list[Worksheet]:
    overviews = [name.get("localSheetId") for name in names if name["name"] == OVERVIEW_NAME]
    return [
        Worksheet(
            title=unescaped(sheet["name"]),
            part=links[sheet["id"]].part,
            is_hidden=sheet.get("state", "visible") != "visible",
            is_overview=str(index) in overviews,
        )
        for index, sheet in enumerate(sheets)
        # A macro module that came from an .xls file is listed as a sheet without a part.
        if sheet.get("id") and links[sheet["id"]].type == "worksheet"
    ]


def _formats(parts: Parts, part: str) -> dict[int, str]:
    found = parts.elements(part, "numFmts/numFmt", "cellXfs/xf")
    own = {int(each["numFmtId"]): each.get("formatCode", "") for each in found["numFmts/numFmt"]}
    codes = _BUILT_IN_FORMATS | own
    numbers = (int(style.get("numFmtId") or 0) for style in found["cellXfs/xf"])
    return {index: codes[number] for index, number in enumerate(numbers) if number in codes}


def _strings(parts: Parts, part: str) -> list[str]:
    handler = _SharedStrings()
    parts.parse(part, handler)
    return handler.found


@contextmanager
def reading_errors(path: str, sizes: Sizes) -> Iterator[None]:
    """Turn whatever a damaged or oversized workbook causes into a finding."""
    try:
        yield
    except Error:
        raise
    except ZipTooLarge:
        raise too_large(sizes, "workbook_mb", "is larger than {} once unpacked", path) from None
    except (DamagedZip, expat.ExpatError, LookupError, ValueError) as cause:
        if getattr(cause, "code", 0) == expat.errors.codes[expat.errors.XML_ERROR_NO_MEMORY]:
            raise MemoryError from None
        message = "is a damaged or incomplete workbook; open it and save it again"
        raise refusal(NOT_A_SHEET, message, path) from None


def says_stale(calculation: dict[str, str]) -> bool:
    """Tell from the attributes of `calcPr` or `sheetCalcPr` whether results may be out of date."""
    is_manual = calculation.get("calcMode") == "manual"
    return (
        calculation.get("fullCalcOnLoad") in TRUE
        or calculation.get("calcCompleted") in _FALSE
        or (is_manual and calculation.get("calcOnSave") in _FALSE)
    )


def unescaped(text: str) -> str:
    """Restore the characters that XML cannot hold, which a workbook stores as `_x000D_`."""
    return _ESCAPED_CHARACTERS.sub(_decoded, text)


def _decoded(escapes: re.Match[str]) -> str:
    # Each escape is one unit of UTF-16, so an emoji takes two.
    digits = escapes[0].replace("_x", "").replace("_", "")
    return bytes.fromhex(digits).decode("utf-16-be", "surrogatepass")


def _part_name(folder: str, target: str) -> str:
    """Normalise a part's name, since programs differ in case, slashes and escapes."""
    path = posixpath.join("/", folder, unquote(target).replace("\\", "/"))
    return posixpath.normpath(path).lstrip("/").lower()


def _refuse_doctype(*_: object) -> None:
    raise ValueError("a workbook has no DOCTYPE")


class _Elements(Handler):
    def __init__(self, wanted: tuple[str, ...]) -> None:
        super().__init__()
        self.found: dict[str, list[dict[str, str]]] = {name: [] for name in wanted}
        self._open: list[str] = []

    def start(self, name: str, attributes: dict[str, str]) -> None:
        self.depth += 1
        name = self.names[name]
        self._open.append(name)
        # A Choice holds one program's own form of what the Fallback beside it has.
        for key in (name, "/".join([*self._open[1:2], name])):
            if key in self.found and "Choice" not in self._open:
                self.found[key].append({self.names[k]: v for k, v in attributes.items()})

    def end(self, name: str) -> None:
        self.depth -= 1
        self._open.pop()
        self.texts.clear()


class _SharedStrings(Handler):
    def __init__(self) -> None:
        super().__init__()
        self.found: list[str] = []
        self._runs: list[str] = []

    def start(self, name: str, attributes: dict[str, str]) -> None:
        self.depth += 1
        self.texts.clear()

    def end(self, name: str) -> None:
        self.depth -= 1
        name = self.names[name]
        if name == "t":
            self._runs.append("".join(self.texts))
        elif name == "rPh":
            self._runs.pop()  # A hint on pronunciation, which the cell does not show.
        elif name == "si":
            self.found.append("".join(self._runs))
            self._runs.clear()
