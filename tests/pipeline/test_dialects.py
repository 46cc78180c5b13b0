"""An official schema, or `[MARKET.names]`, decides the form of what is written and read."""

import json
import pickle
from decimal import Decimal
from pathlib import Path

import pytest

import xmltools
from tests.gme.specimens import (
    ACK,
    OFFERS,
    SAMPLES,
    edited,
    edited_schemas,
    findings,
    offer,
    otc_offer,
    request,
    verdicts,
)
from xmltools import InvalidMessage, Settings, UsageError
from xmltools.gme import lts

REQUESTS = "lts/requests.xsd"
PRICE = '<xs:element name="Price" type="Price" minOccurs="0">'
SHEET = SAMPLES / "sheets/lts-offer.csv"
AT = "2027-04-02T15:30"


def simple(name, *facets, base="string"):
    """The edit that adds a type."""
    inner = "".join(f'<xs:{facet} value="{value}"/>' for facet, value in facets)
    restriction = f'<xs:restriction base="xs:{base}">{inner}</xs:restriction>'
    return "</xs:schema>", f'<xs:simpleType name="{name}">{restriction}</xs:simpleType></xs:schema>'


def listing(folder, field, *codes, more=""):
    listed = simple("Listed", *(("enumeration", code) for code in codes))
    edit = f'"{field}" type="Code"', f'"{field}" type="Listed"{more}'
    return edited_schemas(folder, REQUESTS, *edit, *listed)


def priced(folder, pattern):
    edit = '"Price" type="Price"', '"Price" type="Theirs"'
    return edited_schemas(folder, REQUESTS, *edit, *simple("Theirs", ("pattern", pattern)))


def written(message, **options):
    """Its XML, which must read back as the same message."""
    data = xmltools.to_xml(message, **options)
    assert xmltools.read(data, **options) == message
    return data.decode("latin-1")


def refusal(message, **options):
    with pytest.raises(InvalidMessage) as invalid:
        xmltools.to_xml(message, **options)
    return str(invalid.value)


def named(**names):
    return Settings(lts={"names": names})


def test_a_name_that_differs_in_case_takes_the_schemas_form(tmp_path):
    folder = edited_schemas(tmp_path, REQUESTS, '"UnitId"', '"UnitID"', '"type"', '"Type"')
    text = written(request(offer(unit="UP_1", interval=lts.Interval.quarter(9))), xsd=folder)
    assert "<UnitID>UP_1</UnitID>" in text
    assert '<Interval Type="QH">9</Interval>' in text
    ours = xmltools.to_xml(request(offer(unit="UP_1")))
    assert "cannot hold <UnitId>; did you mean UnitID?" in findings(ours, xsd=folder)[0]


def test_the_root_may_differ_too(tmp_path):
    edit = '<xs:element name="Message"', '<xs:element name="MESSAGE"'
    folder = edited_schemas(tmp_path, "lts/message.xsd", *edit)
    assert written(request(offer()), xsd=folder).endswith("</MESSAGE>\n")
    assert written(request(offer()), settings=named(Message="Brief")).endswith("</Brief>\n")


@pytest.mark.parametrize(("codes", "code"), [("SB", "B"), ("SP", "P"), ("sb", "b")])
def test_the_one_known_code_that_the_schema_allows_is_written(tmp_path, codes, code):
    folder = listing(tmp_path, "Purpose", *codes)
    assert f"<Purpose>{code}</Purpose>" in written(request(offer(side="buy")), xsd=folder)


def test_a_pattern_may_list_the_codes(tmp_path):
    edit = '"Purpose" type="Code"', '"Purpose" type="T"', *simple("T", ("pattern", "[BS]"))
    folder = edited_schemas(tmp_path, REQUESTS, *edit)
    assert "<Purpose>B<" in written(request(offer(side="buy")), xsd=folder)


def test_two_known_codes_need_a_setting(tmp_path):
    folder, message = listing(tmp_path, "Purpose", *"SBP"), request(offer(side="buy"))
    assert refusal(message, xsd=folder) == (
        "transactions[0].side: error ambiguous-code: the schema allows B and P, and each could "
        'mean buy; choose one under [lts.codes], as in buy = "B"'
    )
    assert "<Purpose>S<" in written(request(offer()), xsd=folder)
    for code in "BP":
        settings = Settings(xsd=folder, lts={"codes": {"buy": code}})
        assert f"<Purpose>{code}<" in written(message, settings=settings)


def test_an_hour_gets_its_code_where_the_schema_lists_one(tmp_path):
    folder = listing(tmp_path, "type", "FH", "QH")
    assert '<Interval type="FH">10<' in written(request(offer()), xsd=folder)


def test_an_interval_without_a_type_means_what_the_schema_says(tmp_path):
    hourly = xmltools.to_xml(request(offer()))
    folder = listing(tmp_path / "a", "type", "FH", "QH", more=' default="QH"')
    assert xmltools.read(hourly, xsd=folder).transactions[0].interval == lts.Interval.quarter(10)
    assert '<Interval type="FH">' in written(request(offer()), xsd=folder)
    folder = listing(tmp_path / "b", "type", "60", "QH", more=' default="QH"')
    assert "without type the schema means QH" in refusal(request(offer()), xsd=folder)


@pytest.mark.parametrize(
    ("pattern", "price", "text"),
    [
        (r"-?\d+(\.\d{1,2})?", "-98.4", "-98.4"),
        (r"-?\d+,\d{3}", "98.4", "98,400"),
        (r"-?\d+\.\d{2}", "1000", "1000.00"),
        (r"\d+([.,]\d+)?", "1.23456", "1,23456"),
    ],
)
def test_a_number_has_the_schemas_mark_and_decimals(tmp_path, pattern, price, text):
    folder = priced(tmp_path, pattern)
    assert f"<Price>{text}</Price>" in written(request(offer(price=price)), xsd=folder)


@pytest.mark.parametrize(
    ("file", "edit", "make"),
    [
        ("lts/values.xsd", ("{1,3}", "{1,4}"), lambda: request(offer(quantity="1.0001"))),
        ("lts/values.xsd", ('"[0-9]+(,', '"-?[0-9]+(,'), lambda: request(offer(quantity=-1))),
        ("lts/values.xsd", ('"16"', '"17"'), lambda: request(offer(unit="U" * 17))),
        ("lts/values.xsd", ('"8"', '"9"'), lambda: request(offer(zone="Z" * 9))),
        (
            "mte/requests.xsd",
            ('"OfferPrice"', '"xs:decimal"'),
            lambda: request(otc_offer(price="1.0001")),
        ),
    ],
)
@pytest.mark.filterwarnings("ignore::xmltools.MessageWarning")
def test_an_assumed_limit_gives_way_to_the_schema(tmp_path, file, edit, make):
    assert "error" in refusal(make())
    assert written(make(), xsd=edited_schemas(tmp_path, file, *edit))


def test_a_number_is_never_rounded_to_fit(tmp_path):
    text = refusal(request(offer(price="98.456")), xsd=priced(tmp_path, r"\d+\.\d{2}"))
    assert text.startswith('transactions[0].price: error bad-value: <Price> is "98.456"')


def test_under_a_decimal_point_a_comma_is_not_taken_for_the_mark(tmp_path):
    folder = priced(tmp_path, r"\d+(,\d{3})*(\.\d+)?")
    data = xmltools.to_xml(request(offer(price="1.25"))).replace(b"1,25<", b"1,250<")
    assert [each.rule for each in xmltools.validate(data, xsd=folder)] == ["bad-value"]


def test_a_whole_number_gets_the_decimals_that_the_schema_demands(tmp_path):
    edits = '"Contracts"', '"Theirs"', *simple("Theirs", ("pattern", r"-?\d+,\d{2}"))
    folder = edited_schemas(tmp_path, "mte/requests.xsd", *edits)
    assert 'Qty="5,00"' in written(request(otc_offer()), xsd=folder)


@pytest.fixture
def with_desk(tmp_path):
    return edited_schemas(
        tmp_path, REQUESTS, PRICE, f'<xs:element name="Desk" type="Name8"/>{PRICE}'
    )


def test_a_value_that_only_the_schema_has_is_written_read_and_kept(with_desk):
    message = request(offer(extra={"Desk": "A&B"}))
    assert "</Qty>\n      <Desk>A&amp;B</Desk>\n      <Price>" in written(message, xsd=with_desk)
    assert xmltools.rows(message)[0]["Desk"] == "A&B"
    assert json.loads(xmltools.to_json(message))["transactions"][0]["extra"] == {"Desk": "A&B"}
    assert xmltools.from_json(xmltools.to_json(message)) == message
    assert pickle.loads(pickle.dumps(message)) == message
    assert lts.Message.model_validate(message.model_dump()) == message
    assert message.transactions[0].model_copy(update={"price": 1}).extra == {"Desk": "A&B"}
    assert message != request(offer())


def test_such_a_value_is_named_when_it_is_missing_wrong_or_has_no_place(with_desk):
    assert refusal(request(offer()), xsd=with_desk) == (
        "transactions[0]: error missing-element: <Offer> lacks <Desk>; "
        "give Desk in a column, with --set or in extra="
    )
    assert "value-too-long: <Desk>" in refusal(
        request(offer(extra={"Desk": "x" * 9})), xsd=with_desk
    )
    misspelt = request(offer(extra={"Desk": "A", "Dsk": "B"}))
    assert "have no Dsk here; did you mean Desk?" in refusal(misspelt, xsd=with_desk)
    assert "have no Desk here; give the official" in refusal(request(offer(extra={"Desk": "A"})))
    with pytest.raises(InvalidMessage, match=r"extra\.Desk: .* expected text, not float"):
        offer(extra={"Desk": 0.1})


def test_such_a_value_is_a_column(run, with_desk):
    build = "build", "lts-offer", "--operator", "OE00001", "--at", AT, "--xsd", with_desk
    result = run(*build, SHEET, "-o", "a.xml")
    assert (result.exit_code, result.stderr.count("error")) == (1, 2)
    assert "lacks the column Desk, which the schema requires" in result.stderr
    assert run(*build, SHEET, "--set", "Desk=007", "-o", "a.xml").exit_code == 0
    assert run("read", "a.xml", "--xsd", with_desk, "-o", "rows.csv").exit_code == 0
    assert Path("rows.csv").read_text("utf-8").splitlines()[1].endswith(",007")
    assert run(*build, "rows.csv", "-o", "b.xml").exit_code == 0
    assert Path("a.xml").read_bytes() == Path("b.xml").read_bytes()


ROW = {"trading_date": "2099-04-02", "flow_date": "2099-04-03", "amount": 1, "operator": "OE1"}


def test_a_value_of_the_whole_message_must_be_the_same_in_every_row(tmp_path):
    code = '<xs:attribute name="MessageType"'
    edit = code, f'<xs:attribute name="Channel" type="xs:string"/>{code}'
    folder = edited_schemas(tmp_path, "lts/message.xsd", *edit)
    rows = [ROW | {"Channel": "web"}, ROW | {"Channel": "web", "amount": 2}]
    (data,) = xmltools.build("lts-warranty", rows, xsd=folder).documents
    assert [row["Channel"] for row in xmltools.rows(xmltools.read(data, xsd=folder))] == ["web"] * 2
    with pytest.raises(InvalidMessage, match="Channel: appears once for several rows"):
        xmltools.build("lts-warranty", [*rows, ROW | {"Channel": "ftp"}], xsd=folder)


def test_values_of_one_name_are_told_apart_by_their_parents(tmp_path):
    user = '<xs:element name="UserMsgCode"'
    edit = user, f'<xs:element name="Mail" type="xs:string" minOccurs="0"/>{user}'
    folder = edited_schemas(tmp_path, "lts/message.xsd", *edit)
    extra = {"Sender/Mail": "a", "Receiver/Mail": "b"}
    text = written(request(offer()).model_copy(update={"extra": extra}), xsd=folder)
    assert text.index("<Mail>a") < text.index("<Receiver>") < text.index("<Mail>b")


def test_a_name_that_one_of_our_columns_answers_to_gets_a_prefix(tmp_path):
    edit = PRICE, f'<xs:element name="Type" type="xs:string" minOccurs="0"/>{PRICE}'
    folder = edited_schemas(tmp_path, REQUESTS, *edit)
    (row,) = xmltools.rows(request(offer(extra={"Type": "block"})))
    assert (row["side"], row["xml:Type"]) == ("sell", "block")
    batch = xmltools.build("lts-offer", [row], xsd=folder, at=request(offer()).written_at)
    assert b"<Type>block</Type>" in batch.documents[0]


def test_a_name_that_may_be_one_of_ours_is_not_taken_for_another_value(tmp_path):
    folder = edited_schemas(tmp_path, REQUESTS, '"Price" type', '"Prezzo" type')
    advice = 'under [lts.names] in the settings, add Price = "Prezzo" if so, and Price = "" if not'
    assert advice in refusal(request(offer()), xsd=folder)
    settings = Settings(xsd=folder, lts={"names": {"Price": "Prezzo"}})
    data = written(request(offer()), settings=settings).encode()
    assert b"<Prezzo>98,4</Prezzo>" in data
    (finding,) = xmltools.validate(data, xsd=folder)
    assert (finding.rule, finding.is_error, advice in finding.message) == (
        "ambiguous-name",
        True,
        True,
    )
    apart = xmltools.read(data, settings=Settings(xsd=folder, lts={"names": {"Price": ""}}))
    assert (apart.transactions[0].price, apart.transactions[0].extra) == (None, {"Prezzo": "98.4"})


def test_two_names_that_differ_from_ours_in_case_need_a_setting(tmp_path):
    edits = (
        PRICE,
        '<xs:element name="PRICE" type="Price" minOccurs="0"/>'
        + PRICE.replace("Price", "price", 1),
    )
    folder = edited_schemas(tmp_path, REQUESTS, *edits)
    assert 'add Price = "PRICE" or Price = "price" if so' in refusal(request(offer()), xsd=folder)
    settings = Settings(xsd=folder, lts={"names": {"Price": "price"}})
    assert "<price>98,4<" in written(request(offer()), settings=settings)


def test_names_rename_without_a_schema():
    settings = named(**{"Qty": "Menge", "Iceberg/HiddenQty": "Hidden", "MessageDate": "Day"})
    iceberg = offer(hidden_quantity=5, delta_price=0)
    text = written(request(iceberg), settings=settings)
    assert all(part in text for part in ("<Menge>2,5<", "<Hidden>5<", ' Day="2027-04-02"'))
    assert "transactions[0].quantity: error bad-value" in refusal(
        request(offer(quantity="0.0001")), settings=settings
    )


def test_two_names_may_change_places():
    text = written(request(offer()), settings=named(Qty="Price", Price="Qty"))
    assert "<Price>2,5</Price>\n      <Qty>98,4</Qty>" in text


@pytest.mark.parametrize(
    ("names", "cause"),
    [
        ({"Qtty": "Q"}, 'no element or attribute "Qtty"; did you mean Qty?'),
        ({"Qty": "a b"}, "is not an XML name"),
        ({"Qty": "Price"}, "gives the name Price to both Qty and Price"),
    ],
)
def test_a_wrong_name_in_the_settings_is_refused(names, cause):
    with pytest.raises(UsageError, match=cause.replace("?", r"\?")):
        xmltools.to_xml(request(offer()), settings=named(**names))


def test_a_finding_keeps_its_line_and_the_exchanges_name(tmp_path):
    folder = edited_schemas(tmp_path, REQUESTS, '"Qty"', '"QTY"')
    data = edited(OFFERS, "<Interval>10<", "<Interval>25<").replace(b"Qty>", b"QTY>")
    data = data.replace(b"HiddenQTY", b"HiddenQty")
    assert verdicts(data, xsd=folder) == verdicts(edited(OFFERS, "<Interval>10<", "<Interval>25<"))
    assert any(
        "<QTY> is" in each for each in findings(data.replace(b"<QTY>", b"<QTY>x"), xsd=folder)
    )


def test_a_reply_in_our_spelling_is_still_read(tmp_path):
    folder = edited_schemas(tmp_path, "lts/replies.xsd", '"RefId"', '"RefID"')
    message = xmltools.read(SAMPLES / ACK)
    assert xmltools.read(SAMPLES / ACK, xsd=folder) == message
    assert 'RefID="' in written(message, xsd=folder)


def test_groups_of_a_schema_are_followed(tmp_path):
    element = '<xs:element name="price" type="Price" minOccurs="0"/>'
    group = f'<xs:group name="G"><xs:sequence>{element}</xs:sequence></xs:group></xs:schema>'
    gone = '<xs:group ref="G"/>' + PRICE.replace('"Price"', '"Other"', 1)
    folder = edited_schemas(tmp_path, REQUESTS, PRICE, gone, "</xs:schema>", group)
    assert "<price>98,4<" in written(request(offer(price=Decimal("98.4"))), xsd=folder)
