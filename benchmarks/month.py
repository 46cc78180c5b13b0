"""A desk's month on LTS: each day 40 files of 8 offers, 3 programs of 30 units, and the answers."""

import compileall
import csv
import itertools
import random
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from pathlib import Path
from typing import Any

import xmltools
from benchmarks.timing import OURS, XMLLINT, Result, best_times, command, prepare
from xmltools.pipeline.sidecars import Event, Record, fingerprint

FIRST, DAYS = date(2077, 6, 1), 30
"""So far ahead that every offer still stands, which is the most work."""
ARCHIVE_DAYS = 300
UNITS, OFFER_FILES, PROGRAM_FILES = 30, 40, 3
RELEASE = "b62d4cd"
_ANSWER = (
    '<?xml version="1.0" encoding="iso-8859-1"?>\n<Message xmlns="urn:XML-LTS" '
    'MessageType="Response" MessageDate="{at:%Y-%m-%d}" MessageTime="{at:%H:%M:%S}.0591821Z" '
    'ResponseMessageStatus="Accepted"><Header><Sender><OperatorMsgCode>IDGME</OperatorMsgCode>'
    "</Sender><Receiver><OperatorMsgCode>OE00001</OperatorMsgCode></Receiver></Header>\n"
    "{body}</Message>\n"
)
_ACCEPTED = (
    '<Transaction><FunctionalAcknowledgement TransactionType="{}" Status="Accepted" '
    'XmlOrder="{}" RefId="{}"></FunctionalAcknowledgement></Transaction>\n'
)
# The most memory that a command and its workers hold at one time. Linux only.
_PEAK = """
import pathlib, resource, subprocess, sys, time
process = subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
peak = 0
while process.poll() is None:
    try:
        tasks = pathlib.Path(f"/proc/{process.pid}/task").glob("*/children")
        ids = [process.pid, *(child for task in tasks for child in task.read_text().split())]
        pages = (pathlib.Path(f"/proc/{each}/statm").read_text().split()[1] for each in ids)
        peak = max(peak, sum(map(int, pages)) * resource.getpagesize())
    except OSError:
        pass
    time.sleep(0.01)
print(max(peak, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * 1024))
"""


def _programs(day: date, chance: random.Random) -> list[dict[str, Any]]:
    return [
        {"flow_date": day, "unit": f"UP_{unit:04}", "qh": quarter, "direction": "injection"}
        | {"quantity": Decimal(chance.randint(1, 5000)) / 10}
        for unit in range(UNITS)
        for quarter in range(1, 97)
    ]


def _offers(day: date, chance: random.Random) -> list[dict[str, Any]]:
    return [
        {
            "flow_date": day,
            "zone": "NORD",
            "unit": f"UP_{chance.randrange(UNITS):04}",
            "qh": quarter,
        }
        | {"side": chance.choice(["buy", "sell"]), "quantity": Decimal(chance.randint(1, 500)) / 10}
        | {"price": Decimal(chance.randint(1, 40000)) / 100}
        for quarter in chance.sample(range(1, 97), 8)
    ]


def write(folder: Path, days: int = DAYS, first: date = FIRST) -> None:
    """Fill an archive as `send` does. A request goes each 10 minutes, from noon the day before."""
    chance = random.Random(1)
    ids = itertools.count(700_001)
    for day in (first + timedelta(days=number) for number in range(days)):
        noon = datetime.combine(day - timedelta(days=1), time(12), UTC)
        for number in range(OFFER_FILES + PROGRAM_FILES):
            is_program = number % 15 == 0
            kind = "program" if is_program else "offer"
            rows = _programs(day, chance) if is_program else _offers(day, chance)
            at = noon + timedelta(minutes=10 * number)
            path = folder / f"{day}-{number:02}.xml"
            _write_request(path, f"lts-{kind}", rows, at)
            body = (_ACCEPTED.format(kind.title(), n + 1, next(ids)) for n in range(len(rows)))
            answer = _ANSWER.format(at=at + timedelta(seconds=20), body="".join(body))
            path.with_suffix(".ack.xml").write_text(answer, "latin-1")


def _write_request(path: Path, kind: str, rows: list[dict[str, Any]], at: datetime) -> None:
    # Every day has 96 quarters here, also that on which the clocks go back.
    xmltools.build(kind, rows, path, operator="OE00001", at=at, rules={"clock-change": "off"})
    record = Record(
        event=Event.HANDED_OVER, at=at, by="desk", sha256=fingerprint(path.read_bytes())
    )
    path.with_suffix(".sent.json").write_bytes(record.to_bytes())


def _release(folder: Path) -> tuple[str, ...]:
    """Take the last release out of git, and give the command that runs it."""
    exported = subprocess.check_output(["git", "archive", RELEASE, "xmltools", "xsd"])
    folder.mkdir()
    subprocess.run(["tar", "-x", "-C", folder], input=exported, check=True)
    compileall.compile_dir(folder, quiet=1)
    return ("env", f"PYTHONPATH={folder}", sys.executable, "-P", "-m", "xmltools")


def _month(folder: Path) -> Iterator[Result]:
    month, tenth, sheet = folder / "month", folder / "tenth", folder / "day.csv"
    write(month)
    write(tenth, DAYS // 10)
    day = FIRST + timedelta(days=DAYS // 2)
    rows = _programs(day, random.Random(2))
    with sheet.open("w", newline="") as file:
        writer = csv.DictWriter(file, rows[0])
        writer.writeheader()
        writer.writerows(rows)
    position = (*OURS, "position")
    build = (*OURS, "build", "lts-program", sheet, "--operator", "OE00001", "--force")
    build_options = ("-o", folder / "out", "--at", f"{day - timedelta(days=1)}T23:00")
    times = best_times(
        {
            "xmllint": command(*XMLLINT, *month.glob("*.xml")),
            "position on a month": command(*position, month),
            "the release": command(*_release(folder / "release"), "position", month),
            "a tenth": command(*position, tenth),
            "position of one day": command(*position, month, "--from", day, "--to", day),
            "build --against": command(*build, *build_options, "--against", month),
            "build --changes-from": command(*build, *build_options, "--changes-from", month),
        },
        rounds=3,
    )
    for work, peer, most in (
        ("position on a month", "xmllint", 3),
        ("position on a month", "the release", 0.75),
        ("position on a month", "a tenth", 12),
        ("position of one day", "xmllint", 1),
        ("build --against", "xmllint", 1),
        ("build --changes-from", "xmllint", 1),
    ):
        yield Result.slower(work, {"ours": times[work], peer: times[peer]}, peer, most)
    peak = int(subprocess.check_output([sys.executable, "-c", _PEAK, *position, str(month)]))
    yield Result("position on a month, peak memory", peak / 1e6, "MB in all processes", most=300)


def _one_day_of_many(folder: Path) -> Result:
    archive, alone = folder / "archive", folder / "alone"
    write(archive, ARCHIVE_DAYS, date(FIRST.year, 4, 1))  # after the day of 23 hours
    alone.mkdir()
    day = FIRST + timedelta(days=ARCHIVE_DAYS // 2)
    for path in archive.glob(f"{day}-*"):
        shutil.copy(path, alone)
    position = (*OURS, "position", "--from", day, "--to", day)
    jobs = {"ours": command(*position, archive), "that day alone": command(*position, alone)}
    work = f"position of one day in {ARCHIVE_DAYS}"
    return Result.slower(work, best_times(jobs, rounds=5), "that day alone", 4)


def results() -> Iterator[Result]:
    prepare()
    with tempfile.TemporaryDirectory() as name:
        yield from _month(Path(name))
    with tempfile.TemporaryDirectory() as name:
        yield _one_day_of_many(Path(name))
