"""However offers are saved, they give the same XML or a refusal that names the ambiguity."""

import csv
import io
from datetime import date
from decimal import Decimal

from hypothesis import given, settings
from hypothesis import strategies as st

import xmltools

NAMES = ["flow_date", "zone", "unit", "hour", "side", "quantity", "price"]
LANGUAGES = [
    (NAMES, "buy", "sell"),
    (["Data", "Zona", "Unità", "Ora", "Tipo", "Quantità (MW)", "Prezzo (€/MWh)"], "A", "Vendita"),
    (["Fecha", "Zona", "Unidad", "Hora", "Lado", "Cantidad [MW]", "Precio"], "Compra", "venta"),
    (["FlowDate", "ZoneCode", "UnitId", "Interval (h)", "Purpose", "Qty", "Price"], "P", "S"),
]
DATE_FORMS = {
    "{0:%Y-%m-%d}": None,
    "{0:%d/%m/%Y}": "dmy",
    "{0.day}.{0.month}.{0:%y}": "dmy",
    "{0.month}/{0.day}/{0.year}": "mdy",
}


def amounts(lowest):
    """Of any length before and after the mark, so that many can be read two ways."""
    digits = st.one_of(st.integers(lowest, 99), st.integers(lowest * 1000, 9999))
    return st.builds(lambda n, places: Decimal(n).scaleb(-places), digits, PLACES)


PLACES = st.sampled_from([0, 0, 1, 2, 3, 3])
OFFERS = st.tuples(
    st.dates(date(2027, 2, 1), date(2028, 12, 31)),
    st.sampled_from(["NORD", "SUD", "SICI"]),
    st.sampled_from(["UP_FORLÌ", "0031", None]),
    st.integers(1, 23),
    st.sampled_from(["buy", "sell"]),
    amounts(1),
    amounts(-9),
)


@st.composite
def saved(draw):
    """Offers, their rows in some dialect, and the options that state that dialect."""

    def one_of(*options):
        return draw(st.sampled_from(options))

    offers = draw(st.lists(OFFERS, min_size=1, max_size=4))
    headers, buy, sell = one_of(*LANGUAGES)
    mark, group = one_of((".", ""), (".", ","), (",", ""), (",", "."), (",", "\xa0"))
    minus, euro, case = one_of("-", "\u2212"), one_of("", " €"), one_of(str, str.upper, str.lower)
    # Month first beside Italian headers or decimal commas would be a sheet that misleads.
    may_be_american = mark == "." and headers[1].startswith(("zone", "Zone"))
    form = one_of(*(f for f, order in DATE_FORMS.items() if order != "mdy" or may_be_american))
    is_workbook = draw(st.booleans())
    is_typed = is_workbook and draw(st.booleans())

    def number(value, sign=""):
        text = f"{value:,f}".translate({ord(","): group, ord("."): mark, ord("-"): minus})
        return float(value) if is_typed else text + sign

    rows = [[case(header) for header in headers]]
    for day, zone, unit, hour, side, quantity, price in offers:
        when, word = day if is_typed else form.format(day), buy if side == "buy" else sell
        rows.append(
            [when, case(zone), unit, hour, case(word), number(quantity), number(price, euro)]
        )
    order, margin = draw(st.permutations(range(7))), one_of([], [None])
    rows = [
        *one_of([], [["Offers of the day"], []]),
        *(margin + [r[p] for p in order] for r in rows),
    ]
    options = {"decimal": "point" if mark == "." else "comma", "date_order": DATE_FORMS[form]}
    if is_workbook:
        return offers, rows, options
    text, delimiter = io.StringIO(), one_of(",", ";", "\t")
    text.write(one_of("", f"sep={delimiter}\r\n"))
    quoting = one_of(csv.QUOTE_MINIMAL, csv.QUOTE_ALL)
    csv.writer(text, delimiter=delimiter, quoting=quoting).writerows(rows)
    encoding = one_of("utf-8", "utf-8-sig", "utf-16", *(["cp1252"] if minus == "-" else []))
    return offers, text.getvalue().encode(encoding), options


@settings(max_examples=200)
@given(case=saved())
def test_any_dialect_gives_the_same_xml_or_names_its_ambiguity(build, workbook, case):
    offers, sheet, options = case
    sheet = sheet if isinstance(sheet, bytes) else workbook(sheet)
    expected = build([dict(zip(NAMES, offer, strict=True)) for offer in offers]).documents
    assert build(sheet, **options).documents == expected
    try:
        batch = build(sheet)
    except xmltools.InvalidMessage as invalid:
        for finding in (each for each in invalid.findings if each.is_error):
            assert finding.rule in ("ambiguous-cell", "decimal-point")
            assert "--decimal" in finding.message or "--date-order" in finding.message
    else:
        assert batch.documents == expected
