import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.gme.specimens import OFFERS, OTC, SAMPLES, edited

ZERO = "error zero-quantity: an offer needs a quantity other than zero"


@pytest.fixture
def files(run):
    Path("day/late").mkdir(parents=True)
    Path("day/good.xml").write_bytes(edited(OTC))
    Path("day/odd.xml").write_bytes(edited(OFFERS, "NORD", "NRD"))
    Path("day/late/bad.XML").write_bytes(edited(OFFERS, "12,5", "0"))
    Path("day/notes.txt").write_text("not a message")


def test_findings_go_to_standard_output_and_the_tally_to_standard_error(run, files):
    result = run("validate", "day")
    assert result.stdout.splitlines() == [
        f'{Path("day/odd.xml")}:17: warning unknown-zone: "NRD" is not a known zone; '
        "did you mean NORD?",
        f"{Path('day/late/bad.XML')}:22: {ZERO}",
    ]
    assert result.stderr.splitlines() == [
        f"note: 1 file skipped, such as {Path('day/notes.txt')}; "
        "only .xml, .xsig, .zip or .p7m is read",
        "3 files checked: 1 error, 1 warning",
    ]


@pytest.mark.parametrize(
    ("arguments", "code", "said"),
    [
        ("day/good.xml --strict", 0, "1 file checked: 0 errors, 0 warnings"),
        ("day/odd.xml", 0, "0 errors, 1 warning"),
        ("day/odd.xml --strict", 1, "0 errors, 1 warning"),
        ("day/*.xml", 0, "2 files checked"),
        ("**/bad.*", 1, "1 file checked: 1 error"),
        ("day day/good.xml day/g*.xml", 1, "3 files checked"),
        ("day/notes.txt", 1, "1 error"),
        ("day missing.xml", 2, "no file matches missing.xml"),
        ("day/*.json", 2, "no file matches day/*.json"),
        ("day --xsd nowhere", 2, "nowhere is not a folder of schemas"),
        ("day --at tomorrow", 2, '--at "tomorrow" is not a time'),
        ("day --at 2027-10-31T02:30", 2, "02:30 occurs twice"),
        ("day --jobs 0", 2, "--jobs"),
        ("", 2, "PATH"),
    ],
)
def test_the_exit_code_tells_fine_from_invalid_from_wrong_usage(run, files, arguments, code, said):
    result = run("validate", *arguments.split())
    assert result.exit_code == code
    assert said in result.stderr


def test_json_has_the_count_of_files_and_each_finding(run):
    Path("bad.xml").write_bytes(edited(OFFERS, "12,5", "0"))
    Path("empty.xml").touch()
    result = run("validate", "bad.xml", SAMPLES / OTC, "empty.xml", "--format", "json")
    keys = "path", "line", "severity", "rule", "message"
    expected = [
        ("bad.xml", 22, "error", "zero-quantity", "an offer needs a quantity other than zero"),
        ("empty.xml", None, "error", "empty-file", "is empty"),
    ]
    assert json.loads(result.stdout) == {
        "files": 3,
        "findings": [dict(zip(keys, values, strict=True)) for values in expected],
    }
    assert result.exit_code == 1


def test_a_dash_is_standard_input(tmp_path):
    command = [sys.executable, "-m", "xmltools", "validate", "-", SAMPLES / OTC]
    data = edited(OFFERS, "12,5", "0")
    done = subprocess.run(command, input=data, capture_output=True, cwd=tmp_path)
    assert (done.returncode, done.stdout.decode().splitlines()) == (1, [f"<stdin>:22: {ZERO}"])
    assert done.stderr.startswith(b"2 files checked")


def test_several_jobs_give_the_same_report_in_the_same_order(run, files):
    for number in range(6):
        shutil.copy(SAMPLES / "five-faults.xml", f"day/{number}.xml")
    Path("xmltools.toml").write_text("[rules]\nzero-quantity = 'off'")
    one, two = (run("validate", "day", "--jobs", jobs) for jobs in (1, 2))
    assert (two.stdout, two.exit_code) == (one.stdout, 1)
    assert two.stderr.endswith("\n9 files checked: 24 errors, 1 warning\n")


@pytest.mark.parametrize(
    ("options", "is_late"),
    [
        ("--at 2027-04-03T08:59", False),
        ("--at 2027-04-03T09:00", True),
        ("--at 2027-04-03T07:00Z", True),
        ("--at 2027-04-03T07:00 --timezone UTC", True),
    ],
)
def test_at_is_rome_time_unless_it_says_otherwise(run, options, is_late):
    result = run("validate", SAMPLES / OFFERS, *options.split())
    assert (":19: warning period-started: hour 10 started at" in result.stdout) is is_late


def test_text_from_a_file_cannot_break_a_findings_line(run):
    Path("a.xml").write_bytes(edited(OFFERS, "12,5", "1&#10;2&#155;"))
    (line,) = run("validate", "a.xml").stdout.splitlines()
    assert r'<Qty> is "1\n2\x9b"' in line
