import io
from datetime import UTC, datetime
from pathlib import Path

import pytest
from lxml import etree
from openpyxl import Workbook

import xmltools


@pytest.fixture(scope="session")
def build():
    """Builds a sheet, which may be given as CSV text."""

    def built(sheet, kind="lts-offer", **options):
        source = sheet.encode() if isinstance(sheet, str) else sheet
        options = {"operator": "OE00001", "at": datetime(2027, 1, 4, tzinfo=UTC)} | options
        return xmltools.build(kind, source, **options)

    return built


@pytest.fixture(scope="session")
def written(build):
    """For each transaction, the texts of the named elements as they stand in the XML."""

    def texts(sheet, names, **options):
        root = etree.fromstring(build(sheet, **options).documents[0])
        return [
            " ".join(part.findtext(f".//{{*}}{name}", "-") for name in names.split())
            for part in root.iterfind("{*}Transaction")
        ]

    return texts


@pytest.fixture(scope="session")
def refused(build):
    """The findings of a sheet that does not build, without the file's name."""

    def findings(sheet, **options):
        with pytest.raises(xmltools.InvalidMessage) as invalid:
            build(sheet, **options)
        name = str(sheet) if isinstance(sheet, Path) else "<bytes>"
        return [str(f).removeprefix(name).lstrip(": ") for f in invalid.value.findings]

    return findings


@pytest.fixture(scope="session")
def workbook():
    """The bytes of a workbook. `edit` is given its first worksheet, Day."""

    def saved(rows, edit=None, **other_sheets):
        book = Workbook()
        book.remove(book.active)
        for title, lines in {"Day": rows, **other_sheets}.items():
            sheet = book.create_sheet(title)
            for line in lines:
                sheet.append(line)
        if edit:
            edit(book["Day"])
        book.save(buffer := io.BytesIO())
        return buffer.getvalue()

    return saved
