"""A desk's month on LTS: each day 40 files of 8 offers, 3 programs of 30 units, and the answers."""

import itertools
import random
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

FIRST, DAYS = date(2077, 6, 1), 30
"""So far ahead that every offer still stands, which is the most work."""
UNITS, OFFER_FILES, PROGRAM_FILES = 30, 40, 3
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


def _programs(day: date, chance: random.Random, units: int) -> list[dict[str, Any]]:
    return [
        {"flow_date": day, "unit": f"UP_{unit:04}", "qh": quarter, "direction": "injection"}
        | {"quantity": Decimal(chance.randint(1, 5000)) / 10}
        for unit in range(units)
        for quarter in range(1, 97)
    ]


def _offers(day: date, chance: random.Random, units: int) -> list[dict[str, Any]]:
    return [
        {
            "flow_date": day,
            "zone": "NORD",
            "unit": f"UP_{chance.randrange(units):04}",
            "qh": quarter,
        }
        | {"side": chance.choice(["buy", "sell"]), "quantity": Decimal(chance.randint(1, 500)) / 10}
        | {"price": Decimal(chance.randint(1, 40000)) / 100}
        for quarter in chance.sample(range(1, 97), 8)
    ]


def write(folder: Path, days: int = DAYS, units: int = UNITS) -> None:
    """Fills `sent` and `acks`. A request goes every 10 minutes, from noon of the day before."""
    chance, ids = random.Random(1), itertools.count(700_001)
    (folder / "acks").mkdir(parents=True)
    for day in (FIRST + timedelta(days=number) for number in range(days)):
        noon = datetime.combine(day - timedelta(days=1), time(12), UTC)
        for number in range(OFFER_FILES + PROGRAM_FILES):
            is_program = number % 15 == 0
            kind, rows = ("program", _programs) if is_program else ("offer", _offers)
            at, made = noon + timedelta(minutes=10 * number), rows(day, chance, units)
            path = folder / "sent" / f"{day}-{number:02}.xml"
            xmltools.build(f"lts-{kind}", made, path, operator="OE00001", at=at)
            body = (_ACCEPTED.format(kind.title(), n + 1, next(ids)) for n in range(len(made)))
            answer = _ANSWER.format(at=at + timedelta(seconds=20), body="".join(body))
            (folder / "acks" / f"{path.stem}.ack.xml").write_text(answer, "latin-1")


def results() -> Iterator[Result]:
    prepare()
    with tempfile.TemporaryDirectory() as name:
        month, tenth, out = Path(name, "month"), Path(name, "tenth"), Path(name, "out")
        write(month)
        write(tenth, DAYS // 10)
        day = FIRST + timedelta(days=DAYS // 2)
        rows = _programs(day, random.Random(2), UNITS)
        lines: list[Any] = [rows[0].keys(), *(row.values() for row in rows)]
        (sheet := Path(name, "day.csv")).write_text(
            "".join(",".join(map(str, line)) + "\n" for line in lines)
        )
        position = (*OURS, "position")
        build: tuple[object, ...] = (
            *OURS,
            "build",
            "lts-program",
            sheet,
            "--operator",
            "OE00001",
            "--force",
            "-o",
            out,
        )
        build += ("--at", f"{day - timedelta(days=1)}T23:00")
        times = best_times(
            {
                "xmllint": command(*XMLLINT, *month.glob("*/*.xml")),
                "position on a month": command(*position, month),
                "a tenth": command(*position, tenth),
                "position of one day": command(*position, month, "--from", day, "--to", day),
                "build --against": command(*build, "--against", month),
                "build --changes-from": command(*build, "--changes-from", month),
            },
            rounds=3,
        )
        for work, peer, most in (
            ("position on a month", "xmllint", 5),
            ("position on a month", "a tenth", 12),
            ("position of one day", "xmllint", 1),
            ("build --against", "xmllint", 1),
            ("build --changes-from", "xmllint", 1),
        ):
            yield Result.slower(work, {"ours": times[work], peer: times[peer]}, peer, most)
        peak = int(subprocess.check_output([sys.executable, "-c", _PEAK, *position, str(month)]))
        yield Result(
            "position on a month, peak memory", peak / 1e6, "MB in all processes", most=300
        )
