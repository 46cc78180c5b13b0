"""Several sheets in one run, the result as JSON, and a batch of parts that was left unfinished."""

import json
from pathlib import Path

import pytest

import xmltools
from xmltools import files
from xmltools.api.build import build_each

HEADER = "flow_date,zone,hour,side,quantity,price\n"
BUILD = ("build", "lts-offer", "--operator", "OE1", "--at", "2027-06-04T15:00")


def sheet(name, *hours):
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_text(HEADER + "".join(f"2027-06-05,SUD,{n},sell,2.5,70\n" for n in hours))
    return name


def names(folder):
    return sorted(path.name for path in Path(folder).iterdir())


@pytest.fixture
def sheets(run):
    """The second has an error."""
    return [sheet("in/a.csv", 1, 2), sheet("in/b.csv", 25), sheet("in/c.CSV", 3)]


@pytest.mark.parametrize("given", [["in"], ["in/*"], ["in/a.csv", "in/b.csv", "in/c.CSV", "in"]])
def test_each_sheet_has_its_own_result(run, sheets, given):
    Path("in/~$a.xlsx").write_text("Excel's lock")
    result = run(*BUILD, *given, "-o", "out")
    assert (result.exit_code, names("out")) == (1, ["a.xml", "c.xml"])
    assert [len(xmltools.read(f"out/{n}").transactions) for n in names("out")] == [2, 1]
    assert f"{Path('in/b.csv')}:2: error interval-out-of-day" in result.stderr
    assert result.stderr.endswith(f"3 sheets: 2 passed, 1 failed ({Path('in/b.csv')})\n")


def test_a_folder_gives_its_sheets_but_not_those_of_its_subfolders(run):
    sheet("in/a.csv", 1), sheet("in/old/b.csv", 2)
    Path("in/notes.txt").touch()
    Path("in/c.xls").write_bytes(b"\xd0\xcf\x11\xe0")
    results = build_each("lts-offer", "in", operator="OE1")
    assert [(each.sheet.name, each.error is None) for each in results] == [
        ("a.csv", True),
        ("c.xls", False),
    ]


def test_python_gets_the_same_results(sheets):
    first, second, _ = build_each("lts-offer", "in", "out", operator="OE1")
    assert (first.batch.paths, first.error) == ((Path("out/a.xml"),), None)
    assert (second.batch, [each.rule for each in second.findings]) == (
        None,
        ["interval-out-of-day"],
    )


def test_an_output_that_exists_stops_only_its_own_sheet(run, sheets):
    run(*BUILD, "in/a.csv", "-o", "out/a.xml")
    result = run(*BUILD, "in/a.csv", "in/c.CSV", "-o", "out")
    assert (result.exit_code, names("out")) == (2, ["a.xml", "c.xml"])
    assert "a.xml already exists" in result.stderr


def test_several_sheets_may_each_be_split(run, sheets):
    command = (*BUILD, "in/a.csv", "in/c.CSV", "-o", "out", "--max-per-file", 1)
    assert run(*command).exit_code == 0
    assert names("out") == ["a-001.xml", "a-002.xml", "c-001.xml"]
    assert "parts of an earlier run" in run(*command).stderr


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["in", "-o", "one.xml"], "name a folder, not one.xml"),
        (["in", "-o", "-"], "several files cannot be printed"),
        (["in", "other/A.csv", "-o", "out"], "would both give A.xml"),
        (["in", "missing.csv", "-o", "out"], "no file matches missing.csv"),
        (["empty", "-o", "out"], "no .csv, .tsv or .xlsx file in empty"),
        (["in/a.csv", "-o", "-", "--format", "json"], "name the file to write with -o"),
    ],
)
def test_a_run_that_cannot_work_writes_nothing(run, sheets, arguments, words):
    sheet("other/A.csv", 1)
    Path("empty").mkdir()
    result = run(*BUILD, *arguments)
    assert (result.exit_code, names(".")) == (2, ["empty", "in", "other"])
    assert words in result.stderr


def test_the_result_as_json(run, sheets):
    Path("xmltools.toml").write_text("[limits]\nmax_quantity = 9.5\n")
    result = run(*BUILD, "in/a.csv", "in/b.csv", "-o", "out", "--format", "json")
    data = json.loads(result.stdout)
    good, bad = data.pop("sheets")
    assert (result.exit_code, result.stderr) == (1, "")
    assert data == {"settings": "xmltools.toml", "limits": {"max_quantity": "9.5"}}
    assert (good["result"], good["files"]) == ("written", [str(Path("out/a.xml"))])
    assert (good["totals"][0]["mwh"], good["totals"][0]["eur"]) == ("5", "350")
    assert (bad["result"], bad["files"]) == ("failed", [])
    assert [(f["line"], f["rule"]) for f in bad["findings"]] == [(2, "interval-out-of-day")]


def test_one_sheet_has_the_same_json_also_when_it_cannot_be_written(run, sheets):
    command = (*BUILD, "in/a.csv", "-o", "a.xml", "--format", "json", "--dry-run")
    assert json.loads(run(*command).stdout)["sheets"][0]["result"] == "checked"
    Path("a.xml").touch()
    result = run(*command)
    assert result.exit_code == 2
    assert json.loads(result.stdout)["sheets"][0]["error"].startswith("a.xml already exists")


@pytest.mark.parametrize(
    ("settings", "note"),
    [
        (None, "no settings file, so no limits apply"),
        ('user = "U"', "settings from xmltools.toml, with no limits"),
        ("[limits]\nmin_price = 0", "settings from xmltools.toml, with the limits min_price"),
    ],
)
@pytest.mark.parametrize("given", ["in/a.csv", "in/b.csv", "in"])
def test_build_says_which_settings_it_used(run, sheets, settings, note, given):
    if settings:
        Path("xmltools.toml").write_text(settings)
    assert run(*BUILD, given, "--dry-run").stderr.count(f"note: {note}\n") == 1


def test_json_messages_are_built_from_a_folder_and_in_a_dry_run(run, samples):
    message = xmltools.read(samples / "lts/offers.xml")
    Path("in").mkdir()
    Path("in/offers.json").write_text(xmltools.to_json(message), "utf-8")
    dry_run = ("build", "json", "in/offers.json", "-o", "out/offers.xml", "--dry-run")
    assert (run(*dry_run).exit_code, names(".")) == (0, ["in"])
    assert run("build", "json", "in", "-o", "out").exit_code == 0
    assert xmltools.read("out/offers.xml") == message
    assert "already exists" in run(*dry_run).stderr
    with pytest.raises(xmltools.UsageError, match="already exists"):
        xmltools.build("json", "in/offers.json", "out/offers.xml", dry_run=True)


@pytest.fixture
def killed(run, monkeypatch):
    """The folder `out` as it is after two of three parts have appeared."""
    publish, seen = files.writing._publish, {}

    def watched(draft, path, *, force):
        if path.name == "day-003.xml":
            seen.update({each.name: each.read_bytes() for each in path.parent.iterdir()})
        publish(draft, path, force=force)

    with monkeypatch.context() as patch:
        patch.setattr(files.writing, "_publish", watched)
        run(*BUILD, sheet("day.csv", 1, 2, 3), "--max-per-file", 1, "-o", "whole")
    Path("out").mkdir()
    for name, data in seen.items():
        Path("out", name).write_bytes(data)


def test_a_finished_batch_has_nothing_but_its_parts(run, killed):
    assert names("whole") == ["day-001.xml", "day-002.xml", "day-003.xml"]
    assert run("validate", "whole", "--strict").exit_code == 0


@pytest.mark.parametrize("path", ["out", "out/*.xml", "out/day-002.xml"])
def test_validate_recognises_an_unfinished_batch(run, killed, path):
    result = run("validate", path)
    assert result.exit_code == 1
    assert "day-002.xml: error unfinished-batch: is part of a batch" in result.stdout
    assert [each.rule for each in xmltools.validate("out/day-001.xml")] == ["unfinished-batch"]


@pytest.mark.parametrize(
    "arguments",
    [
        ["day.csv", "-o", "out", "--max-per-file", 1, "--force"],
        ["day.csv", "-o", "out/day.xml", "--dry-run"],
        [".", "-o", "out"],
    ],
)
def test_the_next_build_recognises_an_unfinished_batch(run, killed, arguments):
    before = names("out")
    result = run(*BUILD, *arguments)
    assert (result.exit_code, names("out")) == (2, before)
    assert "delete day-NNN.xml and day.unfinished, and build again" in result.stderr
