"""Unusual input that must be neither misread nor met with a foreign exception."""

import io
import re
import shutil
from datetime import UTC, datetime

import pytest

import xmltools
from xmltools.gme import lts
from xmltools.xml.schema import OWN_SCHEMAS

AT = datetime(2027, 4, 2, 12, tzinfo=UTC)
LOCAL_OMIE = xmltools.Settings(
    omie={
        "env": "sandbox",
        "url": "https://127.0.0.1/",
        "host": "127.0.0.1",
        "virtual_host": "lts",
        "app_id": "APP",
    }
)


@pytest.fixture
def edited(samples):
    def edit(name, pattern, replacement):
        data, count = re.subn(pattern, replacement, (samples / name).read_bytes(), count=1)
        assert count == 1
        return data

    return edit


def rules(data, **options):
    return [(f.severity, f.rule) for f in xmltools.validate(data, **options)]


def read_warned(data):
    with pytest.warns(xmltools.MessageWarning):
        return xmltools.read(data)


def test_limits_stop_validate_but_not_read(samples):
    path, settings = samples / "lts/offers.xml", xmltools.Settings(limits={"max_quantity": 0})
    assert ("error", "quantity-limit") in rules(path, settings=settings)
    assert xmltools.read(path, settings=settings) == xmltools.read(path)


def test_a_refusal_in_elements_that_we_do_not_know_keeps_its_reason(edited):
    refusal = b"<Error><Number>E7</Number><Cause>closed</Cause></Error>"
    data = edited("lts/refusal.xml", rb"(?s)<Error.*(</Error>|/>)", refusal)
    assert xmltools.rows(read_warned(data))[0]["reason_text"].split() == ["E7", "closed"]


def test_markup_inside_a_reason_loses_no_word(edited):
    data = edited("lts/ack-rejected.xml", rb"<ReasonText>[^<]*", b"<ReasonText>no<b>such</b>unit")
    assert xmltools.rows(read_warned(data))[0]["reason_text"] == "no such unit"


def test_an_empty_optional_value_in_a_reply_is_absent(edited):
    data = edited("lts/ack-rejected.xml", rb'RefId="\d+"', b'RefId=""')
    assert rules(data) == [("warning", "empty-value")]


def test_elements_out_of_order_are_read_in_a_reply_and_refused_in_a_request(edited, samples):
    swap = rb"(?s)(<Sender>.*?</Sender>)(\s*)(<Receiver>.*?</Receiver>)", rb"\3\2\1"
    reply = edited("lts/ack-accepted.xml", *swap)
    assert read_warned(reply) == xmltools.read(samples / "lts/ack-accepted.xml")
    assert rules(edited("lts/offers.xml", *swap)) == [("error", "misplaced-element")]


@pytest.mark.parametrize(
    "secret",
    [b"a<SECRET>b", b"a<SECRET b", b"<a SECRET>", b"&SECRET;", b"<SECRET:a/>", b"<!--SECRET--x"],
)
def test_a_syntax_error_does_not_quote_a_secret(edited, secret):
    (finding,) = xmltools.validate(
        edited("mte/otc-offers.xml", rb"<OTCTNote>", b"<OTCTNote>" + secret)
    )
    assert finding.rule == "malformed-xml"
    assert "SECRET" not in finding.message


def test_a_fault_in_one_change_does_not_hide_that_it_is_repeated():
    changes = [lts.OfferManagement(offer_id=n, operation="edit", price=5 + n) for n in (1, 2)]
    data = xmltools.to_xml(lts.request("OE1", changes, at=AT))
    data = data.replace(b"<OfferId>2<", b"<OfferId>1<").replace(b"<Price>7<", b"<Price>x<")
    assert {rule for _, rule in rules(data)} == {"bad-value", "offer-changed-twice"}


def test_an_unknown_element_does_not_make_an_edit_empty():
    change = lts.OfferManagement(offer_id=1, operation="edit", quantity=5)
    data = xmltools.to_xml(lts.request("OE1", [change], at=AT)).replace(b"Qty>", b"Megawatts>")
    assert rules(data) == [("error", "unknown-element")]


def test_a_value_that_official_schemas_let_repeat_is_not_dropped(edited, tmp_path):
    folder = shutil.copytree(OWN_SCHEMAS / "lts", tmp_path / "xsd")
    for path in folder.iterdir():
        path.write_bytes(path.read_bytes().replace(b'name="Qty"', b'name="Qty" maxOccurs="2"'))
    data = edited("lts/offers.xml", rb"</Qty>", b"</Qty><Qty>9</Qty>")
    assert rules(data, xsd=folder) == [("error", "repeated-element")]


def test_a_dash_as_output_prints(run, samples, tmp_path):
    result = run("read", samples / "lts/offers.xml", "--format", "csv", "-o", "-")
    assert result.stdout.startswith("flow_date,")
    assert not list(tmp_path.iterdir())


def test_an_error_that_settings_cannot_lower_says_so(edited):
    data = edited("lts/offers.xml", rb"<Qty>[^<]*", b"<Qty>x")
    (finding,) = xmltools.validate(data, settings=xmltools.Settings(rules={"bad-value": "off"}))
    assert finding.is_error
    assert finding.message.endswith("([rules] cannot lower this error)")


def test_a_line_before_the_declaration_is_named_as_the_cause(edited):
    data = b"\n" + edited("lts/offers.xml", rb"</Header>", b"</Header><!-- \xe0 -->")
    assert "must be the very first thing" in xmltools.validate(data)[0].message


def test_the_other_markets_namespace_is_named_as_the_cause(edited):
    (finding,) = xmltools.validate(edited("lts/offers.xml", b"urn:XML-LTS", b"urn:XML-PCE"))
    assert finding.rule == "wrong-namespace"
    assert 'expected xmlns="urn:XML-LTS"' in finding.message


def test_one_object_given_twice_has_two_places():
    change = lts.OfferManagement(offer_id=1, operation="revoke")
    with pytest.raises(xmltools.InvalidMessage) as raised:
        xmltools.to_xml(lts.request("OE1", [change, change], at=AT))
    (finding,) = raised.value.findings
    assert finding.place.field.startswith("transactions[1]")
    assert finding.message.endswith("(transactions[0])")


def test_the_end_of_a_day_is_the_next_midnight(edited):
    data = edited("mte/otc-offers.xml", rb"2027-04-02T17:30:00", b"2027-04-09T24:00:00")
    assert xmltools.read(data).transactions[0].expiry == datetime(2027, 4, 9, 22, tzinfo=UTC)


def test_a_space_before_a_comment_stays_in_a_note(edited):
    data = edited("lts/offers.xml", rb"<ExternalNotes>[^<]*", b"<ExternalNotes>  <!-- c -->x")
    assert "  x" in [offer.notes for offer in xmltools.read(data).transactions]


@pytest.mark.parametrize(
    "call",
    [
        lambda message: xmltools.from_json({}),
        lambda message: xmltools.build("lts-offer", [], max_per_file="2"),
        lambda message: xmltools.export(None, "rows.csv"),
        lambda message: xmltools.build("lts-offer", [{"side": "buy"}], values=["zone=SUD"]),
        lambda message: xmltools.build("lts-offer", [{"side": "buy"}], worksheet=1),
        lambda message: xmltools.rows(message, settings="xmltools.toml"),
        lambda message: xmltools.omie.Client("sandbox", None, settings="xmltools.toml"),
        lambda message: xmltools.omie.Client("sandbox", "trader.p12", settings=LOCAL_OMIE),
        lambda message: xmltools.mibgas.Client("https://127.0.0.1/", "agent.p12"),
        lambda message: xmltools.omie.Order.model_validate({"unit": "SOLAR1"}),
        lambda message: xmltools.describe(3),
        lambda message: xmltools.Settings.load(None),
        lambda message: xmltools.write(message, io.BytesIO()),
        lambda message: xmltools.write(message, None),
        lambda message: xmltools.write(message, "a\0b"),
        lambda message: lts.Offer.model_validate({"price": 1.5}),
        lambda message: lts.Offer.model_validate(5),
        lambda message: setattr(message, "date", None),
    ],
)
def test_misuse_raises_an_error_of_ours(call, samples):
    with pytest.raises(xmltools.Error):
        call(xmltools.read(samples / "lts/offers.xml"))


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("read in.xml -o rows.xls", "must end in .csv, .xlsx, .json or .txt"),
        ("read in.xml -o out/", "is a folder"),
        ("build lts-offer in.txt -o in.txt --force", "is the sheet itself"),
        ("build lts-offer in.txt -o offers.xlsx", "would hold XML"),
    ],
)
def test_an_output_that_would_not_be_what_its_name_says_is_refused(
    run, samples, tmp_path, command, words
):
    shutil.copy(samples / "lts/offers.xml", "in.xml")
    shutil.copy(samples / "sheets/lts-offer.csv", "in.txt")
    more = ["--operator", "OE00001", "--at", "2027-04-02T12:00"] * command.startswith("build")
    result = run(*command.split(), *more)
    assert (result.exit_code, words in result.stderr) == (2, True)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["in.txt", "in.xml"]
