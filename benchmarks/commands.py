"""Whole processes: beside xmllint, xmlschema and Python's own start, and beside themselves."""

import compileall
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import xmltools
from benchmarks import offers
from benchmarks.timing import Result, best_times

LARGE, FILES = 100_000, 5_000
OURS = (sys.executable, "-m", "xmltools")
XMLLINT = ("xmllint", "--noout", "--quiet", "--schema", offers.SCHEMA)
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


def _job(*command: object, code: int = 0) -> Callable[[int], None]:
    def run(turn: int) -> None:
        done = subprocess.run(list(map(str, command)), capture_output=True)
        assert done.returncode == code, done.stderr[-2000:]

    return run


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
            "ours": _job(*OURS, "validate", large["valid.xml"]),
            "xmllint": _job(*XMLLINT, large["valid.xml"]),
            "build": _job(*OURS, *_build(large["valid.csv"])),
            "xmlschema": _job(sys.executable, "-c", XMLSCHEMA, offers.SCHEMA, large["valid.xml"]),
        },
        rounds=5,
    )
    yield Result.slower("validate 100,000 offers", times, "xmllint", 6)
    yield Result.faster("validate 100,000 offers", times, "xmlschema", 10)
    yield Result.slower(
        "build 100,000 rows", {"ours": times["build"], "validate": times["ours"]}, "validate", 2
    )
    for name in large:
        command = (lambda path: ("validate", path)) if name.endswith(".xml") else _build
        code, work = (
            int(name.startswith("wrong")),
            f"{command(large[name])[0]}, {name[:5]} on every row",
        )
        jobs = {"ours": large[name], "a tenth": small[name]}
        times = best_times(
            {k: _job(*OURS, *command(path), code=code) for k, path in jobs.items()}, rounds=2
        )
        yield Result.slower(f"{work}, ten times the input", times, "a tenth", 12)
        # A sheet is an eighth of the message that it becomes, and that is the file that counts.
        allowed = 20 * large["valid.xml"].stat().st_size + 100e6
        peak = _peak(*command(large[name]))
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
        {"ours": _job(*OURS, "validate", folder), "xmllint": _job(*XMLLINT, *paths)}, rounds=5
    )
    yield Result.slower("validate 5,000 files of 5 offers", times, "xmllint", 10)
    growth = _peak("validate", folder) / _peak("validate", folder / "0")
    yield Result("validate 5,000 files, peak memory", growth, "times that of 500", most=1.2)
    bare = _job(sys.executable, "-c", "import lxml.etree")
    times = best_times(
        {"ours": _job(*OURS, "validate", paths[0]), "importing lxml": bare}, rounds=20
    )
    yield Result.slower("validate one small file", times, "importing lxml", 6)


def results() -> Iterator[Result]:
    if not shutil.which("xmllint"):
        raise SystemExit("this needs xmllint, which Debian has in libxml2-utils")
    # As pip does on installing. Under PYTHONDONTWRITEBYTECODE each run would compile the source.
    compileall.compile_dir(Path(xmltools.__file__).parent, quiet=1)
    with tempfile.TemporaryDirectory() as folder:
        yield from _many(Path(folder, "many"))
        yield from _large(Path(folder))
