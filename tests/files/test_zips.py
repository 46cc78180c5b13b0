"""A zip file is opened whole, or refused."""

import io
import zipfile

import pytest

from xmltools.files.zips import BoundedZip, DamagedZip


def stored(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return buffer.getvalue()


def names_in(data):
    return [entry.filename for entry in BoundedZip(data, 1 << 20).entries]


DAY = stored({"a.xml": b"<a/>", "b.xml": b"<b/>"})
MONTH = stored({"1.zip": DAY, "2.zip": stored({}), "3.zip": DAY})


def test_an_archive_of_archives_is_refused_wherever_it_is_cut():
    assert names_in(MONTH) == ["1.zip", "2.zip", "3.zip"]
    for length in range(len(MONTH)):
        with pytest.raises(DamagedZip, match="truncated"):
            names_in(MONTH[:length])


@pytest.mark.parametrize("second", [DAY, DAY[:50]], ids=["whole", "cut"])
def test_two_archives_in_one_file_are_refused(second):
    with pytest.raises(DamagedZip):
        names_in(DAY + second)


def test_a_damaged_directory_cannot_hide_an_entry():
    data = bytearray(DAY)
    length_of_comment = data.index(b"PK\x01\x02") + 32
    data[length_of_comment] = 200
    with pytest.raises(DamagedZip):
        names_in(bytes(data))


def test_other_bytes_around_a_whole_archive_do_no_harm():
    assert names_in(b"PK00" + DAY + b"\0" * 100) == ["a.xml", "b.xml"]


def test_the_shared_cut_archive_is_refused(run, shared):
    result = run("read", shared / "cases/files/cut-archive.zip")
    assert (result.exit_code, result.stdout, "truncated" in result.stderr) == (1, "", True)
