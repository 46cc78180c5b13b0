"""A database that `--into` filled must be recognised by every later version, row by row."""

import shutil
from datetime import UTC, datetime
from decimal import Decimal
from pathlib import Path

import xmltools
from tests.output.database.stored import lines
from xmltools.omie import Fill, Side

DATA = Path(__file__).parent / "data" / "into-format-1"
AT = datetime(2027, 4, 2, 16, tzinfo=UTC)


def load_all(database):
    trade = Fill(7, 1, AT, Decimal("2.5"), Decimal("50.01"), Side.SELL)
    position = xmltools.position("files", at=AT)
    checks = xmltools.reconcile("files", at=AT, kind="mibgas-check")
    return [xmltools.load(each, database) for each in ("files", position, checks, [trade])]


def test_the_same_input_adds_no_row_to_a_stored_database(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(DATA, tmp_path / "desk"))
    before = {name: lines("desk.sqlite", name, "_source _row") for name in stored_tables()}
    for loaded in load_all("desk.sqlite"):
        assert "stays as it was loaded" not in loaded.summary
    assert len(before) == 12
    assert {name: lines("desk.sqlite", name, "_source _row") for name in before} == before
    assert lines("desk.sqlite", "omie_trades", "quantity price") == ["2.5 50.01"]


def test_a_later_version_replaces_a_stored_session(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(DATA, tmp_path / "desk"))
    text = Path("files/transactions.xml").read_text("utf-8")
    Path("later.xml").write_text(text.replace('Version v="1"', 'Version v="2"'), "utf-8")
    xmltools.load("later.xml", "desk.sqlite")
    assert lines("desk.sqlite", "mibgas_transactions", "version") == ["2"] * 4


def stored_tables():
    return set(lines("desk.sqlite", "xmltools_sources", "table_name"))
