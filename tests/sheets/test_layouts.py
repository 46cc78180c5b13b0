"""Encodings, delimiters, headers, and the rows that are not data."""

from datetime import datetime

import pytest

import xmltools

HEADER = "flow_date,zone,unit,hour,side,quantity,price\n"
ROWS = "2027-06-05,SUD,UP_FORLÌ,8,sell,3.5,70\n2027-06-05,SARD,UP_7,9,buy,1,-2.25\n"
PLAIN = HEADER + ROWS
FIELDS = "FlowDate ZoneCode UnitId Interval Purpose Qty Price"
SENT = ["2027-06-05 SUD UP_FORLÌ 8 S 3,5 70", "2027-06-05 SARD UP_7 9 P 1 -2,25"]


def each_line(form):
    return "".join(form.format(line) + "\n" for line in PLAIN.splitlines())


@pytest.mark.parametrize("delimiter", ",;\t|")
@pytest.mark.parametrize(
    ("encoding", "line_end"),
    [
        ("utf-8", "\r"),
        ("utf-8-sig", "\r\n"),
        ("utf-16", "\r\n"),
        ("utf-32", "\n"),
        ("cp1252", "\r\n"),
    ],
)
def test_encoding_and_delimiter_are_told_from_the_content(written, encoding, line_end, delimiter):
    data = PLAIN.replace(",", delimiter).replace("\n", line_end).encode(encoding)
    assert written(data, FIELDS) == SENT


@pytest.mark.parametrize(
    "text",
    [
        "\ufeffsep=;\r\n" + PLAIN.replace(",", ";"),
        "Desk offers, June\n,,,\nDate:,2027-06-04\n\n" + PLAIN + ",,,,,,\n  \n",
        each_line(",{},"),
        each_line(" {} ").replace(",", "\xa0, "),
        each_line('"{}"').replace(",", '" , "'),
        PLAIN.upper(),
        PLAIN.replace("70\n", "70\n" + HEADER),
        PLAIN.rstrip(),
        "Giorno,Zona,Unità,Ora,Verso,Quantità [MW],Prezzo (€/MWh)\n" + ROWS,
        "Fecha,Zona,Unidad,Hora,Sentido,Cantidad en MW,Precio €/MWh\n" + ROWS,
        "FlowDate,ZoneCode,UnitId,Interval (hour),Purpose,Qty,Price\n" + ROWS,
    ],
)
def test_layout_and_language_do_not_change_the_offers(written, text):
    assert written(text, FIELDS) == SENT


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (b"", "empty-file: is empty"),
        (HEADER, "empty-file: has a header but no rows"),
        (ROWS, "has no header row; it needs one that names flow_date, zone"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "is a binary file"),
        ("<html><table/></html>", "is XML or HTML; open it and save it as .xlsx or .csv"),
        (b"PK\x03\x04 truncated", "is a damaged or incomplete workbook"),
        (PLAIN.encode("utf-16-le"), "if it is text, give --encoding"),
        (PLAIN.replace("Ì", "è").encode("mac-roman"), "bad-encoding: is not UTF-8, UTF-16 or"),
        (PLAIN.replace("FORLÌ", "CITTÀ").encode("cp850"), "2: error garbled-text: unit: "),
        (PLAIN.encode() + ROWS.encode("cp1252"), "2: error garbled-text: unit: "),
        (PLAIN.replace("SARD", '"SARD'), "3: error not-a-sheet: a quoted cell is not closed"),
        (PLAIN.replace("3.5", "3,5"), "2: error bad-row: has 8 cells under a header of 7"),
        (ROWS.splitlines()[0] + "\n" + PLAIN, "1: error bad-row: looks like data"),
        (each_line("{},") + ROWS[:37] + ",x", "column H has values but no header"),
        (PLAIN.replace("price", "prize"), '"prize" is not a column; did you mean price?'),
        (PLAIN.replace("Ì", "").replace("unit", "Unità").encode("mac-roman"), "looks garbled"),
        (PLAIN.replace("unit", "unti"), '"unti" is not a column; did you mean unit?'),
        (PLAIN.replace("unit", "Prezzo"), '"price": means the same as "Prezzo"'),
        (PLAIN.replace("hour", "hour (0-23)"), "intervals count from 1 at local midnight"),
        (PLAIN.replace("hour", "hour (UTC)"), "intervals count from 1 at local midnight"),
        ("flow_date,zone,hour,side,price\n2027-06-05,SUD,8,sell,7", "lacks the column quantity"),
    ],
)
def test_a_file_that_cannot_be_followed_is_refused_with_its_cause(refused, data, words):
    assert words in refused(data)[0]


@pytest.mark.parametrize("delimiter", ",;\t|")
@pytest.mark.parametrize("encoding", ["cp850", "mac-roman", "utf-16-le", "utf-16-be"])
def test_the_encoding_option_reads_what_cannot_be_told(written, encoding, delimiter):
    data = PLAIN.replace(",", delimiter).encode(encoding)
    assert written(data, FIELDS, encoding=encoding) == SENT


def test_a_byte_order_mark_wins_over_the_encoding_option(written):
    assert written(PLAIN.encode("utf-8-sig"), FIELDS, encoding="cp1252") == SENT


def test_bytes_that_are_not_in_the_stated_encoding_are_refused_on_their_line(refused):
    found = refused(PLAIN.encode("cp1252"), encoding="utf-8")
    assert found == ["2: error bad-encoding: is not valid utf-8"]


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
@pytest.mark.parametrize("title", ["Offerte \u2013 Società È Più", "¿Añó? € 1\xa0250 € € €"])
def test_many_accents_and_signs_do_not_change_the_encoding(written, title, encoding):
    assert written(f"{title}\n{PLAIN}".encode(encoding), FIELDS) == SENT


@pytest.mark.parametrize(
    ("name", "header", "unit"),
    [
        ("quantity", "Quantità (kW)", "MW"),
        ("quantity", "quantity [MWh]", "MW"),
        ("quantity", "quantity_kw", "MW"),
        ("quantity", "Quantity in kW", "MW"),
        ("quantity", "Quantity kW (MW)", "MW"),
        ("quantity", "Quantity %", "MW"),
        ("price", "Prezzo (c€/kWh)", "EUR/MWh"),
        ("price", "Price ($/MWh)", "EUR/MWh"),
        ("price", "Price $", "EUR/MWh"),
    ],
)
def test_a_header_with_another_unit_is_an_error(refused, name, header, unit):
    assert refused(PLAIN.replace(name, header)) == [
        f'1: error wrong-unit: "{header}": {name} must be in {unit}; '
        "convert the values and the header"
    ]


def test_ignore_leaves_out_only_the_columns_that_it_names(written, refused):
    text = "#,Cliente,," + HEADER + "".join(f"1,Acme,x,{row}\n" for row in ROWS.splitlines())
    assert written(text, FIELDS, ignore=["#", "cliente", "C"]) == SENT
    (finding,) = refused(text, ignore=["#", "cliente"])
    assert "column C has values but no header" in finding


def test_ditto_marks_in_a_column_that_is_not_read_swallow_no_row(written, refused):
    first, second = ROWS.splitlines()
    text = f'{HEADER.strip()},client\n{first},"\n{second},"\n'
    assert refused(text, ignore=["client"]) == [
        '2: error not-a-sheet: a quoted cell runs on to line 3; remove the stray "'
    ]
    text = f'{HEADER.strip()},client\n{first},"Acme,\nRome"\n{second},\n'
    assert written(text, FIELDS, ignore=["client"]) == SENT


def test_the_resolution_is_never_assumed(build, refused):
    text = PLAIN.replace("hour", "periodo")
    (finding,) = refused(text)
    assert finding.startswith("1: error missing-resolution: ")
    assert "give --resolution" in finding
    assert b'<Interval type="QH">8<' in build(text, resolution="quarter").documents[0]
    assert b"<Interval>8<" in build(text, resolution="hour").documents[0]
    assert b'<Interval type="QH">8<' in build(PLAIN.replace("hour", "QH")).documents[0]


def test_a_resolution_that_contradicts_the_header_is_refused(refused):
    assert refused(PLAIN, resolution="quarter") == [
        "error conflicting-cells: the header says hour, but --resolution says quarter"
    ]


@pytest.mark.parametrize(
    "row", ["Total,,,,,4.5,", ",,,,TOTALE,4.5,33.9", ",SUD Total,,,,3.5,", "Suma:,,,,,4.5,"]
)
def test_a_labelled_total_is_left_out_with_a_warning(build, written, row):
    assert written(PLAIN + row, FIELDS) == SENT
    assert [(f.rule, f.line) for f in build(PLAIN + row).findings] == [("totals", 4)]


@pytest.mark.parametrize("row", [",,,,,4.5,", "2027-06-05,SUD,Totale,8,sell,4.5,70"])
def test_any_other_total_is_an_error(refused, row):
    assert {finding[:8] for finding in refused(PLAIN + row)} == {"4: error"}


def test_a_note_that_starts_with_total_does_not_drop_its_offer(written):
    text = (
        "notes,flow_date,hour,delivery_start,zone,side,quantity,price\n"
        "total outage,,,2027-06-05 07:00,SUD,buy,3,70\n"
    )
    assert written(text, "ExternalNotes Interval") == ["total outage 8"]


@pytest.mark.parametrize("before", ["", "2027-06-05,SUD,UP_7,7,sell,3,70\n"])
def test_a_file_cut_short_in_its_last_row_is_refused(refused, written, before):
    text = HEADER.replace("price", "price,notes") + before + "2027-06-05,SUD,UP_7,8,sell,3,7"
    (finding,) = refused(text)
    assert "error short-row" in finding
    for end in ("\n", ",", "\r\n,,"):
        assert written(text + end, "Price")[-1] == "7"


def test_faults_of_cells_schema_and_rules_come_in_one_run(refused):
    text = "sep=,\n" + HEADER.replace("unit", "unità").replace("price", "price,colour")
    text += "2027-06-05,SUD,UP_7,25,sell,3,x\n\n2027-06-05,SUD,#REF!,8,hold,3.0001,\n"
    assert [": ".join(finding.split(": ")[:2]) for finding in refused(text)] == [
        "2: error unknown-column",
        "3: error bad-cell",
        "3: error interval-out-of-day",
        "5: error bad-cell",
        "5: error bad-cell",
        "5: error blank-cell",
        "5: error bad-value",
    ]


def wide(headers, *rows):
    lines = [f"flow_date;unit;direction;{headers}", *(f"{d};UP_7;I;{v}" for d, v in rows)]
    return "\n".join(lines) + "\n"


@pytest.mark.parametrize(
    ("headers", "options", "attribute"),
    [
        ("Ora 1;Ora 2;Ora 3", {}, ""),
        ("H01 (MW);H02 (MW);H03 (MW)", {}, ""),
        ("QH 1;QH 2;QH 3", {}, ' type="QH"'),
        ("1;2;3", {"resolution": "quarter"}, ' type="QH"'),
    ],
)
def test_a_wide_program_sends_a_zero_and_not_a_blank(build, written, headers, options, attribute):
    text, options = wide(headers, ("2027-06-05", "0;;4,5")), {"kind": "lts-program", **options}
    assert written(text, "Interval Qty", **options) == ["1 0", "3 4,5"]
    assert f"<Interval{attribute}>3<".encode() in build(text, **options).documents[0]


def test_the_order_of_the_period_columns_does_not_matter(written):
    text = wide("H3;H1;H2;Totale", ("2027-06-05", "30;10;20;60"))
    assert written(text, "Interval Qty", kind="lts-program") == ["1 10", "2 20", "3 30"]


def test_a_wide_row_without_values_is_counted_in_the_summary(build):
    text = wide("H1;H2", ("2027-06-05", "1;2"), ("2027-06-06", ";"))
    assert "1 row without any value left out" in build(text, "lts-program").notes


def test_set_reaches_the_quantities_of_a_wide_program(build, written):
    text = wide("H1;H2;H3", ("2027-06-05", "1;;3"))
    sent = written(text, "Interval Qty", kind="lts-program", values={"quantity": "0"})
    assert sent == ["1 0", "3 0"]
    with pytest.raises(xmltools.UsageError, match="a column for each period"):
        build(text, "lts-program", values={"hour": "4"})


@pytest.mark.parametrize(
    ("headers", "words"),
    [
        ("H23;H24", "2: error interval-out-of-day: H24: 28 March 2027 has 23 hours"),
        ("H0;H1", "periods count from 1"),
        ("00:00;01:00", "--resolution"),
        ("00-01;01-02", "does not name one period"),
        ("1;2", "give --resolution"),
        ("H1;QH2", "both hours and quarters"),
        ("H1;Ora 1", "means the same as"),
        ("H1 (kW);H2 (kW)", "must be in MW"),
        ("H1;quantity", "use one layout"),
    ],
)
def test_wide_headers_that_could_shift_a_value_are_refused(refused, headers, words):
    assert words in refused(wide(headers, ("2027-03-28", "1;2")), kind="lts-program")[0]


@pytest.mark.parametrize(
    ("kind", "text"),
    [
        ("lts-change", "offer_id;operation\n7;revoke\n\noffer_id;operation;price\n8;edit;60\n"),
        ("lts-offer", PLAIN.replace("unit", "notes") + HEADER.strip() + ",mode,expiry\n" + ROWS),
    ],
)
def test_a_table_above_the_one_with_most_headers_is_not_passed_over(refused, kind, text):
    (finding,) = refused(text, kind=kind)
    assert finding.startswith("1: error bad-header: heads a table above the one at row 4")


@pytest.mark.parametrize(
    ("kind", "header", "row"),
    [
        ("lts-offer", HEADER.strip() + ",mode,expiry,notes,status,basket", ROWS.split()[0]),
        ("lts-change", "offer_id,operation,quantity,price,basket", "7,revoke"),
        ("lts-program", "flow_date,unit,direction,H1,H2,H3,H4,H5,H6", "2027-06-05,UP_7,I,4"),
        (
            "umm-other",
            "thread,status,start,remarks,participant,acer_code",
            "A,active,2027-06-05 10:00,Late,Gas S.A.,A0000001X.ES",
        ),
    ],
)
def test_a_row_above_the_header_is_found_without_its_optional_cells(refused, kind, header, row):
    (finding,) = (f for f in refused(f"{row}\n{header}\n{row}\n", kind=kind) if "error" in f)
    assert finding.startswith("1: error bad-row: looks like data")


@pytest.mark.parametrize(
    "title",
    [
        "Operatore,Data\nOE00001,2027-06-04",
        "Plant of 500 kW,saved 2027-06-04 10:00 UTC",
        "Prices in €/MWh; quantities (MW)",
        ",,,,,[MW],€/MWh",
        ",,,,,4.5,33.9",
        "Data:,05/06/2027,Zona:,SUD,Unità:,UP_7,Ora:,10:30\nOfferte",
        "GW Energy Srl,KW 14,Times are local (UTC+2)",
        "Totale giornaliero (MWh),800\nPotenza installata (kW),990",
        "Export time (UTC),2027-04-02 13:00\nReport generated at 13:05 (UTC)",
        "Orari CET,Prezzi € / MWh,Fee of 20 USD,Cambio EUR/USD",
    ],
)
def test_a_title_that_changes_nothing_is_passed_over_in_silence(build, written, title):
    assert written(f"{title}\n{PLAIN}", FIELDS) == SENT
    assert build(f"{title}\n{PLAIN}").findings == ()


@pytest.mark.parametrize(("line", "form"), [(1, "{}\n" + PLAIN), (2, HEADER + "{}\n" + ROWS)])
def test_units_on_a_row_of_their_own_count_as_in_the_header(written, refused, line, form):
    assert written(form.format(",,,,,MW,(€/MWh)"), FIELDS) == SENT
    assert written(form.format("-,-,-,-,-,MW,€/MWh"), FIELDS) == SENT
    assert [f.partition(";")[0] for f in refused(form.format(",,,,,kW,c€/kWh"))] == [
        f'{line}: error wrong-unit: "kW": quantity must be in MW',
        f'{line}: error wrong-unit: "c€/kWh": price must be in EUR/MWh',
    ]


@pytest.mark.parametrize(
    "title",
    [
        *("Quantità in kW", "Energia (MWh)", "Valori kW", "Hours in utc"),
        *("Prices in EUR/kWh", "Prezzi ct/kWh", "Prezzi €/kWh", "In GBP/MWh", "Prices in USD"),
        *("Prezzi in $", "Prices (£)", "Prezzi USD", "Prezzi in centesimi", "Prezzi $ / MWh"),
        *("Valori MWh", "In kilowatt", "Precios en dólares", "Ore GMT+1", "Hours UTC+00:00"),
        *("Programma del 03/04/2027 kW", "Programma UP_1 kW", "Programma KW", "Programma_kW"),
        *("Programma GW", "Programma MWh", "Prices in PLN", "Prices in pence", "Values x1000"),
        *("Programma 03/04/2027 UTC", "Programma 00:00-24:00 UTC", "Timezone: Europe/London"),
        *("Programma (kW),03/04/2027", "Programma (kW),5 giugno 2027"),
        *("Ora solare", "London time", "Hours BST", "Hora de Portugal"),
    ],
)
def test_a_title_that_speaks_of_another_unit_or_clock_is_refused(refused, title):
    (finding,) = refused(f"{title}\n{PLAIN}")
    assert finding.startswith("1: error title: the title mentions")


STARTS = "{},resolution,zone,side,quantity,price\n2027-06-05 10:00,hour,SUD,sell,1,70\n"


def test_utc_above_a_column_of_times_is_not_read_as_local_time(written, refused):
    text = "UTC\n" + STARTS.format("start")
    for options in ({}, {"timezone": "Europe/Rome"}):
        assert "UTC is above start; give that zone" in refused(text, **options)[0]
    assert written(text, "Interval", timezone="UTC") == ["13"]


@pytest.mark.parametrize(
    ("note", "zone", "hour"),
    [
        ("CET", "Europe/Rome", 11),
        ("ora locale", "Europe/Rome", 11),
        ("CET", "Etc/GMT-1", 12),
        ("hora de Madrid", "Europe/Madrid", 11),
        ("Lisboa", "Europe/Lisbon", 12),
    ],
)
def test_a_zone_in_a_header_must_agree_with_the_timezone_option(written, refused, note, zone, hour):
    text = STARTS.format(f"start ({note})")
    assert written(text, "Interval", timezone=zone) == [str(hour)]
    assert "does not seem to name UTC" in refused(text, timezone="UTC")[0]


def test_summer_time_is_refused_in_winter(refused):
    text = STARTS.format("start").replace("06-05 10:00", "12-05 10:00 CEST")
    assert "names summer time, which that day lacks" in refused(text)[0]


def test_a_datetime_from_python_needs_a_zone(written, refused):
    row = {"zone": "SUD", "side": "sell", "quantity": 1, "price": 70, "resolution": "hour"}
    rows = [row | {"delivery_start": datetime(2027, 6, 5, 10)}]
    assert "has no time zone" in refused(rows)[0]
    assert written(rows, "Interval", timezone="Europe/Rome") == ["11"]


@pytest.mark.parametrize(
    ("kind", "text"),
    [
        ("lts-offer", PLAIN + "2027-06-05,SUD,TOTALE SUD,8,sell,4.5,70"),
        ("lts-offer", each_line("x,{}").replace("x", "notes", 1) + "Totale," + ROWS.split()[0]),
        (
            "lts-program",
            wide("H1", ("2027-06-05", 1), ("2027-06-06", 1)) + "2027-06-05;Totale impianti;I;2",
        ),
    ],
)
def test_a_total_with_every_cell_filled_is_never_sent(refused, kind, text):
    (finding,) = (each for each in refused(text, kind=kind) if "error" in each)
    assert finding.startswith("4: error bad-row: ")


def test_a_forgotten_price_does_not_make_an_offer_a_total(refused):
    text = f"notes,{HEADER}Totale giornata,2027-06-05,SUD,UP_7,8,sell,3,\n"
    assert refused(text)[0].startswith("2: error blank-cell: price")


@pytest.mark.parametrize(
    ("header", "other", "is_buy"),
    [
        ("side", "sell", False),
        ("side", "V", True),
        ("verso", "sell", True),
        ("verso", "B", False),
        ("verso (A: ask)", "buy", False),
    ],
)
def test_the_side_a_is_a_buy_only_in_an_italian_sheet(written, refused, header, other, is_buy):
    text = PLAIN.replace("sell", "A").replace("buy", other).replace("side", header)
    if is_buy:
        assert written(text, "Purpose") == ["P", "S"]
    else:
        assert "could be acquisto or ask" in refused(text)[0]


@pytest.mark.parametrize(
    ("kind", "title"),
    [
        ("mte-otc", "Operatore:,OE00001,Data:,02/04/2027,Ora:,10:30"),
        ("umm-other", "UMM,,02/04/2027,Desk"),
        ("lts-warranty", "Periodo,01/04/2027,30/04/2027"),
        ("lts-program", "Data:,03/04/2027,Ora:,10:30,Unità:,UP_0012\nProgramma"),
    ],
)
def test_a_title_with_dates_is_neither_data_nor_a_header(build, samples, kind, title):
    text = (samples / f"sheets/{kind}.csv").read_text("utf-8")
    assert build(f"{title}\n{text}", kind).totals == build(text, kind).totals


@pytest.mark.parametrize(
    ("title", "wrong", "right", "hour"),
    [
        ("Times in CET", "UTC", None, "11"),
        ("Times in UTC", None, "UTC", "13"),
        ("Orari UTC+1", None, "Etc/GMT-1", "12"),
        ("Zone Europe/Lisbon", None, "Europe/Lisbon", "12"),
        ("Ofertas en hora de Portugal", None, "Europe/Lisbon", "12"),
    ],
)
def test_a_title_must_name_the_zone_in_force(refused, written, title, wrong, right, hour):
    text = f"{title}\n" + STARTS.format("start")
    assert refused(text, timezone=wrong)[0].startswith("1: error title")
    assert written(text, "Interval", timezone=right) == [hour]


def test_a_stray_comma_after_the_header_does_not_make_the_last_row_short(written):
    assert written(HEADER.replace("\n", ",\n") + ROWS.rstrip("\n"), FIELDS) == SENT
