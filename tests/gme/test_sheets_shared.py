"""The example sheets beside the checkout give the results that are stated for them."""

from pathlib import Path

import pytest
from lxml import etree


@pytest.fixture
def build(run, shared):
    def built(name, *options, kind="lts-offer"):
        common = ("--operator", "OE00001", "--at", "2027-03-01T09:00", "-o", "out.xml")
        return run("build", kind, shared / "sheets" / name, *common, *options)

    return built


def sent(names):
    return [
        tuple(part.findtext(f".//{{*}}{name}") for name in names.split())
        for part in etree.parse("out.xml").iterfind("{*}Transaction")
    ]


@pytest.mark.parametrize(
    "name", ["clean.csv", "italian-excel.csv", "gme-names-utf16.txt", "bom-sep-line.csv"]
)
def test_each_dialect_gives_the_same_three_offers(build, name):
    assert build(name, "--strict").exit_code == 0
    assert sent("FlowDate ZoneCode Interval Purpose Qty Price") == [
        ("2027-04-03", "NORD", "10", "S", "1250,5", "98,4"),
        ("2027-04-03", "CALA", "11", "P", "2", "0"),
        ("2027-04-03", "SICI", "12", "S", "0,1", "-0,01"),
    ]


@pytest.mark.parametrize(
    ("name", "option", "value", "element", "text"),
    [
        ("ambiguous-number.csv", "--decimal", "comma", "Qty", "1250"),
        ("ambiguous-number.csv", "--decimal", "point", "Qty", "1,25"),
        ("ambiguous-date.csv", "--date-order", "dmy", "FlowDate", "2027-04-03"),
        ("ambiguous-date.csv", "--date-order", "mdy", "FlowDate", "2027-03-04"),
        ("no-resolution.csv", "--resolution", "quarter", "Interval[@type='QH']", "10"),
        ("autumn-ambiguous.csv", "--timezone", "UTC", "Interval[@type='QH']", "18"),
    ],
)
def test_an_ambiguity_is_refused_with_the_option_that_settles_it(
    build, name, option, value, element, text
):
    refusal = build(name)
    assert (refusal.exit_code, Path("out.xml").exists()) == (1, False)
    assert option in refusal.stderr
    assert build(name, option, value).exit_code == 0
    assert sent(element) == [(text,)]


def test_five_errors_come_in_one_run_and_nothing_is_written(build):
    result = build("five-errors.csv")
    *findings, _, last = result.stderr.splitlines()
    assert [line.partition(".csv:")[2].split(": ")[:2] for line in findings] == [
        ["2", "error interval-out-of-day"],
        ["3", "error blank-cell"],
        ["4", "error bad-value"],
        ["5", "error bad-cell"],
        ["7", "error bad-cell"],
    ]
    assert (result.exit_code, last) == (1, "nothing was written: 5 errors")
    assert not Path("out.xml").exists()


def test_starts_on_the_long_day_count_elapsed_quarters(build):
    build("autumn-quarters.csv")
    assert sent("FlowDate Interval[@type='QH']") == [("2027-10-31", n) for n in ("9", "13", "100")]


def test_the_wide_program_has_24_hours_and_then_25(build):
    build("wide-program.csv", kind="lts-program")
    assert sent("FlowDate Interval Qty") == [
        (day, str(hour), "0" if hour <= zeros else "12,5")
        for day, hours, zeros in (("2027-10-30", 24, 6), ("2027-10-31", 25, 7))
        for hour in range(1, hours + 1)
    ]
