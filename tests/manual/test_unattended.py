"""The recipes of the page on running unattended, installed in a folder and run on the sandboxes."""

import configparser
import json
import os
import re
import shlex
import shutil
import signal
import sqlite3
import subprocess
import sys
import time
import tomllib
from contextlib import closing, contextmanager
from datetime import date, timedelta
from pathlib import Path

import openpyxl
import pytest
from cryptography.hazmat.primitives.serialization import BestAvailableEncryption, pkcs12

import xmltools
from tests.manual.reader import ROOT, blocks

PAGE = "docs/guides/unattended.md"
pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the recipes are for Linux")


class Desk:
    """The page's files, with a folder of the test in place of /srv/desk."""

    def __init__(self, folder, scheduler):
        self.folder = folder
        self.scheduler = scheduler
        for language, text in blocks(PAGE):
            saved_as = re.search(r"^# (/\S+)$", text, re.MULTILINE)
            if saved_as or language == "crontab":
                name = Path(saved_as[1]).name if saved_as else "crontab"
                (folder / name).write_text(text.replace("/srv/desk", str(folder)), "utf-8")
        (folder / "job").chmod(0o755)
        (folder / "venv").symlink_to(sys.prefix)

    def configure(self, text):
        (self.folder / "xmltools.toml").write_text(text, "utf-8")

    def connect_to(self, sandbox):
        """Take the sandbox's settings, with a certificate that needs the page's password."""
        text = sandbox.config.read_text("utf-8")
        settings = tomllib.loads(text)
        market = settings.get("mibgas") or settings["omie"]
        shutil.copy(sandbox.folder / market["ca"], self.folder)
        identity = xmltools.Identity.load(sandbox.folder / market["cert"])
        (self.folder / market["cert"]).write_bytes(with_password(identity, b"PASSWORD"))
        self.configure(text)

    def command(self, job):
        if self.scheduler == "cron":
            lines = (self.folder / "crontab").read_text("utf-8").splitlines()
            (line,) = (line for line in lines if f"./job {job} " in line)
            assert "%" not in line, "cron reads it as the end of the line"
            return ["/bin/sh", "-c", line.split(maxsplit=5)[5]]
        name = "xmltools-watch.service" if job == "watch" else "xmltools@.service"
        return self.exec_start(name, job)

    def exec_start(self, name, instance):
        unit = configparser.ConfigParser(interpolation=None)
        unit.read(self.folder / name, "utf-8")
        return shlex.split(unit["Service"]["ExecStart"].replace("%i", instance))

    def start(self, job):
        """Start it as a scheduler does: in another folder, with no terminal and few variables."""
        return subprocess.Popen(
            self.command(job),
            cwd="/",
            env={"PATH": "/usr/bin:/bin", "HOME": str(self.folder)},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            start_new_session=True,
        )

    def run(self, job):
        """Give the exit code that would be alerted on. Under cron, it is in the mail."""
        with self.start(job) as process:
            output = process.communicate()[0]
        if self.scheduler == "systemd":
            print(output)
            return process.returncode
        print((self.folder / f"{job}.log").read_text("utf-8"))
        return int(output.removeprefix(f"{job}: exit ")) if output else 0

    @contextmanager
    def running(self, job):
        with self.start(job) as process:
            try:
                yield process
            finally:
                os.killpg(process.pid, signal.SIGTERM)
                process.communicate()

    def count(self, table):
        with closing(sqlite3.connect(self.folder / "desk.db")) as connection:
            return connection.execute(f"SELECT count(*) FROM {table}").fetchone()[0]


def with_password(identity, password):
    encryption = BestAvailableEncryption(password)
    return pkcs12.serialize_key_and_certificates(
        None, identity.key, identity.certificate, None, encryption
    )


@pytest.fixture(params=["systemd", "cron"])
def desk(request, tmp_path):
    return Desk(tmp_path, request.param)


def test_systemd_accepts_the_units(tmp_path):
    if not shutil.which("systemd-analyze"):
        pytest.skip("systemd-analyze is not installed")
    Desk(tmp_path, "systemd")
    units = [*tmp_path.glob("*.service"), *tmp_path.glob("*.timer")]
    assert len(units) == 4
    instances = [str(unit).replace("@.", "@gme.") for unit in units]
    done = subprocess.run(["systemd-analyze", "verify", *instances], capture_output=True, text=True)
    # An unknown key is only a warning, which names the unit.
    assert (done.returncode, "xmltools" in done.stderr) == (0, False), done.stderr


def test_the_settings_load(tmp_path):
    (tmp_path / "xmltools.toml").write_text(dict(blocks(PAGE))["toml"], "utf-8")
    assert xmltools.Settings.load(tmp_path / "xmltools.toml").send.archive == tmp_path / "sent"


def test_the_alert_mails_the_jobs_log(tmp_path):
    command = Desk(tmp_path, "systemd").exec_start("xmltools-alert@.service", "gme")
    echo = 'printf "%s\\n" "$*"'
    for name, script in {"journalctl": echo, "mail": f"{echo}; /bin/cat"}.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / name).chmod(0o755)
    mail = subprocess.check_output(command, env={"PATH": str(tmp_path)}, text=True)
    assert mail == "-s xmltools: gme failed desk\n-n 50 -u xmltools@gme\n"


def test_the_batch_file_has_the_commands_of_the_script():
    texts = dict(reversed(blocks(PAGE)))
    script, batch = (
        re.findall(r"^ *(?:exec )?(xmltools [^|\n]*\w)", texts[each], re.M)
        for each in ("sh", "bat")
    )
    assert len(script) == 6
    assert batch == script


def test_the_gme_job_sends_what_changed_and_alerts_while_an_outcome_is_unknown(desk):
    def configure(uploader):
        desk.configure(
            'operator = "OE00001"\nresolution = "hour"\n'
            f'[send]\noutbox = "outbox"\narchive = "sent"\nvia = {json.dumps(uploader)}\n'
        )

    def plan(*quantities):
        book = openpyxl.Workbook()
        book.active.append(["flow_date", "unit", "interval", "direction", "quantity"])
        day = date.today() + timedelta(days=3)
        for hour, quantity in enumerate(quantities, 1):
            book.active.append([day, "UP_0012", hour, "injection", quantity])
        book.save(desk.folder / "plan.xlsx")

    def answers():
        return len(list(desk.folder.glob("sent/*.ack.xml")))

    configure(["xmltools", "sandbox", "gme", "--dir", "gme"])
    plan(10, 20)
    assert (desk.run("gme"), answers()) == (0, 1)
    assert (desk.run("gme"), answers()) == (0, 1)
    plan(10, "much")
    assert (desk.run("gme"), answers()) == (1, 1)
    plan(10, 25)
    assert (desk.run("gme"), answers()) == (0, 2)
    nominated = xmltools.position(desk.folder / "sent", kind="lts-nominated").rows
    assert [row["quantity"] for row in nominated] == [10, 25]

    configure(["false"])
    plan(10, 30)
    assert [desk.run("gme"), desk.run("gme")] == [4, 4]


def test_the_gas_job_loads_what_has_arrived_and_alerts_on_a_failed_sync(desk, mibgas_sandbox, run):
    desk.connect_to(mibgas_sandbox)
    assert desk.run("gas") == 0
    trades = len(xmltools.rows(desk.folder / "gas", "mibgas-transactions"))
    assert desk.count("mibgas_transactions") == trades > 0
    (monitor,) = re.findall(r"^    xmltools (.*--status.*)", (ROOT / PAGE).read_text("utf-8"), re.M)
    assert run(*monitor.split()).exit_code == 0

    (desk.folder / "desk.db").unlink()
    (desk.folder / "secrets").write_text("export XMLTOOLS_CERT_PASSWORD=wrong\n")
    assert desk.run("gas") == 2
    assert desk.count("mibgas_transactions") == trades


def test_watch_keeps_the_trades_that_the_hourly_job_loads(desk, omie_sandbox, samples):
    with omie_sandbox.client() as client:
        client.submit(samples / "omie/orders.csv")
    desk.connect_to(omie_sandbox)
    events = desk.folder / "events.jsonl"
    with desk.running("watch") as watch:
        deadline = time.monotonic() + 120
        while not (events.exists() and "TradeUpdate" in events.read_text("utf-8")):
            assert watch.poll() is None and time.monotonic() < deadline
            omie_sandbox.rival("buy", "0.1", "52.00")
            time.sleep(0.5)
        # Nobody listened yesterday.
        assert desk.run("trades") == 4
        assert watch.poll() is None
    assert desk.count("omie_trades") == 2
    if desk.scheduler == "systemd":
        unit = (desk.folder / "xmltools-watch.service").read_text("utf-8")
        assert f"SuccessExitStatus={watch.returncode}\n" in unit
