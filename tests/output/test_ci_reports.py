import json
from pathlib import Path

import pytest
from lxml import etree

from xmltools.findings import Place, error, warning
from xmltools.output.ci_reports import REPORTS

NAME = "a,b:c%<&>.xml"
TEXT = '50% "<b>&" ]]>\r\n::error::x \x1b \ufffe è'
RESULTS = [
    (NAME, [error("bad-value", TEXT, Place(NAME, 7))]),
    ("odd.xml", [warning("unknown-zone", "look", Place("odd.xml"))]),
    ("fine.xml", []),
]


@pytest.mark.parametrize(("strict", "level"), [(False, "warning"), (True, "error")])
def test_github_gets_one_line_for_each_finding_whatever_its_text(strict, level):
    assert REPORTS["github"](RESULTS, strict).splitlines() == [
        "::error file=a%2Cb%3Ac%25<&>.xml,line=7,title=bad-value::"
        '50%25 "<b>&" ]]>%0D%0A::error::x \\x1b \\ufffe è',
        f"::{level} file=odd.xml,title=unknown-zone::look",
    ]


@pytest.mark.parametrize(("strict", "second"), [(False, "system-out"), (True, "failure")])
def test_junit_is_well_formed_and_has_a_case_for_each_file(strict, second):
    (suite,) = etree.fromstring(REPORTS["junit"](RESULTS, strict).encode())
    assert (suite.get("tests"), suite.get("failures")) == ("3", str(1 + strict))
    assert {case.get("name"): [part.tag for part in case] for case in suite} == {
        NAME: ["failure"],
        "odd.xml": [second],
        "fine.xml": [],
    }
    shown = '50% "<b>&" ]]>\\r\\n::error::x \\x1b \\ufffe è'
    assert suite[0][0].get("message") == shown
    assert suite[0][0].text == f"{NAME}:7: error bad-value: {shown}"


def test_json_keeps_every_character():
    report = json.loads(REPORTS["json"](RESULTS, False))
    first = {"path": NAME, "line": 7, "severity": "error", "rule": "bad-value", "message": TEXT}
    assert (report["files"], report["findings"][0]) == (3, first)
    assert report["findings"][1]["line"] is None


@pytest.fixture
def odd_zone(run, samples):
    data = (samples / "lts/offers.xml").read_bytes()
    Path("odd.xml").write_bytes(data.replace(b">CALA<", b">5%&lt;<"))
    return data[: data.index(b">CALA<")].count(b"\n") + 1


@pytest.mark.parametrize(
    ("rules", "exit_code", "level"),
    [("", 0, "warning"), ('unknown-zone = "error"', 1, "error"), ('unknown-zone = "off"', 0, None)],
)
def test_validate_reports_under_the_rules_of_the_settings(run, odd_zone, rules, exit_code, level):
    Path("xmltools.toml").write_text(f"[rules]\n{rules}\n")
    github, junit = (run("validate", "odd.xml", "--format", form) for form in ("github", "junit"))
    start = f'::{level} file=odd.xml,line={odd_zone},title=unknown-zone::"5%25<" is not a known'
    assert github.stdout.startswith(start) if level else github.stdout == ""
    assert etree.fromstring(junit.stdout_bytes).get("failures") == str(exit_code)
    assert (github.exit_code, junit.exit_code) == (exit_code, exit_code)


def test_a_misspelt_rule_in_the_settings_is_an_error(run, odd_zone):
    Path("xmltools.toml").write_text('[rules]\nunknown-zones = "off"\n')
    result = run("validate", "odd.xml")
    assert (result.exit_code, "did you mean unknown-zone?" in result.stderr) == (2, True)
