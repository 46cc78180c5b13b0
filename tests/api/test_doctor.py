import random
import tomllib
from copy import deepcopy
from pathlib import Path

import pytest
from lxml import etree

import xmltools
from tests.gme.specimens import ACK, AT, OFFERS, OTC, ROOT, SAMPLES, edited, edited_schemas
from tests.pipeline.test_dialects import PRICE, REQUESTS, listing, priced, simple
from xmltools.xml.outline import XS


def said(*sources, **options):
    result = xmltools.doctor(sources, **options)
    groups = (*result.differences.values(), *result.assumptions.values())
    return [f"{each.conclusion}: {each.text}" for group in groups for each in group]


def test_alone_it_prints_the_settings_and_limits_in_force(run):
    assert run("doctor").stdout.startswith(
        "settings: none; there is no xmltools.toml here\nlimits: none"
    )
    Path("xmltools.toml").write_text('[limits]\nmax_quantity = 50.5\nunits = ["UP_1"]')
    result = run("doctor")
    assert result.exit_code == 0
    assert result.stdout.splitlines()[:2] == [
        "settings: xmltools.toml",
        'limits: max_quantity = 50.5, units = ["UP_1"]',
    ]
    assert "file_mb = 256" in result.stdout


def test_our_own_schemas_differ_in_nothing(run):
    result = run("doctor", "--xsd", ROOT / "xsd")
    assert (result.exit_code, result.stdout.count("nothing differs from ours")) == (0, 3)


@pytest.mark.parametrize(
    ("edits", "remark"),
    [
        (('"UnitId"', '"UnitID"'), "followed: Offer/UnitId is called UnitID"),
        (
            (PRICE, f'<xs:element name="Desk" type="Name8"/>{PRICE}'),
            "followed: Offer/Desk is new, and becomes the required column Desk",
        ),
        (
            ('"ZoneCode" type="Name8"', '"ZoneCode" type="T"', *simple("T", ("maxLength", 4))),
            "followed: Offer/ZoneCode must be text, at most 4 characters",
        ),
        (
            ('"Price" type', '"Prezzo" type'),
            "needs a setting: Offer/Price is not in the schema, and may be its Prezzo; "
            'if it is not, set Price = ""',
        ),
        (
            ('"TradingDate" type="Day"', '"TradingDate" type="xs:dateTime"'),
            "cannot be met: AwardWarranty/TradingDate must be a date and time, written as "
            "2027-04-03T09:30:00+02:00, but xmltools writes it like 2027-04-03",
        ),
        (
            (PRICE, f'<xs:element name="Leg" type="Iceberg" maxOccurs="9"/>{PRICE}'),
            "cannot be met: Transaction/Offer requires Leg, for which xmltools has no field",
        ),
        (
            ('"UnitId" type="Name16" minOccurs="0"', '"UnitId" type="Name16" maxOccurs="2"'),
            "cannot be met: Offer/UnitId may repeat, but xmltools reads only one, "
            "and refuses a file with more",
        ),
    ],
)
def test_each_difference_gets_its_conclusion(run, tmp_path, edits, remark):
    folder = edited_schemas(tmp_path, REQUESTS, *edits)
    assert remark in said(xsd=folder)
    assert run("doctor", "--xsd", folder).exit_code == remark.startswith("cannot")


def test_codes_marks_and_order_are_listed(tmp_path):
    assert "followed: Offer/Purpose has B for buy" in said(
        xsd=listing(tmp_path / "a", "Purpose", *"SB")
    )
    assert "followed: Offer/Price is written with a decimal point and trailing zeros" in said(
        xsd=priced(tmp_path / "b", r"\d+\.\d{2}")
    )
    swap = '"Sender"', '"X"', '"Receiver"', '"Sender"', '"X"', '"Receiver"'
    assert said(xsd=edited_schemas(tmp_path / "c", "lts/message.xsd", *swap)) == [
        "followed: Message/Header has its elements in the order Receiver, Sender"
    ]


def test_what_it_gives_to_paste_settles_the_differences(run, tmp_path):
    folder = listing(tmp_path, "Purpose", "S", "A")
    path = folder / "requests.xsd"
    path.write_text(path.read_text("utf-8").replace('"Qty"', '"Quantita"'), "utf-8")
    paste = run("doctor", "--xsd", folder).stdout.partition("add them to the settings:\n\n")[2]
    assert paste == '[lts.codes]\nbuy = "A"\n[lts.names]\nQty = "Quantita"\n'
    Path("xmltools.toml").write_text(paste)
    assert "needs a setting" not in run("doctor", "--xsd", folder).stdout
    sheet = SAMPLES / "sheets/lts-offer.csv", "--operator", "OE00001", "--at", "2027-04-02T15:30"
    data = run("build", "lts-offer", *sheet, "--xsd", folder, "-o", "-").stdout_bytes
    assert b"<Purpose>A</Purpose>" in data
    assert b"<Quantita>" in data


@pytest.mark.parametrize(
    ("codes", "lines"),
    [
        (("V", "A"), '# buy = "V" or "A"\n# sell = "V" or "A"\n'),
        (("Sell", "Buy"), 'buy = "Buy"\nsell = "Sell"\n'),
        (("S", "B", "P"), '# buy = "B" or "P"\n'),
    ],
)
def test_it_never_guesses_which_code_is_a_buy(tmp_path, codes, lines):
    folder = listing(tmp_path, "Purpose", *codes)
    assert xmltools.doctor(xsd=folder).to_paste == f"[lts.codes]\n{lines}"
    with pytest.raises(xmltools.InvalidMessage, match=r"under \[lts.codes\]"):
        xmltools.build("lts-offer", SAMPLES / "day/offers.csv", operator="OE1", at=AT, xsd=folder)


def test_it_never_guesses_which_name_is_the_price(tmp_path):
    folder = edited_schemas(tmp_path, REQUESTS, '"Qty" type', '"Mw" type', '"Price" t', '"Eur" t')
    assert xmltools.doctor(xsd=folder).to_paste == (
        '[lts.names]\n# Qty = "Mw" or "Eur"\n# Price = "Mw" or "Eur"\n'
    )


def test_it_names_a_column_as_a_sheet_must(tmp_path):
    edit = PRICE, f'<xs:element name="Type" type="xs:string"/>{PRICE}'
    assert said(xsd=edited_schemas(tmp_path, REQUESTS, *edit))[-1].endswith("column xml:Type")


def test_schemas_of_no_market_cannot_be_met(run, tmp_path):
    folder = edited_schemas(tmp_path, REQUESTS)
    for path in folder.iterdir():
        path.write_text(path.read_text("utf-8").replace("urn:XML-LTS", "urn:other"), "utf-8")
    assert run("doctor", "--xsd", folder).exit_code == 1


def test_files_confirm_assumptions(run):
    found = [
        each.rpartition(" (")[0] for each in said(SAMPLES / OFFERS, SAMPLES / ACK, SAMPLES / OTC)
    ]
    assert {
        "confirmed: buy is written P",
        "confirmed: quarter is written QH",
        "confirmed: Offer/Price has a decimal comma",
        "confirmed: XmlOrder counts from 1",
        "confirmed: an accepted offer gets a RefId",
        "confirmed: an offer's time has no offset",
    } <= set(found)
    assert all(each.startswith("confirmed") for each in found)
    assert run("doctor", SAMPLES / "mibgas").exit_code == 0


def test_files_refute_assumptions_and_name_the_setting(run):
    offers = edited(OFFERS).replace(b">P<", b">B<").replace(b"UnitId>", b"UnitID>")
    Path("a.xml").write_bytes(offers)
    Path("b.xml").write_bytes(edited(OTC, "104.25", "104,25"))
    result = run("doctor", "a.xml", "b.xml")
    assert result.exit_code == 0
    assert "buy is written P: it is B (a.xml)" in result.stdout
    assert result.stdout.endswith(
        '[lts.names]\nUnitId = "UnitID"\n[lts.codes]\nbuy = "B"\n[mte]\ndecimal = "comma"\n'
    )


def test_a_way_out_is_named_only_where_there_is_one():
    def last(*edits):
        return said(edited(OFFERS, *edits))[-1].removesuffix(" (<bytes>)")

    assert last("<Qty>", "<Qty>x").endswith("; the official schemas (--xsd) may solve it")
    assert last("<Interval>10<", "<Interval>25<").endswith(
        'set interval-out-of-day = "warning" under [rules]'
    )
    assert "settle" not in last("</Message>", "")


def test_an_altered_invoice_is_no_matter_of_schemas(mibgas_sandbox, tmp_path):
    with mibgas_sandbox.client() as gas:
        saved = gas.billing("-7", "-1", tmp_path / "billing").new
    data = next(d for path in saved if b"<InvoiceNumber>" in (d := path.read_bytes()))
    found = said(data.replace(b"<InvoiceNumber>", b"<InvoiceNumber>9"))[-1]
    assert found.startswith("cannot be met: invalid-signature")
    assert "--xsd" not in found
    assert "[rules]" not in found


def test_an_error_reply_refutes_nothing():
    assert said(SAMPLES / "mibgas/error.xml")[0].startswith("confirmed: the schema and the rules")


def test_a_trace_is_judged_by_its_replies(run, mibgas_sandbox, tmp_path):
    settings = mibgas_sandbox.settings.replace(trace=tmp_path / "trace")
    with mibgas_sandbox.client(settings=settings) as gas:
        gas.remit("-3", "-3", tmp_path / "remit")
    result = run("doctor", tmp_path / "trace", *(tmp_path / "trace").glob("*.mime"))
    assert result.exit_code == 0
    assert "-request" not in result.stdout


def test_a_poll_cannot_be_given_a_required_value(tmp_path):
    cursor = '<xs:element name="UltimoSecuencial"'
    edit = cursor, f'<xs:element name="Canal" type="CodeValue"/>{cursor}'
    assert said(xsd=edited_schemas(tmp_path, "mibgas/files.xsd", *edit)) == [
        "cannot be met: MensajeFicherosNuevos/Canal is new and required, "
        "but this request takes no values from you"
    ]


def test_a_file_that_no_setting_makes_readable_cannot_be_met(run):
    Path("a.xml").write_bytes(edited(OFFERS, "</Qty>", "</Qty><Desk>1</Desk>"))
    result = run("doctor", "a.xml")
    assert result.exit_code == 1
    assert "cannot be met    unknown-element: <Offer> cannot hold <Desk>" in result.stdout


def pasted(folder):
    """What doctor proposes, and its remarks once those lines are in the settings."""
    paste = xmltools.doctor(xsd=folder).to_paste
    return paste, said(settings=xmltools.Settings(xsd=folder, **tomllib.loads(paste)))


def restructured(tmp_path, change):
    """Our schemas, after `change` has had each type's elements, by "Type/Element"."""
    folder = edited_schemas(tmp_path, REQUESTS)
    tree = etree.parse(folder / "requests.xsd")
    found = tree.iterfind(f"{XS}complexType/{XS}sequence/{XS}element")
    change({f"{e.getparent().getparent().get('name')}/{e.get('name')}": e for e in found})
    tree.write(folder / "requests.xsd")
    return folder


def wrap(name, *elements, most="1"):
    wrapper = etree.Element(f"{XS}element", name=name, maxOccurs=most)
    elements[0].addprevious(wrapper)
    sequence = etree.SubElement(etree.SubElement(wrapper, f"{XS}complexType"), f"{XS}sequence")
    sequence.extend(elements)


@pytest.mark.parametrize("most", ["1", "25"])
@pytest.mark.parametrize("name", ["Detail", "QtyPrice"])
def test_no_name_is_proposed_where_the_nesting_differs(tmp_path, name, most):
    folder = restructured(
        tmp_path, lambda e: wrap(name, e["Offer/Qty"], e["Offer/Price"], most=most)
    )
    paste, remarks = pasted(folder)
    assert paste == ""
    assert [each.partition(",")[0] for each in remarks if each.startswith("cannot")] == [
        f"cannot be met: Offer/{ours} is inside {name} in the schema" for ours in ("Qty", "Price")
    ]
    with pytest.raises(xmltools.InvalidMessage) as invalid:
        xmltools.build("lts-offer", SAMPLES / "day/offers.csv", operator="OE1", at=AT, xsd=folder)
    assert f'= "{name}"' not in str(invalid.value)


def test_no_name_is_proposed_for_a_group_that_the_schema_dissolves(tmp_path):
    def flatten(elements):
        iceberg = elements["Offer/Iceberg"]
        iceberg.addprevious(deepcopy(elements["Iceberg/HiddenQty"]))
        iceberg.getparent().remove(iceberg)

    paste, remarks = pasted(restructured(tmp_path, flatten))
    assert paste == ""
    assert remarks[-1].startswith("cannot be met: Offer/Iceberg is not around HiddenQty")


def test_one_name_is_not_proposed_for_two_of_ours(tmp_path):
    def merge(elements):
        elements["AwardWarranty/TradingDate"].set("name", "TradingFlowDate")
        elements["AwardWarranty/FlowDate"].getparent().remove(elements["AwardWarranty/FlowDate"])

    paste, _ = pasted(restructured(tmp_path, merge))
    assert paste.splitlines()[1:] == [
        '# TradingDate = "TradingFlowDate"',
        '# FlowDate = "TradingFlowDate"',
    ]


def test_a_name_that_differs_from_place_to_place_is_proposed_for_each(tmp_path):
    def rename(elements):
        elements["Offer/Qty"].set("name", "Mw")
        elements["Program/Qty"].set("name", "Energy")

    paste, remarks = pasted(restructured(tmp_path, rename))
    assert tomllib.loads(paste)["lts"]["names"] == {
        "Offer/Qty": "Mw",
        "Offers/Qty": "Mw",
        "Program/Qty": "Energy",
    }
    assert all(each.startswith("followed") for each in remarks)


def test_a_code_that_the_settings_refuse_is_not_proposed(tmp_path):
    paste, remarks = pasted(listing(tmp_path, "Purpose", "S", "To buy"))
    assert paste == ""
    assert remarks[-1].endswith('no setting helps, since [lts.codes] buy = "To buy" is not a code')


@pytest.mark.parametrize("seed", range(20))
def test_what_it_proposes_is_accepted_and_is_right(tmp_path, seed):
    chance, renamed = random.Random(seed), {}

    def change(elements):
        for number, (place, element) in enumerate(chance.sample(sorted(elements.items()), 4)):
            ours, following = place.partition("/")[2], element.getnext()
            if chance.random() < 0.5:
                element.set("name", chance.choice([f"{ours}Value", "Campo"]) + str(number))
                renamed[element.get("name")] = ours
            else:
                wrapped = [element] if following is None else [element, following]
                wrap(f"{ours}Group{number}", *wrapped, most=chance.choice(["1", "9"]))

    paste, _ = pasted(restructured(tmp_path, change))
    names = tomllib.loads(paste).get("lts", {}).get("names", {})
    assert [renamed.get(theirs) for theirs in names.values()] == [
        ours.rpartition("/")[2] for ours in names
    ]


def test_files_that_disagree_leave_the_choice_to_the_user():
    files = [edited(OFFERS).replace(b"UnitId>", name) for name in (b"UnitID>", b"UNITID>")]
    assert xmltools.doctor(files).to_paste == '[lts.names]\n# UnitId = "UnitID" or "UNITID"\n'


def test_a_value_inside_an_optional_element_is_no_required_column(tmp_path):
    hidden = '<xs:element name="HiddenQty" type="Quantity">'
    edit = hidden, f'<xs:element name="Peak" type="xs:string"/>{hidden}'
    assert said(xsd=edited_schemas(tmp_path, REQUESTS, *edit)) == [
        "followed: Iceberg/Peak is new, and becomes the column Peak, for the rows that have Iceberg"
    ]


def test_a_value_inside_an_alternative_is_no_required_column(tmp_path):
    issued = (
        '<xs:complexType name="Issued"><xs:simpleContent><xs:extension base="Code">'
        '<xs:attribute name="issuer" type="xs:string" use="required"/>'
        "</xs:extension></xs:simpleContent></xs:complexType></xs:schema>"
    )
    edits = '"lei" type="Code"', '"lei" type="Issued"', "</xs:schema>", issued
    folder = edited_schemas(tmp_path, "mibgas/umm.xsd", *edits)
    assert said(xsd=folder) == [
        "followed: lei/@issuer is new, and becomes the column issuer, for the rows that have lei"
    ]
    assert xmltools.build("umm-gas", SAMPLES / "sheets/umm-gas.csv", xsd=folder).documents
