import errno
import os
from pathlib import Path
from urllib.parse import unquote

import pytest

from xmltools import OutputError, UsageError, files


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def tree():
    return {p.as_posix(): p.read_bytes() if p.is_file() else None for p in Path().rglob("*")}


def fail_on_call(monkeypatch, owner, name, number, failure):
    real, calls = getattr(owner, name), iter(range(1, 100))

    def failing(*arguments):
        if next(calls) == number:
            raise failure
        return real(*arguments)

    monkeypatch.setattr(owner, name, failing)


def test_files_are_written_with_their_folders_and_no_draft_is_left():
    files.write_all({Path("a/b/1.xml"): b"1", Path("2.xml"): b"2"})
    assert tree() == {"a": None, "a/b": None, "a/b/1.xml": b"1", "2.xml": b"2"}


def test_one_existing_file_stops_all_unless_forced():
    Path("2.xml").write_bytes(b"old")
    contents = {Path("1.xml"): b"1", Path("2.xml"): b"2"}
    with pytest.raises(UsageError, match=r"2\.xml already exists; use --force"):
        files.write_all(contents)
    assert tree() == {"2.xml": b"old"}
    files.write_all(contents, force=True)
    assert tree() == {"1.xml": b"1", "2.xml": b"2"}


def test_a_folder_is_never_replaced():
    Path("out").mkdir()
    with pytest.raises(UsageError, match="out is not a regular file"):
        files.write_all({Path("out"): b"1"}, force=True)


@pytest.mark.parametrize(
    ("failure", "raised"),
    [(OSError(errno.ENOSPC, "No space left"), OutputError), (KeyboardInterrupt, KeyboardInterrupt)],
)
def test_a_full_disk_or_an_interrupt_leaves_everything_as_it_was(monkeypatch, failure, raised):
    Path("1.xml").write_bytes(b"old")
    fail_on_call(monkeypatch, os, "fsync", 2, failure)
    with pytest.raises(raised):
        files.write_all({Path("1.xml"): b"1", Path("new/2.xml"): b"2"}, force=True)
    assert tree() == {"1.xml": b"old"}


def test_a_failure_while_publishing_takes_back_the_files_before_it(monkeypatch):
    fail_on_call(monkeypatch, Path, "replace", 2, PermissionError(errno.EACCES, "In use"))
    with pytest.raises(OutputError, match=r"cannot write 2\.xml: in use"):
        files.write_all({Path("1.xml"): b"1", Path("2.xml"): b"2"}, force=True)
    assert tree() == {}


def test_a_file_that_appears_meanwhile_is_not_overwritten(monkeypatch):
    monkeypatch.setattr(os, "fsync", lambda _: Path("1.xml").write_bytes(b"theirs"))
    with pytest.raises(OutputError, match="it already exists"):
        files.write_all({Path("1.xml"): b"ours"})
    assert tree() == {"1.xml": b"theirs"}


def test_a_drive_without_hard_links_is_written_too(monkeypatch):
    fail_on_call(monkeypatch, Path, "hardlink_to", 1, OSError(errno.EPERM, "Not permitted"))
    files.write_all({Path("1.xml"): b"1"})
    assert tree() == {"1.xml": b"1"}


@pytest.mark.parametrize(
    ("patterns", "expected"),
    [
        (["d"], ["d/a[1].xml", "d/b.XML", "d/e/c.xml"]),
        (["d/a[1].xml"], ["d/a[1].xml"]),
        (["d/*.txt", "d/.draft.xml"], ["d/n.txt", "d/.draft.xml"]),
        (["**/c.xml", "d/e", "d/e/../e/c.xml"], ["d/e/c.xml"]),
    ],
)
def test_folders_and_wildcards_name_each_file_once(patterns, expected):
    names = "a[1].xml", "b.XML", "n.txt", ".draft.xml", "e/c.xml", ".git/x.xml"
    files.write_all({Path("d", name): b"" for name in names})
    assert [path.as_posix() for path in files.expand(patterns)] == expected


@pytest.mark.parametrize(
    ("pattern", "message"), [("*.xml", r"no file matches \*\.xml"), (".", r"no \.xml file in \.")]
)
def test_a_pattern_that_names_nothing_is_wrong_usage(pattern, message):
    with pytest.raises(UsageError, match=message):
        files.expand([pattern])


@pytest.mark.parametrize(
    "name",
    [
        "../x",
        "/etc/x",
        "a\\b",
        "C:x",
        "..",
        ".",
        "",
        ".hidden",
        "x.",
        "NUL.pdf",
        "-rf",
        "a\0b",
        "é" * 300,
    ],
)
def test_a_foreign_name_becomes_one_plain_name_that_no_other_shares(name, tmp_path):
    safe = files.safe_name(name)
    (tmp_path / safe).write_bytes(b"")
    assert [path.name for path in tmp_path.iterdir()] == [safe]
    assert not safe.startswith((".", "-", "NUL")) and not set(safe) & set("\\:")
    assert files.safe_name(safe) != safe or len(name) > 200
    assert files.safe_name("Prices_20270402.1.xml") == "Prices_20270402.1.xml"


@pytest.mark.parametrize("char", "\u202e\u200f\u2066\u2028\ufeff\uffff\x1b")
def test_an_invisible_character_is_spelled_out_in_a_file_name(char):
    name = files.safe_name(f"invoice{char}fdp.exe")
    assert (name.isascii(), name.isprintable(), unquote(name)) == (
        True,
        True,
        f"invoice{char}fdp.exe",
    )
