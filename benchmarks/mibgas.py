"""A large table beside plain zeep on the same bytes, and the memory of a large attachment."""

import random
import subprocess
import sys
import tempfile
from datetime import date, timedelta
from decimal import Decimal
from typing import Any

import requests
import zeep

from benchmarks.timing import Result, best_times
from xmltools.mibgas.messages import queries
from xmltools.mibgas.soap.replies import Reply
from xmltools.net.trace import Trace, TraceRecord
from xmltools.sandbox.mibgas import Sandbox, answers
from xmltools.settings import Settings
from xmltools.xml.schema import OWN_SCHEMAS

ROWS = 20_000
SERVICE = "ServicioEjecucionConsultaEncolumnada"
ATTACHMENT = 50_000_000
DOWNLOAD = """
import resource, sys, xmltools
from xmltools import mibgas
settings = xmltools.Settings.load(sys.argv[1])
identity = xmltools.Identity.load(settings.mibgas.cert)
with mibgas.Client("sandbox", identity, settings=settings) as gas:
    gas.describe(3191)
    before = int(open("/proc/self/statm").read().split()[1]) * resource.getpagesize()
    size = len(gas.query(3191, NombreArchivo="LARGE").data)
    peak = next(line for line in open("/proc/self/status") if line.startswith("VmHWM"))
print((int(peak.split()[1]) * 1024 - before) / size)
"""


def table() -> Result:
    """A product, its name and a random price in each row, as in the guide's example."""
    chance, records = random.Random(1), []
    for number in range(ROWS):
        day = date(2020, 1, 1) + timedelta(days=number // 8)
        cells = (
            queries.TextCell(name="CdProd", value=f"GDAES_{day:%a%y%m%d}"),
            queries.TextCell(name="DsProd", value=f"Gas diario España {day}"),
            queries.NumberCell(name="UltPrc", value=Decimal(chance.randint(1000, 9000)) / 100),
        )
        records.append(queries.Record(cells=cells))
    body = (
        answers.Codec().answer(SERVICE, queries.QueryTable(code=3101, records=tuple(records))).body
    )
    client: Any = zeep.Client(str(OWN_SCHEMAS / "mibgas" / "services.wsdl"))  # type: ignore[no-untyped-call]
    binding = client.service._binding

    def ours(turn: int) -> None:
        reply = Reply.read(
            TraceRecord("mibgas", "reply", SERVICE, body, status=200),
            Settings(user=f"{turn}"),
            Trace("mibgas", Settings()),
        )
        assert len(reply.message(queries.QueryTable).rows) == ROWS

    def plain(turn: int) -> None:
        response = requests.Response()
        response.status_code, response._content = 200, body
        read = binding.process_reply(client, binding.get(SERVICE), response)
        assert len(read.RespuestaEjecucionConsultaEncolumnada.Fila) == ROWS

    times = best_times({"ours": ours, "zeep": plain}, rounds=5)
    return Result.faster("a columnar reply of 20,000 rows", times, "zeep", 8)


def attachment() -> Result:
    with tempfile.TemporaryDirectory() as folder, Sandbox(folder) as sandbox:
        sandbox.publish_document("LARGE", pdf=random.Random(1).randbytes(ATTACHMENT))
        share = float(subprocess.check_output([sys.executable, "-c", DOWNLOAD, sandbox.config]))
    return Result("a 50 MB attachment: peak memory", share, "times its size", most=4)


def results() -> list[Result]:
    return [table(), attachment()]
