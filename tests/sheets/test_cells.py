"""Numbers, dates, times and words as people type them."""

from datetime import date
from decimal import Decimal

import pytest

import xmltools

OFFER = {
    "flow_date": "2027-06-05",
    "zone": "SUD",
    "hour": "8",
    "side": "sell",
    "quantity": "3",
    "price": "70",
}


def sheet(*changes, delimiter=";"):
    rows = [OFFER | change for change in changes]
    return "".join(delimiter.join(cells) + "\n" for cells in [rows[0], *(r.values() for r in rows)])


def timed(*starts):
    rows = "".join(f"{start};quarter;SUD;sell;3;70\n" for start in starts)
    return f"delivery_start;resolution;zone;side;quantity;price\n{rows}"


@pytest.mark.parametrize(
    ("typed", "sent"),
    [
        ("87,30", "87,3"),
        ("87.3", "87,3"),
        ("1.480,25", "1480,25"),
        ("1,480.25", "1480,25"),
        ("1 480,25", "1480,25"),
        ("1\u202f480", "1480"),
        ("1'480.25", "1480,25"),
        ("0,125", "0,125"),
        (",5", "0,5"),
        ("€ 87,30", "87,3"),
        ("87,30\xa0€", "87,3"),
        ("87.3 EUR/MWh", "87,3"),
        ("\u221212,5", "-12,5"),
        ("-€ 12,5", "-12,5"),
        ("12,5-", "-12,5"),
        ("(12.5)", "-12,5"),
        ("+4", "4"),
        ("0", "0"),
        ("-0,00", "0"),
        ("0.30000000000000004", "0,3"),
        ("87,29999999999999716", "87,3"),
        ("Mercato", "-"),
    ],
)
def test_a_price_is_sent_with_the_value_that_was_typed(written, typed, sent):
    assert written(sheet({"price": typed}), "Price") == [sent]


@pytest.mark.parametrize(
    ("column", "typed", "words"),
    [
        ("price", "", "is blank; give a number, or the word market"),
        ("price", "-", "may mean zero or nothing"),
        ("price", "$70", "is not a number in EUR/MWh"),
        ("price", "7%", "is not a number in EUR/MWh"),
        ("price", "1.25E+03", "has an exponent"),
        ("price", "1.48.0", "is not a number"),
        ("price", "14 80", "is not a number"),
        ("price", "--5", "is not a number"),
        ("price", "70-75", "is not a number"),
        ("price", "70.1234", "at most 3 decimals"),
        ("price", "70.0000000001", "at most 3 decimals"),
        ("quantity", "300 kW", "is not a number in MW"),
        ("quantity", "-3", "with no sign"),
        ("hour", "8,5", "is not a whole number"),
        ("side", "vendta", '"vendta" is not buy or sell'),
        ("flow_date", "2027-02-30", "is not a date that exists"),
        ("flow_date", "27-06-05", "may start or end with its year"),
        ("flow_date", "12345", "nor a spreadsheet's number for one"),
        ("flow_date", "2027-06-05 08:00", "holds the time 08:00 as well as a date"),
        ("flow_date", "Monday 5 June 2027", "names a weekday on which that date does not fall"),
        ("unit", "#N/A", "holds the spreadsheet error #N/A"),
        ("unit", "#N/D", "holds the spreadsheet error #N/D"),
        ("unit", "#¡REF!", "holds the spreadsheet error"),
        ("unit", "n/a", "means no value"),
        ("unit", "1,2E+11", "was turned into a rounded number"),
        ("unit", "UP_CITTÃ€", "garbled by a wrong encoding"),
        ("notes", '"one\ntwo"', "character 4 is a line break"),
    ],
)
def test_a_cell_that_cannot_be_trusted_is_refused_under_its_header(refused, column, typed, words):
    (finding,) = refused(sheet({column: typed}))
    assert finding.startswith("2: error ")
    assert f": {column}: " in finding
    assert words in finding


@pytest.mark.parametrize("mark", ".,")
def test_three_digits_after_a_lone_mark_are_refused_until_the_option_is_given(
    written, refused, mark
):
    text = sheet({"quantity": f"2{mark}500"})
    point, comma = ("2.5", "2500") if mark == "." else ("2500", "2.5")
    assert refused(text) == [
        f'2: error ambiguous-cell: quantity: "2{mark}500" could be {point} (--decimal point) '
        f"or {comma} (--decimal comma); give the option"
    ]
    assert written(text, "Qty", decimal="point") == [point.replace(".", ",")]
    assert written(text, "Qty", decimal="comma") == [comma.replace(".", ",")]


@pytest.mark.parametrize(("price", "sent"), [("70,5", "2500"), ("70.5", "2,5")])
def test_another_number_settles_the_mark(written, price, sent):
    assert written(sheet({"quantity": "2.500", "price": price}), "Qty") == [sent]


def test_a_sheet_with_both_marks_is_refused_at_the_odd_cell(refused):
    (finding,) = refused(sheet({"price": "70,5"}, {"price": "71.5"}, {"price": "72,5"}))
    assert finding.startswith('3: error ambiguous-cell: price: "71.5" has a decimal point')
    assert "--decimal" in finding


def test_the_option_never_turns_a_decimal_into_thousands(refused):
    (finding,) = refused(sheet({"price": "70.5"}), decimal="comma")
    assert finding.endswith('"70.5" cannot be read with a decimal comma')


def test_commas_between_cells_do_not_settle_a_point_before_three_digits(refused, written):
    text = sheet({"quantity": "2.125"}, delimiter=",")
    (finding,) = refused(text)
    assert finding.startswith("2: error decimal-point")
    assert written(text, "Qty", decimal="point") == ["2,125"]


@pytest.mark.parametrize(
    ("decimal", "quantity", "words"),
    [(None, "2.125", "with a decimal point"), ("comma", "2125", "as 2125, as --decimal says")],
)
def test_csv_that_we_wrote_builds_with_a_warning(build, run, decimal, quantity, words):
    build(sheet({"quantity": "2.125"}), output="a.xml", decimal="point")
    batch = build(run("read", "a.xml", "--format", "csv").stdout, decimal=decimal)
    (finding,) = batch.findings
    assert batch.messages[0].transactions[0].quantity == Decimal(quantity)
    assert (finding.rule, finding.line) == ("decimal-point", 2)
    assert words in finding.message


def test_commas_between_cells_do_not_settle_a_number_that_we_would_never_write(refused):
    (finding,) = refused(sheet({"quantity": "2.500"}, delimiter=","))
    assert "could be 2.5 (--decimal point) or 2500 (--decimal comma)" in finding


@pytest.mark.parametrize(
    "typed",
    [
        *("2027/6/15", "20270615", "15/06/2027", "15.6.27", "15-06-2027", "6/15/2027", "46553"),
        *("15 giugno 2027", "15-giu-27", "15 de junio de 2027", "June 15th, 2027"),
        *("martedì 15 giugno 2027", "mar 15/06/2027", "Tuesday, June 15, 2027"),
        *("2027-06-15 00:00:00", "2027-06-14T22:00Z"),
    ],
)
def test_a_date_is_read_however_it_is_spelled(written, typed):
    assert written(sheet({"flow_date": typed}), "FlowDate") == ["2027-06-15"]


def test_mar_before_a_day_is_march(written):
    assert written(sheet({"flow_date": "Mar 3, 2027"}), "FlowDate") == ["2027-03-03"]


def test_a_date_in_either_order_is_refused_until_the_option_is_given(written, refused):
    text = sheet({"flow_date": "05/06/2027"})
    assert refused(text) == [
        '2: error ambiguous-cell: flow_date: "05/06/2027" could be 5 June 2027 (--date-order dmy) '
        "or 6 May 2027 (--date-order mdy); give the option"
    ]
    assert written(text, "FlowDate", date_order="dmy") == ["2027-06-05"]
    assert written(text, "FlowDate", date_order="mdy") == ["2027-05-06"]


@pytest.mark.parametrize(
    ("other", "header", "month", "order"),
    [
        ({"flow_date": "15/06/2027"}, "flow_date", 6, "day"),
        ({"flow_date": "05/15/2027"}, "flow_date", 5, "month"),
        ({"flow_date": "Sat 05/06/2027"}, "flow_date", 6, "day"),
        ({"price": "70,5"}, "flow_date", 6, "day"),
        ({}, "Data", 6, "day"),
        ({}, "Fecha", 6, "day"),
        ({}, "Date (mm/dd/yyyy)", 5, "month"),
    ],
)
def test_evidence_settles_the_order_and_the_summary_states_it(build, other, header, month, order):
    batch = build(sheet({"flow_date": "05/06/2027"}, other).replace("flow_date", header))
    assert batch.messages[0].transactions[0].flow_date.month == month
    assert f"note: dates read with the {order} first\n" in batch.summary


@pytest.mark.parametrize("other", [{"flow_date": "15/06/2027"}, {"price": "70,5"}])
def test_evidence_for_both_orders_is_refused(refused, other):
    (finding,) = refused(sheet(other, {"flow_date": "06/16/2027"}))
    assert finding.startswith('3: error ambiguous-cell: flow_date: "06/16/2027" has the month')
    assert "--date-order" in finding


@pytest.mark.parametrize(
    ("typed", "zone", "period"),
    [
        ("2027-06-15 08:15", None, "2027-06-15 34"),
        ("15/06/2027 8.15", None, "2027-06-15 34"),
        ("6/15/2027 12:15 AM", None, "2027-06-15 2"),
        ("46553.34375", None, "2027-06-15 34"),
        ("46553,3541666667", None, "2027-06-15 35"),
        ("2027-06-15 22:00 UTC", None, "2027-06-16 1"),
        ("2027-06-15 22:00", "UTC", "2027-06-16 1"),
        ("2027-06-15T02:15-04:00", None, "2027-06-15 34"),
        ("2027-03-28 03:00", None, "2027-03-28 9"),
        ("2027-10-31 02:30+02:00", None, "2027-10-31 11"),
        ("2027-10-31 02:30+01:00", None, "2027-10-31 15"),
        ("2027-10-31 03:00", None, "2027-10-31 17"),
    ],
)
def test_a_start_gives_the_day_and_the_period(written, typed, zone, period):
    assert written(timed(typed), "FlowDate Interval", timezone=zone) == [period]


def test_a_header_may_say_that_its_times_are_utc(written):
    text = timed("2027-06-15 22:00").replace("delivery_start", "Start (UTC)")
    assert written(text, "FlowDate Interval") == ["2027-06-16 1"]


@pytest.mark.parametrize(
    ("typed", "words"),
    [
        ("2027-10-31 02:45", "write 2027-10-31 02:45+02:00 or 2027-10-31 02:45+01:00"),
        ("2027-10-31 02:45", "--timezone"),
        ("2027-03-28 02:30", "02:30 does not exist on 28 March 2027"),
        ("2027-06-15 08:10", "no quarter starts at 2027-06-15 08:10+02:00"),
        ("2027-06-15", "has no time of day"),
        ("2027-06-15 08:00 CET", "may mean +01:00 or local time"),
        ("2027-06-15 08:00-09:00", "looks like a span of time"),
        ("15/06/2027 08:00 - 08:15", "looks like a span of time"),
    ],
)
def test_a_start_that_is_not_one_period_is_refused(refused, typed, words):
    (finding,) = refused(timed(typed))
    assert words in finding


def test_a_start_must_agree_with_the_day_and_period_beside_it(refused):
    (finding,) = refused(sheet({"delivery_start": "2027-06-05 08:00"}))
    assert "is hour 9 of 5 June 2027, which is not what flow_date and interval say" in finding


@pytest.mark.parametrize(
    ("words", "code"), [("SELL Vendita venta V S", "S"), ("Buy acquisto COMPRA A C P", "P")]
)
def test_a_side_may_be_english_italian_spanish_or_a_code(written, words, code):
    sides = written(sheet(*({"side": word} for word in words.split())), "Purpose")
    assert sides == [code] * len(words.split())


def test_codes_and_notes_keep_their_letters(written):
    text = sheet({"zone": "Ｓｕｄ", "unit": "0031", "notes": "piu\u0300 tardi"})
    assert written(text, "ZoneCode UnitId ExternalNotes") == ["SUD 0031 più tardi"]


def test_rows_in_python_build_and_a_float_is_not_rounded(written, refused):
    row = OFFER | {"flow_date": date(2027, 6, 5), "hour": 8, "price": Decimal("70.125")}
    assert written(iter([row]), "FlowDate Interval Price") == ["2027-06-05 8 70,125"]
    assert "at most 3 decimals" in refused([row | {"price": 70.1234}])[0]
    assert "price: is blank" in refused([row | {"price": float("nan")}])[0]


def test_set_replaces_a_column_and_says_so(build):
    batch = build(sheet({}), values={"prezzo": "0", "unit": "UP_7"})
    offer = batch.messages[0].transactions[0]
    assert (offer.price, offer.unit) == (0, "UP_7")
    assert "the column price replaced by --set" in batch.notes


@pytest.mark.parametrize(
    ("values", "words"), [({"prize": "1"}, "did you mean price"), ({"price": "2.500"}, "--decimal")]
)
def test_set_is_as_strict_as_a_cell(build, values, words):
    with pytest.raises(xmltools.UsageError, match=words):
        build(sheet({}), values=values)
