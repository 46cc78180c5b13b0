"""Whole processes: beside xmllint, xmlschema and Python's own start, and beside themselves."""

import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import xmltools
from benchmarks import offers
from benchmarks.timing import OURS, XMLLINT, Result, best_times, command, prepare

LARGE, FILES, WORKBOOK_ROWS = 100_000, 5_000, 30_000
XMLSCHEMA = """
import sys, xmlschema
xmlschema.limits.MAX_XML_ELEMENTS = 10**8
xmlschema.XMLSchema(sys.argv[1]).validate(sys.argv[2])
"""
# A child starts with its parent's peak, so the command runs under a small process of its own.
PEAK = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * 1024)
"""


def _peak(*arguments: object) -> int:
    return int(subprocess.check_output([sys.executable, "-c", PEAK, *OURS, *map(str, arguments)]))


def _build(sheet: Path) -> tuple[object, ...]:
    output = sheet.with_suffix(".out")
    return (
        "build",
        "lts-offer",
        sheet,
        "--operator",
        "OE00001",
        "--at",
        offers.AT,
        "--force",
        "-o",
        output,
    )


def _inputs(folder: Path, count: int) -> dict[str, Path]:
    sheet = offers.sheet(count)
    data = xmltools.build("lts-offer", sheet, operator="OE00001", at=offers.AT).documents[0]
    contents = {
        "valid.xml": data,
        "wrong.xml": data.replace(b"<Qty>", b"<Qty>-"),
        "valid.csv": sheet,
        "wrong.csv": re.sub(rb",(buy|sell),", rb",\1,-", sheet),
    }
    for name, content in contents.items():
        (folder / f"{count}-{name}").write_bytes(content)
    return {name: folder / f"{count}-{name}" for name in contents}


def _large(folder: Path) -> Iterator[Result]:
    large, small = _inputs(folder, LARGE), _inputs(folder, LARGE // 10)
    times = best_times(
        {
            "ours": command(*OURS, "validate", large["valid.xml"]),
            "xmllint": command(*XMLLINT, large["valid.xml"]),
            "build": command(*OURS, *_build(large["valid.csv"])),
            "xmlschema": command(
                sys.executable, "-c", XMLSCHEMA, offers.SCHEMA, large["valid.xml"]
            ),
        },
        rounds=5,
    )
    yield Result.slower("validate 100,000 offers", times, "xmllint", 6)
    yield Result.faster("validate 100,000 offers", times, "xmlschema", 10)
    yield Result.slower(
        "build 100,000 rows", {"ours": times["build"], "validate": times["ours"]}, "validate", 2
    )
    for name in large:
        arguments = (lambda path: ("validate", path)) if name.endswith(".xml") else _build
        code, work = (
            int(name.startswith("wrong")),
            f"{arguments(large[name])[0]}, {name[:5]} on every row",
        )
        jobs = {"ours": large[name], "a tenth": small[name]}
        times = best_times(
            {k: command(*OURS, *arguments(path), code=code) for k, path in jobs.items()}, rounds=2
        )
        yield Result.slower(f"{work}, ten times the input", times, "a tenth", 12)
        # A sheet is an eighth of the message that it becomes, and that is the file that counts.
        allowed = 20 * large["valid.xml"].stat().st_size + 100e6
        peak = _peak(*arguments(large[name]))
        yield Result(
            f"{work}, peak memory",
            peak / allowed,
            f"of the allowance ({peak / 1e6:.0f} MB)",
            most=1,
        )


def _many(folder: Path) -> Iterator[Result]:
    paths = [folder / f"{number // 500}" / f"{number}.xml" for number in range(FILES)]
    for number, path in enumerate(paths):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(xmltools.to_xml(offers.message(5, seed=number)))
    times = best_times(
        {"ours": command(*OURS, "validate", folder), "xmllint": command(*XMLLINT, *paths)}, rounds=5
    )
    yield Result.slower("validate 5,000 files of 5 offers", times, "xmllint", 10)
    growth = _peak("validate", folder) / _peak("validate", folder / "0")
    yield Result("validate 5,000 files, peak memory", growth, "times that of 500", most=1.2)
    bare = command(sys.executable, "-c", "import lxml.etree")
    times = best_times(
        {"ours": command(*OURS, "validate", paths[0]), "importing lxml": bare}, rounds=20
    )
    yield Result.slower("validate one small file", times, "importing lxml", 6)


def _workbooks(folder: Path) -> Iterator[Result]:
    inputs, book = _inputs(folder, WORKBOOK_ROWS), folder / "offers.xlsx"
    book.write_bytes(offers.workbook(WORKBOOK_ROWS))
    jobs = {"ours": book, "CSV": inputs["valid.csv"]}
    times = best_times({k: command(*OURS, *_build(path)) for k, path in jobs.items()}, rounds=5)
    yield Result.slower("build 30,000 rows from XLSX", times, "CSV", 2)
    jobs = {"ours": folder / "read.xlsx", "CSV": folder / "read.csv"}
    read = (*OURS, "read", inputs["valid.xml"], "--force", "-o")
    times = best_times({k: command(*read, path) for k, path in jobs.items()}, rounds=5)
    yield Result.slower("read 30,000 offers to XLSX", times, "CSV", 3)

    def load(turn: int) -> None:  # Into a new database each time, so that every row is written.
        command(*OURS, "read", inputs["valid.xml"], "--into", folder / f"{turn}.sqlite")(turn)

    times = best_times({"ours": load, "CSV": command(*read, jobs["CSV"])}, rounds=5)
    yield Result.slower("read 30,000 offers into SQLite", times, "CSV", 2)


def results() -> Iterator[Result]:
    prepare()
    with tempfile.TemporaryDirectory() as folder:
        yield from _many(Path(folder, "many"))
        yield from _workbooks(Path(folder))
        yield from _large(Path(folder))
