"""Each way to install, tried from an empty folder outside the checkout."""

import csv
import os
import sqlite3
import subprocess
import sys
import time
import zipfile
from contextlib import closing
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
pytestmark = pytest.mark.installs


@pytest.fixture(scope="module")
def call(installer_environment):
    def run(*command, cwd=None):
        done = subprocess.run(
            command, cwd=cwd, env=installer_environment, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    return run


@pytest.fixture(scope="module")
def sources(call, tmp_path_factory):
    folder = tmp_path_factory.mktemp("dist")
    call(sys.executable, "-m", "build", "--outdir", folder, ROOT)
    return {
        "wheel": next(folder.glob("*.whl")),
        "sdist": next(folder.glob("*.tar.gz")),
        "git": f"git+{ROOT.as_uri()}",
    }


def test_the_wheel_holds_every_schema_and_is_typed(sources):
    with zipfile.ZipFile(sources["wheel"]) as wheel:
        names = set(wheel.namelist())
    schemas = {f"xmltools/{path.relative_to(ROOT).as_posix()}" for path in ROOT.glob("xsd/*/*")}
    assert "xmltools/xsd/mibgas/services.wsdl" in schemas
    assert schemas | {"xmltools/py.typed"} <= names
    assert all(name.startswith("xmltools") for name in names)


@pytest.mark.parametrize("way", ["wheel", "sdist", "git"])
def test_a_newcomer_gets_to_a_position_and_to_a_reconciled_week(
    call, sources, way, tmp_path, installer_environment
):
    call(sys.executable, "-m", "venv", tmp_path / "venv")
    programs = tmp_path / "venv" / ("Scripts" if os.name == "nt" else "bin")
    call(programs / "python", "-m", "pip", "install", "--quiet", "--no-compile", sources[way])
    (desk := tmp_path / "desk").mkdir()

    def xmltools(line, *more):
        return call(programs / "xmltools", *line.split(), *more, cwd=desk)

    def select(query):
        with closing(sqlite3.connect(desk / "desk.db")) as database:
            return database.execute(query).fetchall()

    xmltools("template lts-offer -o empty.xlsx")
    xmltools("template lts-offer -o offers.csv")
    header = (desk / "offers.csv").read_text("utf-8").strip()
    row = {"flow_date": "2099-04-03", "zone": "NORD", "interval": "9", "resolution": "hour"}
    row |= {"side": "sell", "quantity": "2.5", "price": "98.4"}
    (desk / "offers.csv").write_text(
        f"{header}\n{','.join(row.get(c, '') for c in header.split(','))}\n"
    )
    xmltools("build lts-offer offers.csv --operator OE00001 -o offers.xml")
    xmltools("validate --strict offers.xml")
    assert "2099-04-03,NORD,9,sell,2.5,98.4" in xmltools("read offers.xml --format csv")

    xmltools("build lts-offer offers.csv --operator OE00001 -o gme/upload/offers.xml")
    xmltools("sandbox gme --dir gme --once")
    standing = xmltools("position gme --kind lts-standing --format csv")
    assert "700001,2099-04-03,NORD,9,sell,2.5,98.4" in standing
    xmltools("position gme -o position.xlsx")

    (desk / "plan.csv").write_text(
        "flow_date,unit,interval,resolution,direction,quantity\n"
        "2099-04-03,UP_0012,9,hour,injection,10\n"
    )
    (desk / "trades.csv").write_text(
        "flow_date,zone,interval,resolution,side,quantity,price\n"
        "2099-04-03,NORD,9,hour,sell,7.5,98.4\n"
    )
    (desk / "xmltools.toml").write_text('[units.UP_0012]\nzone = "NORD"\n')
    xmltools("build lts-program plan.csv --operator OE00001 -o outbox/")
    xmltools("send outbox --to sent --via", f'"{programs / "xmltools"}" sandbox gme --dir gme')
    assert len(list(desk.glob("sent/*.ack.xml"))) == 1
    balance = "position sent --trades trades.csv --kind lts-balance"
    quarters = csv.DictReader(xmltools(f"{balance} --format csv").splitlines())
    assert [quarter["open"] for quarter in quarters] == ["2.5"] * 4
    xmltools(f"{balance} --into desk.db")
    assert select("SELECT open FROM lts_balance") == [("2.5",)] * 4

    command = [programs / "xmltools", "sandbox", "mibgas", "--dir", "box"]
    with subprocess.Popen(command, cwd=desk, env=installer_environment) as sandbox:
        try:
            while not (desk / "box/xmltools.toml").exists():
                assert sandbox.poll() is None
                time.sleep(0.1)
            mibgas = "--config box/xmltools.toml mibgas --env sandbox"
            assert "GDAES_Th260702" in xmltools(f"{mibgas} query 3101 FechaSesion=2026-07-01")
            xmltools(f"{mibgas} download all --from 2026-05-31 --to 2026-06-07 -o gas/results")
            xmltools(f"{mibgas} billing --from 2026-06-08 --to 2026-06-08 -o gas/billing")
            xmltools(f"{mibgas} remit --from 2026-06-01 --to 2026-06-08 -o gas/remit")
            week = "--from 2026-06-01 --to 2026-06-07"
            checks = csv.DictReader(xmltools(f"reconcile gas {week} --format csv").splitlines())
            agreed = {row["check"] for row in checks if row["outcome"] == "agrees"}
            assert agreed == {"trades", "invoices", "reports", "receipts"}
            xmltools("read gas --into desk.db")
            assert select("SELECT count(*) FROM mibgas_invoice") == [(2,)]
        finally:
            sandbox.terminate()
