"""Past each size comes a quick refusal, in a process that may use little memory and time."""

import io
import json
import os
import re
import signal
import subprocess
import sys
import zipfile
from pathlib import Path

import openpyxl
import pytest

resource = pytest.importorskip("resource")

HEADER = b"flow_date,zone,hour,side,quantity,price\n"
BUILD = ("build", "lts-offer", "input", "--operator", "OE1", "--at", "2027-04-02T12:00")
MESSAGE = b'<Message xmlns="urn:XML-LTS">'


def start(*arguments, file_size=resource.RLIM_INFINITY, unbuffered=False, **streams):
    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (900 << 20,) * 2)
        resource.setrlimit(resource.RLIMIT_CPU, (30, 30))
        resource.setrlimit(resource.RLIMIT_FSIZE, (file_size,) * 2)
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **streams}
    environment = {**os.environ, "OPENBLAS_NUM_THREADS": "1", "PYTHONDONTWRITEBYTECODE": "1"}
    environment["PYTHONUNBUFFERED"] = "1" if unbuffered else ""
    command = [sys.executable, "-m", "xmltools", *map(str, arguments)]
    return subprocess.Popen(command, preexec_fn=cap, env=environment, **streams)


def outcome(process):
    with process:
        said = b"".join(part or b"" for part in process.communicate()).decode()
    assert "Traceback" not in said
    return process.returncode, said


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def workbook(rows, after=b""):
    """A real workbook, with the XML of its rows replaced."""
    openpyxl.Workbook().save(plain := io.BytesIO())
    with (
        zipfile.ZipFile(plain) as old,
        zipfile.ZipFile("input", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as new,
    ):
        for name in old.namelist():
            before, *rest = re.split(rb"<sheetData ?/>|<sheetData></sheetData>", old.read(name))
            with new.open(name, "w") as part:
                part.write(before)
                for piece in (b"<sheetData>", *rows, b"</sheetData>", after, *rest) if rest else ():
                    part.write(piece)


def long_workbook():
    Path("xmltools.toml").write_text("[sizes]\nrows = 20_000")
    workbook([b"<row><c><v>1</v></c></row>" * 1000] * 600)


def sparse():
    with Path("input").open("wb") as file:
        file.truncate(10 << 30)


def text(data):
    return lambda: Path("input").write_bytes(data)


@pytest.mark.parametrize(
    ("make", "command", "key"),
    [
        (sparse, ["validate", "input"], "file_mb"),
        (sparse, BUILD, "file_mb"),
        (sparse, ["build", "json", "input"], "file_mb"),
        (lambda: Path("input").symlink_to("/dev/zero"), ["validate", "input"], "file_mb"),
        (
            text(MESSAGE + b"<a>" * 40 + b"</a>" * 40 + b"</Message>"),
            ["validate", "input"],
            "depth",
        ),
        (text(MESSAGE + b"<a>" * 1_000_000), ["validate", "input"], "depth"),
        (text(HEADER + b"x\n" * 20_000_000), BUILD, "rows"),
        (text(HEADER + b"x" + b"," * 100_000 + b"x\n" + b"x\n" * 100_000), BUILD, "rows"),
        (lambda: workbook([b" " * (1 << 20)] * 300), BUILD, "workbook_mb"),
        (long_workbook, BUILD, "rows"),
        (
            lambda: workbook(b'<row><c r="XFD%d"><v>1</v></c></row>' % n for n in range(1, 1500)),
            BUILD,
            "rows",
        ),
        (text(HEADER + b"\n" * 50_000_000), BUILD, "rows"),
        (
            lambda: workbook(
                [b'<row><c r="XFD1048576"><v>1</v></c></row>'],
                b'<mergeCells><mergeCell ref="A1:XFD1048576"/></mergeCells>',
            ),
            BUILD,
            "rows",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_past_a_limit_comes_a_refusal_that_names_the_setting(make, command, key):
    make()
    code, said = outcome(start(*command, *(["-o", "out.xml"] if command[0] == "build" else [])))
    assert (code, "error too-large" in said, f"raise {key} under [sizes]" in said) == (
        1,
        True,
        True,
    ), said
    assert not Path("out.xml").exists()


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: text(HEADER + b"," * 200_000_000)(), "input:2: error too-large: a row has more"),
        (lambda: text(HEADER + b'"\n",,,,,,' * 1_000_000)(), "input:2: error too-large: a row has"),
        (
            lambda: text(HEADER + b"x" * 200_000)(),
            "a cell has more than 131,072 characters; shorten",
        ),
        (lambda: workbook([b"<a>" * 1_000_000] * 60), "is a damaged or incomplete workbook"),
        (lambda: workbook([b'<a b="', *[b"x" * (1 << 20)] * 200]), "is a damaged or incomplete"),
    ],
    ids=["commas", "commas on many lines", "long cell", "deep workbook", "long attribute"],
)
def test_a_sheet_of_an_absurd_shape_is_refused_in_little_memory(make, words):
    make()
    code, said = outcome(start(*BUILD, "--dry-run"))
    assert (code, words in said, "not closed" in said) == (1, True, False), said


def test_json_that_is_nested_without_end_is_refused():
    Path("input").write_bytes(b"[" * 1_000_000)
    assert outcome(start("build", "json", "input", "--dry-run"))[0] == 1


def test_the_user_may_move_a_limit(run):
    Path("input").write_bytes(
        HEADER + b"".join(b"2027-04-03,NORD,%d,sell,1,1\n" % n for n in (1, 2, 3))
    )
    for rows, code in ((3, 1), (4, 0)):
        Path("xmltools.toml").write_text(f"[sizes]\nrows = {rows}")
        assert run(*BUILD, "--dry-run").exit_code == code


def test_only_so_many_findings_are_shown_but_all_are_counted(run, samples):
    Path("xmltools.toml").write_text("[sizes]\nfindings = 2")
    result = run("validate", samples / "five-faults.xml")
    assert len(lines := result.stdout.splitlines()) == 3
    assert "error more-findings: 3 errors and 0 warnings follow the 2 findings" in lines[-1]
    assert result.stderr == "1 file checked: 5 errors, 0 warnings\n"
    listed = json.loads(run("validate", samples / "five-faults.xml", "--format", "json").stdout)
    assert [finding["line"] for finding in listed["findings"]] == [19, 23, None]


@pytest.fixture
def sheet():
    rows = (b"2027-04-03,NORD,%d,sell,1,%d\n" % (n % 24 + 1, n) for n in range(3000))
    Path("input").write_bytes(HEADER + b"".join(rows))


def files():
    return [path.name for path in Path().rglob("*")]


@pytest.mark.parametrize("split", [[], ["--max-per-file", "2000"]])
def test_a_full_disk_leaves_no_file(sheet, split):
    code, said = outcome(start(*BUILD, "-o", "new/out.xml", *split, file_size=100_000))
    assert (code, "error: cannot write" in said, files()) == (2, True, ["input"])


@pytest.mark.parametrize("form", ["csv", "xlsx"])
def test_a_full_disk_leaves_no_export(sheet, run, form):
    run(*BUILD, "-o", "input.xml")
    code, said = outcome(start("read", "input.xml", "-o", f"out.{form}", file_size=10_000))
    assert (code, "Exception" in said, sorted(files())) == (2, False, ["input", "input.xml"])


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_a_full_disk_behind_standard_output_is_an_error(sheet):
    with Path("/dev/full").open("wb") as full:
        code, said = outcome(start(*BUILD, "-o", "-", stdout=full))
    assert (code, said.splitlines()[-1]) == (2, "error: [Errno 28] No space left on device")


@pytest.mark.parametrize("unbuffered", [False, True])
@pytest.mark.parametrize("command", [(*BUILD, "-o", "-"), ("describe",), ("--help",)])
def test_a_disk_that_fills_up_behind_standard_output_is_an_error(sheet, command, unbuffered):
    with Path("out").open("wb") as out:
        code, said = outcome(start(*command, stdout=out, file_size=100, unbuffered=unbuffered))
    assert (code, said.splitlines()[-1]) == (2, "error: [Errno 27] File too large")


def test_a_closed_standard_output_is_an_error(samples):
    command = ["sh", "-c", '"$0" -m xmltools read "$1" >&-', sys.executable]
    done = subprocess.run([*command, samples / "lts/offers.xml"], capture_output=True)
    assert (done.returncode, done.stderr) == (2, b"error: standard output is closed\n")


def test_a_read_only_folder_is_named(sheet, run, monkeypatch):
    Path("locked").mkdir(mode=0o555)
    Path().chmod(0o755)
    assert run(*BUILD, "--dry-run").exit_code == 0
    # Permissions do not bind root, so root writes as another user.
    user = os.geteuid()
    os.seteuid(user or 65534)
    try:
        result = run(*BUILD, "-o", "locked/out.xml")
    finally:
        os.seteuid(user)
    assert result.stderr.splitlines()[-1] == "error: cannot write locked/out.xml: permission denied"
    assert (result.exit_code, sorted(files())) == (2, ["input", "locked"])


def test_a_build_deletes_the_old_drafts_of_a_killed_one(sheet, run):
    old, recent, other = f".{'a' * 16}.part", f".{'b' * 16}.part", ".mine.part"
    for name in (old, recent, other):
        Path(name).touch()
    for name in (old, other):
        os.utime(name, (0, 0))
    assert run(*BUILD, "-o", "out.xml").exit_code == 0
    assert sorted(files()) == [recent, other, "input", "out.xml"]


def test_ctrl_c_while_reading_is_no_traceback():
    os.mkfifo("input")
    process = start(*BUILD, "-o", "out.xml")
    with Path("input").open("wb"):
        process.send_signal(signal.SIGINT)
        assert outcome(process) == (130, "interrupted\n")


@pytest.mark.parametrize("call", ["fsync", "link"])
def test_ctrl_c_while_writing_leaves_no_file(sheet, run, monkeypatch, call):
    calls, usual = [], getattr(os, call)

    def interrupted(*arguments):
        calls.append(usual(*arguments))
        if len(calls) == 2:
            raise KeyboardInterrupt

    monkeypatch.setattr(os, call, interrupted)
    result = run(*BUILD, "-o", "new/out.xml", "--max-per-file", "1000")
    assert (result.exit_code, files()) == (130, ["input"])


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
@pytest.mark.parametrize(
    ("stream", "command"),
    [("stdout", ["describe"]), ("stdout", ["--help"]), ("stderr", [*BUILD, "--dry-run"])],
)
def test_a_full_disk_behind_a_little_output_has_the_same_exit_code(sheet, stream, command):
    with Path("/dev/full").open("wb") as full:
        code, said = outcome(start(*command, **{stream: full}))
    assert (code, "Exception" in said) == (2, False)


def test_ctrl_c_while_starting_is_no_traceback():
    Path("click.py").write_text("raise KeyboardInterrupt")
    assert outcome(start("describe")) == (130, "")
