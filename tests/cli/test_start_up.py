import subprocess
import sys

PROGRAM = """
import sys
from xmltools.cli import cli
cli(["validate", sys.argv[1]], standalone_mode=False)
print(*sys.modules)
"""


def test_validate_loads_no_slow_library(samples):
    done = subprocess.run(
        [sys.executable, "-c", PROGRAM, samples / "lts" / "offers.xml"],
        capture_output=True,
        text=True,
        check=True,
    )
    loaded = set(done.stdout.split())
    assert "lxml.etree" in loaded
    assert not loaded & {"signxml", "pika", "openpyxl", "zeep", "xmlschema", "requests", "rich"}
    assert not loaded & {"asn1crypto", "cryptography"}
    # Each of these would cost a twentieth of the run, or more.
    assert not loaded & {"importlib.metadata", "xmltools.tables.headers", "xmltools.tables.sources"}
