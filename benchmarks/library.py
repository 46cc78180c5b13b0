"""Reading and writing 20,000 offers, beside lxml alone and beside xsdata."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from typing import Any

from lxml import etree

import xmltools
from benchmarks import offers
from benchmarks.timing import Result, best_times

OFFERS = 20_000


def _xsdata_model(folder: str) -> Any:
    """Generated from our own schemas, as its users would."""
    command = [sys.executable, "-m", "xsdata", "generate", str(offers.SCHEMA), "--package", "peer"]
    subprocess.run(
        command,
        cwd=folder,
        check=True,
        capture_output=True,
        env={"PATH": str(Path(sys.executable).parent)},
    )
    sys.path.append(folder)
    return import_module("peer").Message


def results() -> Iterator[Result]:
    message = offers.message(OFFERS)
    data = xmltools.to_xml(message)
    assert xmltools.read(data) == message
    schema = etree.XMLSchema(file=str(offers.SCHEMA))
    with tempfile.TemporaryDirectory() as folder:
        model = _xsdata_model(folder)
    peer: Any = import_module("xsdata.formats.dataclass.parsers").XmlParser()
    writer: Any = import_module("xsdata.formats.dataclass.serializers").XmlSerializer()
    theirs = peer.from_bytes(data, model)
    assert len(theirs.transaction) == OFFERS
    # New settings get new plans, so that no round gains from the values an earlier one met.
    times = best_times(
        {
            "lxml": lambda turn: schema.assertValid(etree.fromstring(data)),
            "read": lambda turn: xmltools.read(data, user=f"READ{turn}"),
            "write": lambda turn: xmltools.to_xml(message, user=f"WRITE{turn}"),
            "their read": lambda turn: peer.from_bytes(data, model),
            "their write": lambda turn: writer.render(theirs),
        },
        rounds=5,
    )
    for work, most, least in (("read", 3.2, 0), ("write", 6, 6)):
        own = {"ours": times[work], "lxml": times["lxml"], "xsdata": times[f"their {work}"]}
        yield Result.slower(f"{work} 20,000 offers", own, "lxml", most)
        yield Result.faster(f"{work} 20,000 offers", own, "xsdata", least)
