import subprocess
import sys

import pytest

PROGRAM = """
import sys
from xmltools.cli import cli
status = cli(sys.argv[1:], standalone_mode=False)
print(*sys.modules)
sys.exit(status)
"""


def modules_loaded_by(*arguments):
    command = [sys.executable, "-c", PROGRAM, *arguments]
    done = subprocess.run(command, capture_output=True, encoding="utf-8", check=True)
    return set(done.stdout.split())


def test_validate_loads_no_slow_library(samples):
    loaded = modules_loaded_by("validate", samples / "lts" / "offers.xml")
    assert "lxml.etree" in loaded
    assert not loaded & {"signxml", "pika", "openpyxl", "zeep", "xmlschema", "requests", "rich"}
    assert not loaded & {"asn1crypto", "cryptography"}
    # Each of these would cost a twentieth of the run, or more.
    assert not loaded & {"importlib.metadata", "xmltools.sheets.headers", "xmltools.sheets.sources"}


@pytest.mark.parametrize("kind", ["lts-offer", "mte-otc", "umm-gas"])
@pytest.mark.parametrize("settings", ["", '[lts.names]\nQty = "Mw"\n[mibgas.names]\nACE = "ace"'])
def test_a_valid_file_is_built_and_validated_without_xmlschema(samples, tmp_path, kind, settings):
    config, output = tmp_path / "xmltools.toml", tmp_path / "a.xml"
    config.write_text(f'operator = "OE00001"\n{settings}')
    build = "build", kind, samples / "sheets" / f"{kind}.csv", "--at", "2027-04-02T15:30"
    assert "xmlschema" not in modules_loaded_by("--config", config, *build, "-o", output)
    assert "xmlschema" not in modules_loaded_by("--config", config, "validate", output)


def test_valid_invoices_and_acers_files_need_no_xmlschema(mibgas_sandbox, tmp_path):
    with mibgas_sandbox.client() as gas:
        assert gas.billing("-7", "-1", tmp_path / "files").new
        assert gas.remit("-3", "-3", tmp_path / "files").new
    for path in (tmp_path / "files").rglob("*.xml"):
        assert "xmlschema" not in modules_loaded_by("validate", path)
