"""The stored results of formulas, which count only if they were calculated."""

import pytest

from tests.sheets.test_workbooks import DAY, HEADER, ROWS, by_xlsxwriter, offer, rewritten

FLAG = b'fullCalcOnLoad="1"'
SHEET_FLAG = b'</sheetData><sheetCalcPr fullCalcOnLoad="true"/>'
PROGRAM = {"kind": "lts-program", "values": {"date": DAY}, "positive": "injection"}


def saved(results, flag=b"", rows=ROWS):
    """A workbook with a formula in each cell of `results`, and these attributes of calcPr."""

    def edit(book, sheet):
        for cell, result in results.items():
            sheet.write_formula(cell, "=Input!B1", None, result)

    data = by_xlsxwriter(rows, edit)
    if flag == SHEET_FLAG:
        return rewritten(rewritten(data, FLAG, b""), b"</sheetData>", flag)
    return data if flag == FLAG else rewritten(data, FLAG, flag)


@pytest.mark.parametrize(
    "flag", [FLAG, SHEET_FLAG, b'calcCompleted="0"', b'calcMode="manual" calcOnSave="false"']
)
@pytest.mark.parametrize(("cell", "result"), [("G2", 98.4), ("G3", 0), ("C2", "UP_8")])
def test_any_result_under_any_flag_is_refused(refused, flag, cell, result):
    (finding,) = refused(saved({cell: result}, flag))
    assert finding.startswith(f"[Day]!{cell}: error")
    assert "recalculate the workbook" in finding
    assert "and then save" in finding


@pytest.mark.parametrize("flag", [b"", b'calcMode="manual"', b'fullCalcOnLoad="0"'])
def test_calculated_results_are_sent_also_where_one_is_0(written, flag):
    assert written(saved({"G2": 98.4, "G3": 0}, flag), "Price") == ["98,4", "0"]


def test_a_worksheet_whose_every_formula_gives_0_is_refused_once(refused):
    (finding,) = refused(saved({"G2": 0, "G3": "0.0"}))
    assert finding.startswith("[Day]!G2: error stale-formula: price: ")
    assert "like 1 more: every formula of this worksheet gives 0" in finding


def test_a_date_that_is_calculated_on_every_opening_proves_nothing(refused):
    def edit(book, sheet):
        sheet.write_formula("B1", "=TODAY()", None, 46_500)
        sheet.write_formula("G3", "=100+20", None, 0)

    data = rewritten(by_xlsxwriter([["Offers"], HEADER, offer()], edit), FLAG, b"")
    assert refused(data)[0].startswith("[Day]!G3: error stale-formula")


def test_formulas_that_are_not_read_do_not_matter(written):
    rows = [["Offers"], [*HEADER, "check"], offer(), ["Total"]]
    data = saved({"G1": 5, "H3": 6, "F4": 3.5, "G3": 1}, FLAG, rows)
    assert written(data, "Qty Price", ignore=["check"], values={"price": 70}) == ["3,5 70"]


@pytest.mark.parametrize(("cell", "result"), [("C1", 2), ("C2", "BLANK")])
def test_a_stale_header_or_blank_of_a_program_is_refused(refused, cell, result):
    data = saved({cell: result}, SHEET_FLAG, [["unit", 1, 2], ["UP_7", 5, 5]])
    data = rewritten(data, b"BLANK", b"") if result == "BLANK" else data
    findings = refused(data, resolution="hour", **PROGRAM)
    assert any(each.startswith(f"[Day]!{cell}: error stale-formula") for each in findings)


def test_every_cell_of_an_array_formula_is_a_result(written, refused):
    def edit(book, sheet):
        sheet.write_array_formula("G2:G3", "{=Input!B1:B2}", None, 0)
        sheet.write_number("G3", 80)

    data = by_xlsxwriter([HEADER, offer(), offer(hour=9)], edit)
    assert refused(data)[1].startswith("[Day]!G3: error stale-formula")
    assert written(rewritten(data, FLAG, b""), "Price") == ["0", "80"]


@pytest.mark.parametrize(("flag", "result"), [(FLAG, 98), (b"", 0)])
def test_rules_can_lower_it(build, flag, result):
    batch = build(saved({"G2": result}, flag), rules={"stale-formula": "warning"})
    assert [each.rule for each in batch.findings] == ["stale-formula"]
    assert batch.messages[0].transactions[0].price == result


@pytest.mark.parametrize("name", ["sheet-flag", "workbook-flag", "resaved-zero"])
def test_the_shared_stale_workbooks_are_refused(refused, shared, name):
    (finding,) = refused(shared / f"cases/files/formula-{name}.xlsx")
    assert "G2: error stale-formula" in finding
