"""A month is synced in random steps, and each load must leave the databases equal to the folder.

LOAD_SEEDS=20 runs more seeds.
"""

import os
import random
import signal
import subprocess
import sys
from collections import Counter
from datetime import date, datetime, timedelta
from decimal import Decimal
from pathlib import Path

import pytest
import sqlalchemy

import xmltools

KINDS = {
    "results": ["mibgas-prices", "mibgas-transactions", "mibgas-annotations"],
    "billing": ["mibgas-invoice", "mibgas-invoice-line"],
    "remit": ["remit-trade", "remit-order", "remit-receipt"],
}
SEEDS = range(int(os.environ.get("LOAD_SEEDS", "1")))
KILLED_LOAD = Path(__file__).with_name("killed_load.py")
FIRST_MONDAY = date(2027, 4, 5)
LAST_DAY = date(2027, 5, 5)
DAY = timedelta(days=1)
WEEK = timedelta(days=7)


def tables(database):
    """Read every table with plain SQL, so that no code of ours converts a value."""
    engine = sqlalchemy.create_engine(database if "://" in database else f"sqlite:///{database}")
    try:
        with engine.connect() as connection:
            return {
                name: connection.exec_driver_sql(f'SELECT * FROM "{name}"').mappings().all()
                for name in sqlalchemy.inspect(connection).get_table_names()
            }
    finally:
        engine.dispose()


def snapshot(database):
    return {name: Counter(map(str, rows)) for name, rows in tables(database).items()}


def typed(value, wanted):
    """Read SQLite's text as the type that the column has in `read`. A float stays wrong."""
    if isinstance(value, str) and wanted in (date, datetime):
        return wanted.fromisoformat(value)
    if isinstance(value, str) and wanted is Decimal:
        return Decimal(value)
    return value


def assert_equal(database, expected):
    found = tables(database)
    for kind, rows in expected.items():
        stored = found.get(kind.replace("-", "_"), [])
        assert len(stored) == len(rows), kind
        if not rows:
            continue
        types = {name: type(cell) for row in rows for name, cell in row.items() if cell is not None}
        columns = [name for name in rows[0] if name != "file"]
        assert Counter(
            tuple(typed(row[name], types.get(name)) for name in columns) for row in stored
        ) == Counter(tuple(row[name] for name in columns) for row in rows), kind


class Month:
    """What MIBGAS does between two rounds of sync."""

    def __init__(self, sandbox, chance):
        self.sandbox = sandbox
        self.chance = chance
        self.misstated = []
        for week in range(4):
            invoice = FIRST_MONDAY + week * WEEK, chance.choice(["buy", "sell"])
            sandbox.settlement.misstate_invoice(*invoice, by=Decimal(chance.randint(1, 9999)) / 100)
            self.misstated.append(invoice)
        self.mends = [sandbox.settlement.reissue_invoice, sandbox.settlement.correct_invoice]
        chance.shuffle(self.mends)

    @property
    def today(self):
        return self.sandbox.now().date()

    def step(self):
        """Let some time pass. Give the days of issue of the invoices that were put right."""
        mended = []
        # Only an invoice that was fetched while it was wrong has a version to replace.
        while self.misstated and self.misstated[0][0] + WEEK < self.today:
            self.mends.reverse()
            week, side = self.misstated.pop(0)
            self.mends[0](week, side)
            mended.append(week + WEEK)
        for _ in range(self.chance.randint(1, 3)):
            session = FIRST_MONDAY + self.chance.randrange((self.today - FIRST_MONDAY).days) * DAY
            pattern = self.chance.choice(["Transactions_", "Annotations_", "Prices_"])
            self.sandbox.republish(pattern, session)
        self.sandbox.advance(timedelta(hours=self.chance.choice([3, 20, 100, 170, 240, 300])))
        return mended


def kill_a_load(database, sources, statements):
    before = snapshot(database)
    command = [sys.executable, KILLED_LOAD, str(statements), "read", *sources, "--into", database]
    killed = subprocess.run(command, capture_output=True, text=True)
    assert killed.returncode == -signal.SIGKILL, killed.stderr
    assert snapshot(database) == before


def read_folder():
    """Give the rows of `read`. Each kind comes from its own subfolder, to save time."""
    rows = {}
    for name, kinds in KINDS.items():
        folder = Path("gas", name)
        has_files = any(folder.glob("*"))
        rows |= {kind: xmltools.rows(folder, kind) if has_files else [] for kind in kinds}
    return rows


@pytest.mark.skipif(os.name == "nt", reason="it kills with SIGKILL")
@pytest.mark.parametrize("seed", SEEDS)
def test_after_each_load_both_databases_equal_the_folder(run, sandbox, gas, postgresql_url, seed):
    chance = random.Random(seed)
    month = Month(sandbox, chance)
    databases = ["desk.db", postgresql_url]
    # ACER's files double the time, and have no versions.
    remit = seed % 4 == 0
    kill_days = {database: FIRST_MONDAY + chance.randrange(28) * DAY for database in databases}
    mended = []
    while True:
        new = list(gas.sync("gas", since=FIRST_MONDAY, remit=remit).new)
        # Nothing announces an invoice that is signed again under its old name.
        for day in mended:
            new += gas.billing(day, day, "gas/billing").new
        new = [str(path) for path in new if path.suffix.lower() == ".xml"]
        chance.shuffle(new)
        expected = read_folder()
        for database in databases:
            # Some desks load the folder, and some what sync has printed.
            sources = new if new and chance.random() < 0.5 else ["gas"]
            if kill_days[database] <= month.today:
                kill_a_load(database, sources, chance.randint(1, 20))
                kill_days[database] = month.today + chance.randint(7, 40) * DAY
            loaded = run("read", *sources, "--into", database)
            assert loaded.exit_code == 0, loaded.stderr
            assert_equal(database, expected)
        if month.today >= LAST_DAY:
            break
        mended = month.step()

    assert all(rows for kind, rows in expected.items() if remit or kind.startswith("mibgas"))
    assert any(row["corrects"] for row in expected["mibgas-invoice"])
    assert list(Path("gas/billing").glob("*~*")), "no invoice was issued again"
    assert list(Path("gas/results").glob("*.2.xml")), "no session was published again"

    # Earlier versions that arrive late, and from another folder, change nothing.
    archive = Path("gas").rename("archive")
    earlier = [*archive.glob("results/*.1.xml"), *archive.glob("billing/*AGE1.XML")]
    for database in databases:
        assert run("read", *earlier, "--into", database).exit_code == 0
        assert_equal(database, expected)
