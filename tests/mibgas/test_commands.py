"""The commands that query MIBGAS."""

import os
from datetime import date, timedelta
from pathlib import Path

import pytest

from xmltools.sandbox import certificates


@pytest.mark.parametrize("name", ["own.p12", "own.pem"])
def test_the_password_comes_from_a_variable_and_is_never_shown(cli, mibgas_sandbox, tmp_path, name):
    certificates.save(mibgas_sandbox.issue("AGE2", days=10), tmp_path / name, "pa55-ñ")
    assert "put it in the variable XMLTOOLS_CERT_PASSWORD" in cli("--cert", name, "whoami").stderr
    wrong = cli("--cert", name, "whoami", env={"XMLTOOLS_CERT_PASSWORD": "wr0ng"})
    assert (wrong.exit_code, wrong.stderr) == (2, f"error: wrong password for {name}\n")
    right = cli(
        "--cert", name, "whoami", env={"XMLTOOLS_CERT_PASSWORD": os.fsdecode("pa55-ñ".encode())}
    )
    assert "AGE2" in right.stdout
    assert right.stderr.startswith("warning: the certificate of AGE2 expires on")


def test_the_commands_that_show_tables(cli):
    day = f"FechaSesion={date.today() - timedelta(days=3)}"
    for arguments, header in (
        (["languages"], "code,name"),
        (["queries"], "code,type,section,title"),
        (["describe", "3101"], "query,role,name"),
        (["file-types"], "pattern,"),
        (["query", "3101", day], "query,CdProd,DiaGas,UltPrc,FePub"),
        (["query", "5200", day], "trading_day,product"),
    ):
        assert cli("--env", "sandbox", *arguments, "--format", "csv").stdout.startswith(header)
    assert cli("query", "3101", day, "-o", "table.xlsx").exit_code == 0
    assert Path("table.xlsx").read_bytes().startswith(b"PK")
    refused = cli("query", "3101", "FechaSesion=2099-01-01", "-o", "none.csv")
    assert (refused.exit_code, Path("none.csv").exists()) == (1, False)


def test_a_name_from_the_server_cannot_leave_the_folder(cli, mibgas_sandbox, tmp_path):
    mibgas_sandbox.publish_document("../../up", pdf=b"\r\n%PDF\r\n")
    assert cli("query", "3191", "NombreArchivo=../../up", "-o", "a/b").exit_code == 0
    assert (
        cli(
            "billing",
            "--from",
            date.today() - timedelta(days=1),
            "--to",
            date.today() + timedelta(days=1),
            "-o",
            "a/c",
        ).exit_code
        == 0
    )
    assert cli("sync", "--once", "-o", "a/d").exit_code == 0
    found = sorted(tmp_path.rglob("*up.PDF"))
    assert [str(p.parent.relative_to(tmp_path).as_posix()) for p in found] == [
        "a/b",
        "a/c",
        "a/d/billing",
    ]
    assert {path.read_bytes() for path in found} == {b"\r\n%PDF\r\n"}
    assert cli("query", "3191", "NombreArchivo=../../up", "-o", "-").stdout_bytes == b"\r\n%PDF\r\n"
