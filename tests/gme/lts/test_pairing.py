import csv
import json
from pathlib import Path

import pytest
from lxml import etree
from openpyxl import load_workbook

import xmltools
from tests.gme.specimens import AT, edited_schemas, offer
from xmltools.gme import lts

HEADER = "flow_date,zone,hour,side,quantity,price,basket,operator\n"
REASON = (
    "<RejectInformation><Reason>R{0}</Reason><ReasonText>=why {0}</ReasonText></RejectInformation>"
)
PAIR = ("--pair", "request.xml", "ack.xml")


@pytest.fixture
def send(run):
    """Writes a request with an offer for each hour."""

    def sent(hours=(8, 9, 10), name="request.xml", basket="", operator=""):
        rows = (f"2027-06-05,SUD,{hour},sell,2.5,-70.125,{basket},{operator}\n" for hour in hours)
        options = ("--operator", "OE1", "--at", "2027-06-04T13:00Z", "-o", name)
        result = run("build", "lts-offer", "-", *options, input=HEADER + "".join(rows))
        assert result.exit_code == 0

    return sent


def answer(letters, name="ack.xml", *, of="Offer", time="13:00:01", to="OE1", status=None):
    """A letter for each position: Accepted, Rejected, or a dot for no answer."""
    words = {"A": "Accepted", "R": "Rejected"}
    body = "".join(
        f'<Transaction><FunctionalAcknowledgement TransactionType="{of}" Status="{words[letter]}" '
        f'XmlOrder="{n}" RefId="{500 + n}">{REASON.format(n) if letter == "R" else ""}'
        "</FunctionalAcknowledgement></Transaction>"
        for n, letter in reversed(list(enumerate(letters, 1)))
        if letter in words
    )
    Path(name).write_text(
        f'<Message xmlns="urn:XML-LTS" MessageType="Response" MessageDate="2027-06-04" '
        f'MessageTime="{time}Z" ResponseMessageStatus="{status or "PartiallyAccepted"}"><Header>'
        "<Sender><OperatorMsgCode>IDGME</OperatorMsgCode></Sender>"
        f"<Receiver><OperatorMsgCode>{to}</OperatorMsgCode></Receiver></Header>"
        + (body or '<Error Code="E1" Description="Not enabled"/>')
        + "</Message>"
    )


def shown(text, names="interval outcome offer_id"):
    rows = csv.DictReader(text.splitlines())
    return [" ".join(row[name] for name in names.split()).strip() for row in rows]


def test_each_row_gets_its_outcome_and_only_an_accepted_one_an_id(run, send):
    send()
    answer("AR.")
    result = run("reconcile", *PAIR, "--format", "csv")
    assert shown(result.stdout, "interval price outcome offer_id reason reason_text") == [
        "8 -70.125 accepted 501",
        "9 -70.125 rejected  R2 '=why 2",
        "10 -70.125 unanswered",
    ]
    assert result.stderr.startswith("3 rows: 1 accepted, 1 rejected, 1 unanswered\n")
    assert "the outcomes depend on the pairs that you named" in result.stderr


@pytest.mark.parametrize(("letters", "code"), [("AAA", 0), ("ARA", 1), ("AA.", 4), ("R.R", 4)])
def test_the_exit_code_puts_unanswered_before_rejected(run, send, letters, code):
    send()
    answer(letters)
    assert run("reconcile", *PAIR).exit_code == code


def test_json_is_exact(run, send):
    send([8])
    answer("R")
    (row,) = json.loads(run("reconcile", *PAIR, "--format", "json", "-o", "-").stdout)
    assert (row["price"], row["reason_text"], row["offer_id"]) == ("-70.125", "=why 1", None)


def test_identical_offers_keep_their_own_answers(run, send):
    send([8, 8])
    answer("RA")
    rows = shown(run("reconcile", *PAIR, "--format", "csv").stdout)
    assert rows == ["8 rejected", "8 accepted 502"]


@pytest.mark.parametrize(
    ("letters", "details", "arguments", "words"),
    [
        ("AAAA", {}, PAIR, "it answers position 4, and the request has 3 transactions"),
        ("A", {"of": "Program"}, PAIR, "it answers Program at position 1, which has Offer"),
        ("A", {"time": "12:59:59"}, PAIR, "before the request of 2027-06-04 15:00+02:00"),
        ("A", {"to": "OE2"}, PAIR, "it is for OE2, not for OE1"),
        ("A", {}, (*PAIR, "--pair", "other.xml", "ack.xml"), "already paired with request.xml"),
        ("A", {}, (*PAIR, "--pair", "other.xml", "copy.xml"), "already paired with request.xml"),
        ("A", {}, ("--pair", "ack.xml", "request.xml"), "not an LTS request"),
        ("A", {}, ("--pair", "request.xml", "other.xml"), "not an LTS acknowledgement"),
    ],
)
def test_a_pair_that_cannot_belong_together_is_refused(
    run, send, letters, details, arguments, words
):
    send()
    send([11], "other.xml")
    answer(letters, **details)
    answer(letters, "copy.xml", **details)
    result = run("reconcile", *arguments, "--rejected", "again.csv")
    assert (result.exit_code, result.stdout, Path("again.csv").exists()) == (1, "", False)
    assert "error wrong-pair: cannot answer " in result.stderr
    assert words in result.stderr


@pytest.mark.parametrize(
    ("letters", "of", "rows"),
    [
        ("A", "OffersBasket", ["8 accepted", "9 accepted"]),
        ("R", "OffersBasket", ["8 rejected", "9 rejected"]),
        ("AR", "Offer", ["8 accepted 501", "9 rejected"]),
        ("", "", ["8 rejected", "9 rejected"]),
    ],
)
def test_a_basket_is_answered_whole_by_entry_or_by_a_refusal(run, send, letters, of, rows):
    send([8, 9], basket="a")
    answer(letters, of=of)
    result = run("reconcile", *PAIR, "--format", "csv")
    assert shown(result.stdout) == rows
    assert ("no file gives the id of 2 accepted offers" in result.stderr) is (letters == "A")


def test_a_rejection_in_a_message_that_says_accepted_stays_unanswered(run, send):
    send([8])
    answer("R", status="Accepted")
    result = run("reconcile", *PAIR, "--format", "csv")
    assert (result.exit_code, shown(result.stdout)) == (4, ["8 unanswered"])
    assert "warning doubtful-answer" in result.stderr


SHEETS = [("sheet.csv",), ("sheet.csv", "--locale", "it"), ("sheet.xlsx",)]


def build_again(run, kind, *arguments):
    result = run("build", kind, *arguments, "--at", "2027-06-04T16:00", "-o", "again.xml")
    assert result.exit_code == 0, result.stderr
    return result.stderr, run("read", "again.xml", "--format", "csv").stdout


@pytest.mark.parametrize("sheet", SHEETS, ids=" ".join)
def test_only_rejected_rows_are_written_to_build_again(run, send, sheet):
    send()
    answer("AR.")
    run("reconcile", *PAIR, "--rejected", *sheet)
    _, rows = build_again(run, "lts-offer", sheet[0], "--strict")
    assert shown(rows, "flow_date interval quantity price") == ["2027-06-05 9 2.5 -70.125"]


def test_a_rejected_row_shows_its_reason_and_its_hour_can_be_corrected(run, send):
    send()
    answer("ARA")
    run("reconcile", *PAIR, "--rejected", "sheet.xlsx")
    book = load_workbook("sheet.xlsx")
    cells = {header.value: cell for header, cell in zip(*book["lts-offer"].rows, strict=True)}
    assert (cells["reason"].value, cells["reason_text"].value) == ("R2", "=why 2")
    cells["interval"].value = 12
    book.save("sheet.xlsx")
    assert shown(build_again(run, "lts-offer", "sheet.xlsx")[1], "interval") == ["12"]


@pytest.mark.parametrize("operator", ["OE1", "OE2"])
@pytest.mark.parametrize("sheet", SHEETS, ids=" ".join)
def test_the_accepted_ids_build_the_senders_revocation(run, send, sheet, operator):
    send([8, 9, 10, 11], operator=operator)
    answer("AR.A")
    run("reconcile", *PAIR, "--accepted", *sheet, "--at", "2027-06-04T16:00")
    _, rows = build_again(run, "lts-change", sheet[0], "--set", "operation=revoke", "--strict")
    assert shown(rows, "operator offer_id operation quantity price") == [
        "OE1 501 revoke",
        "OE1 504 revoke",
    ]


def test_all_rows_build_again_only_on_request_if_some_may_be_live(run, send):
    send()
    answer("AR.")
    run("reconcile", *PAIR, "-o", "day.csv")
    refused = run("build", "lts-offer", "day.csv", "--at", "2027-06-04T16:00", "--dry-run")
    assert (refused.exit_code, refused.stderr.count("error already-sent")) == (1, 2)
    said, rows = build_again(run, "lts-offer", "day.csv", "--again")
    assert shown(rows, "interval") == ["8", "9", "10"]
    assert [line for line in said.splitlines() if "warning" in line] == [
        f"day.csv:{n}: warning already-sent: this row was already sent, and its outcome is {word}"
        for n, word in ((2, "accepted"), (4, "unanswered"))
    ]


def test_yesterdays_rejected_rows_are_replaced_only_by_force_and_then_even_by_none(run, send):
    send()
    answer("AAA")
    Path("again.csv").write_text("yesterday")
    command = ("reconcile", *PAIR, "-o", "day.csv", "--rejected", "again.csv")
    assert (run(*command).exit_code, Path("day.csv").exists()) == (2, False)
    assert run(*command, "--force").exit_code == 0
    assert Path("again.csv").read_text().splitlines()[0].startswith("flow_date,")
    assert shown(Path("again.csv").read_text()) == []


def test_python_reconciles_in_one_call(send):
    send()
    answer("AR.")
    day = xmltools.reconcile(pairs=[(Path("request.xml").read_bytes(), "ack.xml")])
    assert (day.accepted, day.rejected, day.unanswered) == (1, 1, 1)
    assert [row["offer_id"] for row in day.rows] == [501, None, None]
    with pytest.raises(xmltools.UsageError, match="pairs must be a list of"):
        xmltools.reconcile(pairs=("request.xml", "ack.xml"))


def test_a_workbook_has_a_sheet_for_each_kind_and_each_builds(run, samples):
    sent = [samples / "lts/program.xml", samples / "lts/warranty.xml", samples / "mte"]
    run("reconcile", *sent, "-o", "day.xlsx")
    book = load_workbook("day.xlsx")
    for kind in ("lts-program", "lts-warranty", "mte-otc"):
        assert book[kind].freeze_panes == "A2"
        result = run("build", kind, "day.xlsx", "--at", "2027-04-02T09:00", "--dry-run", "--again")
        assert (result.exit_code, f'worksheet "{kind}" read' in result.stderr) == (0, True)
    assert "choose one with --kind, or use XLSX" in run("reconcile", *sent, "-o", "d.csv").stderr


@pytest.mark.parametrize(("name", "outcome"), [("accepted", 1657), ("rejected", None)])
def test_the_guides_answers_fit_an_offer(run, shared, name, outcome):
    examples = shared / "examples/lts"
    sent = xmltools.read(examples / f"ack-{name}.xml")
    row = {"flow_date": "2027-06-05", "zone": "SUD", "hour": 8, "side": "S", "quantity": 1}
    options = {"operator": sent.receiver.operator, "at": sent.written_at}
    xmltools.build("lts-offer", [row | {"price": 1}], "request.xml", **options)
    (row,) = xmltools.reconcile(pairs=[("request.xml", examples / f"ack-{name}.xml")]).rows
    assert (row["outcome"], row["offer_id"]) == (name, outcome)


@pytest.mark.parametrize("order", ["ours", "reversed", "any"])
def test_a_mixed_basket_is_matched_by_position_only_in_a_known_order(run, tmp_path, order):
    folder = edited_schemas(tmp_path, "lts/requests.xsd")
    tree = etree.parse(folder / "requests.xsd")
    (group,) = tree.findall("*[@name='BasketEntries']/{*}sequence")
    if order == "reversed":
        group[:] = reversed(group)
    if order == "any":
        group.tag = group.tag.replace("sequence", "choice")
        group.set("maxOccurs", "unbounded")
    tree.write(folder / "requests.xsd")
    revoke = lts.OfferManagement(offer_id=77, operation="revoke")
    basket = lts.OffersBasket(offers=[offer(operator="OE1")], changes=[revoke])
    xmltools.write(lts.request("OE1", [basket], at=AT), "request.xml", xsd=folder)
    answer("AR", of="OffersBasket")
    result = run("reconcile", *PAIR, "--xsd", folder, "--kind", "lts-offer", "--format", "csv")
    if order == "ours":
        assert shown(result.stdout) == ["10 accepted 501"]
    else:
        assert (result.exit_code, result.stdout) == (1, "")
        assert "send offers and changes separately" in result.stderr
