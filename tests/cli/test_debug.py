"""Even a traceback shows no password, key or OTC code."""

import os
import subprocess
import sys

import pytest

from xmltools.sandbox.certificates import save

SECRET = "s3cr3t-w0rd"


def debug(folder, *arguments, **variables):
    command = [sys.executable, "-m", "xmltools", "--debug", *map(str, arguments)]
    done = subprocess.run(
        command, cwd=folder, env=os.environ | variables, capture_output=True, text=True
    )
    return done.stdout + done.stderr


@pytest.mark.parametrize("password", [SECRET, f"{SECRET}-wrong"])
def test_a_certificates_password_and_key(mibgas_sandbox, tmp_path, samples, password):
    key = save(mibgas_sandbox.identity, tmp_path / "own.pem", SECRET).read_text().splitlines()[-3]
    mibgas_sandbox.drop(service="Umm")
    arguments = ["--config", mibgas_sandbox.config, "mibgas", "--cert", "own.pem", "umm", "submit"]
    said = debug(
        tmp_path, *arguments, samples / "sheets/umm-other.csv", XMLTOOLS_CERT_PASSWORD=password
    )
    assert ("OutcomeUnknown" if password == SECRET else "WrongPassword") in said
    assert SECRET not in said and key not in said and "PRIVATE" not in said


@pytest.mark.parametrize(
    "code", [SECRET * 9, f"{SECRET}\x01"], ids=["too long", "control character"]
)
def test_an_otc_code(tmp_path, samples, code):
    arguments = [
        "build",
        "mte-otc",
        samples / "sheets/mte-otc.csv",
        "--operator",
        "OE00001",
        "--dry-run",
    ]
    said = debug(tmp_path, *arguments, "--at", "2027-04-01T10:00", "--set", f"otc_code={code}")
    assert "error" in said.lower()
    assert SECRET not in said
