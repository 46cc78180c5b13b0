import os
import shutil
import subprocess
from datetime import UTC, datetime
from functools import cache

import pytest

from xmltools.net import identity
from xmltools.periods import MADRID

# A Wednesday evening: that day's results are out, and Monday's invoices are past the look-back.
EVENING = datetime(2027, 4, 7, 20, tzinfo=MADRID)


@pytest.fixture
def sandbox(mibgas_sandbox):
    mibgas_sandbox.advance(EVENING - datetime.now(UTC))
    return mibgas_sandbox


@pytest.fixture
def gas(sandbox):
    with sandbox.client() as client:
        yield client


@pytest.fixture
def cli(run, mibgas_sandbox, monkeypatch):
    """The command line against a sandbox that keeps the real time."""
    # Checking the certificate's key would take half the time of each command.
    monkeypatch.setattr(identity, "_from_pkcs12", cache(identity._from_pkcs12))
    return lambda *arguments, **keywords: run(
        "--config", mibgas_sandbox.config, "mibgas", *arguments, **keywords
    )


@pytest.fixture
def verifies(sandbox, tmp_path):
    """Whether xmlsec1 accepts an envelope's signature."""
    program = shutil.which("xmlsec1")
    if program is None and not os.environ.get("CI_FULL"):
        pytest.skip("xmlsec1 is not installed")

    def verify(data):
        (tmp_path / "received.xml").write_bytes(data)
        options = ["--trusted-pem", sandbox.folder / "ca.pem", "--id-attr:id", "Body"]
        command = [program, "--verify", *options, tmp_path / "received.xml"]
        return subprocess.run(command, capture_output=True).returncode == 0

    return verify
