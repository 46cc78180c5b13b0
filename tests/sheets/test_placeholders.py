"""Other programs' words for a blank or an error."""

import pytest

from tests.sheets.test_workbooks import HEADER, offer

ROW = dict(zip(HEADER, offer(), strict=True))
WORDS = [
    *("NA", "n.a.", "N/A", "<NA>", "NaN", "NaT", "ND", "NULL", "(null)", "\\N", "None", "nil"),
    *("undefined", "(blank)", "(vuoto)", "(en blanco)", "-inf", "FALSE", ".", "?", "-"),
    *("#N/A N/A", "#ERROR!", "#WERT!", "#BUSY!", '="0012"'),
]


@pytest.mark.parametrize("word", WORDS)
@pytest.mark.parametrize("column", ["unit", "zone", "basket"])
def test_none_is_sent_as_a_code(refused, column, word):
    (finding,) = refused([ROW | {column: word}])
    assert finding.startswith(f"<rows>:1: error placeholder: {column}: ")


@pytest.mark.parametrize("word", ["NA", "#N/A", '="0012"'])
def test_nor_as_an_otc_code_which_stays_secret(refused, word):
    row = {"product": "BL-Y-2090", "price": 9, "quantity": 5, "expiry": "2089-01-01T10:00"}
    findings = refused([row | {"counterparty": "OE2", "otc_code": word}], kind="mte-otc")
    assert "error placeholder: otc_code" in findings[0]
    assert word not in "".join(findings)


def test_nor_from_an_option(refused):
    assert "error placeholder: --set unit" in refused([ROW], values={"unit": "NA"})[0]


def test_codes_that_only_resemble_one_and_notes_are_sent(written):
    rows = [ROW | {"unit": unit, "notes": "NA"} for unit in ("UP_NA", "NA1", "#1")]
    assert written(rows, "UnitId ExternalNotes") == ["UP_NA NA", "NA1 NA", "#1 NA"]


def test_the_shared_placeholders_are_refused(refused, shared):
    findings = refused(shared / "cases/files/placeholders.csv")
    assert [each[:20] for each in findings] == ["2: error placeholder", "3: error placeholder"]
