"""The checks that every store gets, tried on the journal."""

import random
import re
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

import xmltools
from xmltools import OutputError, UsageError
from xmltools.stores.database import DamagedStore
from xmltools.stores.journal import State, open_journal

FORMAT_1 = Path(__file__).parents[1] / "promises/data/umm-journal-format-1.sqlite"


@pytest.fixture
def path(tmp_path):
    path = tmp_path / "journal.sqlite"
    with open_journal(path) as journal:
        numbers = journal.record([("A", {"price": "104.25"}), ("B", {})], request=b"<request/>")
        journal.settle(dict.fromkeys(numbers, (State.ACCEPTED, "fine")), reply=b"<reply/>")
        journal.resolve({2: (State.NOT_SENT, None)}, "the operator")
    return path


def contents(path, **options):
    with open_journal(path, **options) as journal:
        entries = journal.entries()
        return entries, journal.entries("A"), [journal.attempt(1) for e in entries if e.attempt]


DAMAGE = {
    "empty": lambda data: b"",
    "last byte cut": lambda data: data[:-1],
    "last page cut": lambda data: data[:-4096],
    "only a header": lambda data: data[:100],
    "zeros": lambda data: bytes(len(data)),
    "state": lambda data: data.replace(b"accepted", b"acXepted"),
    "not UTF-8": lambda data: data.replace(b"accepted", b"ac\xffepted"),
    "column": lambda data: data.replace(b"answer TEXT", b"answXr TEXT"),
    "no version": lambda data: data[:60] + bytes(4) + data[64:],
}


@pytest.mark.parametrize("read_only", [False, True])
@pytest.mark.parametrize("is_old", [False, True])
@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_file_is_refused_and_left_as_it_is(path, damage, is_old, read_only):
    path.write_bytes(damaged := DAMAGE[damage]((FORMAT_1 if is_old else path).read_bytes()))
    with pytest.raises(DamagedStore, match=r"journal.sqlite is damaged: .*\n.*restore a backup"):
        contents(path, read_only=read_only)
    assert path.read_bytes() == damaged


@pytest.mark.parametrize("change", [(b"104.25", b"140.25"), (b"accepted", b"not-sent")])
def test_a_value_that_became_another_valid_one_is_noticed(path, change):
    path.write_bytes(path.read_bytes().replace(*change))
    with pytest.raises(DamagedStore, match="row 1 of its entries has been altered"):
        contents(path)


def test_a_changed_byte_is_refused_or_changes_nothing(path):
    good, expected, refused = path.read_bytes(), contents(path), 0
    used = [index for index, byte in enumerate(good) if byte]
    chance = random.Random(1)
    for index in chance.sample(used, 200):
        path.write_bytes(good[:index] + bytes([chance.randrange(256)]) + good[index + 1 :])
        try:
            assert contents(path, read_only=True) == expected
        except (DamagedStore, UsageError):
            refused += 1
    assert refused > 100


def test_only_a_new_journal_is_announced(tmp_path, caplog):
    path = tmp_path / "journal.sqlite"
    contents(path, read_only=True)
    assert (path.exists(), caplog.messages) == (False, [])
    contents(path)
    contents(path)
    (notice,) = caplog.messages
    assert notice.startswith(f"a new journal was started at {path}")


def test_a_journal_that_could_not_be_started_leaves_no_empty_file(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(OutputError, match="no space"):
        contents(tmp_path / "journal.sqlite")
    assert not (tmp_path / "journal.sqlite").exists()


def test_an_old_format_is_migrated_only_by_a_writer(path):
    shutil.copy(FORMAT_1, path)
    read = contents(path, read_only=True)
    assert (len(read[0]), path.read_bytes()) == (4, FORMAT_1.read_bytes())
    assert contents(path) == read == contents(path)
    with closing(sqlite3.connect(path)) as connection:
        assert connection.execute("PRAGMA user_version").fetchone() == (2,)


def test_a_later_format_is_not_called_damaged(path):
    with closing(sqlite3.connect(path)) as connection:
        connection.execute("PRAGMA user_version = 9")
    with pytest.raises(UsageError, match="format 9, from a later xmltools"):
        contents(path)


def test_no_sql_is_newer_than_sqlite_3_26():
    later = r"ON CONFLICT\s+DO|RETURNING|DROP COLUMN|NULLS (FIRST|LAST)|sqlite_schema"
    later += r"|\biif\(|\) STRICT"
    sources = Path(xmltools.__file__).parent.rglob("*.py")
    assert [path.name for path in sources if re.search(later, path.read_text("utf-8"))] == []
