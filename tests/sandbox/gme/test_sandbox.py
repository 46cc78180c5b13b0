import logging
import re
import shutil
import signal
import subprocess
import sys
import time
from datetime import date, datetime, timedelta
from decimal import Decimal
from pathlib import Path

import pytest
import xmlschema

import xmltools
from tests.gme.specimens import AT, DAY, ROOT, SAMPLES, edited, edited_schemas, offer
from xmltools.errors import Busy, UsageError
from xmltools.gme import lts
from xmltools.sandbox.gme import Sandbox

OTC = (SAMPLES / "mte/otc-offers.xml").read_bytes()


@pytest.fixture
def gme(tmp_path):
    with Sandbox(tmp_path / "gme", at=AT, watch=False) as sandbox:
        yield sandbox


def verdicts(received):
    """Each answer's reason, or else its id."""
    (path,) = received.answers
    rows = xmltools.rows(xmltools.read(path))
    return [row["reason"] or row.get("ref_id") or row["offer_id"] for row in rows]


def send(gme, *transactions, sender="OE00001"):
    return verdicts(gme.submit(lts.request(sender, transactions, at=AT)))


def change(offer_id, operation, **values):
    return lts.OfferManagement(offer_id=offer_id, operation=operation, **values)


def program(interval, quantity, day=DAY):
    values = {"operator": "OE00001", "unit": "UP_1", "direction": "injection"}
    return lts.Program(flow_date=day, interval=interval, quantity=quantity, **values)


def test_offers_are_edited_hidden_and_revoked(gme):
    assert send(gme, offer(), offer(price=7), offer(price=8)) == [700001, 700002, 700003]
    send(gme, change(700001, "edit", quantity=9), change(700002, "hide"), change(700003, "revoke"))
    assert gme.offers == {
        700001: offer(offer_id=700001, quantity=9),
        700002: offer(offer_id=700002, price=7, status="hidden"),
    }
    send(gme, change(700002, "discover"))
    assert gme.offers[700002].status == "active"


def test_a_change_needs_a_standing_offer_of_the_sender(gme):
    soon = AT + timedelta(hours=1)
    send(gme, offer(), offer(expiry=soon), offer(execution="ioc"), offer(price=7))
    send(gme, change(700004, "revoke"))
    gme.set_clock(soon)
    gone = [change(number, "hide") for number in (1, 700002, 700003, 700004)]
    assert send(gme, *gone) == ["SANDBOX_NO_OFFER"] * 4
    assert send(gme, change(700001, "revoke"), sender="OE00002") == ["SANDBOX_NO_OFFER"]
    assert send(gme, change(700001, "edit", hidden_quantity=1)) == ["SANDBOX_NO_ICEBERG"]
    assert gme.offers == {700001: offer(offer_id=700001)}


def test_the_clock_decides_what_is_too_late(gme):
    first, second = lts.Interval.hour(1), lts.Interval.hour(2)
    gme.set_clock(first.start(DAY))
    late = offer(interval=second, expiry=gme.now())
    answers = send(gme, offer(interval=first), program(first, 1), late, offer(interval=second))
    assert answers == ["SANDBOX_STARTED", "SANDBOX_STARTED", "SANDBOX_EXPIRED", 700004]
    gme.advance(timedelta(hours=1))
    assert gme.offers == {}


def test_a_quarter_replaces_only_its_part_of_an_hour(gme):
    long_day = date(2027, 10, 31)
    send(gme, program(lts.Interval.hour(4), 10, long_day))
    send(gme, program(lts.Interval.quarter(14), 7, long_day))
    held = {f"{start:%H:%M%z}": p.quantity for (_, start), p in gme.programs.items()}
    assert held == {"01:00+0000": 10, "01:15+0000": 7, "01:30+0000": 10, "01:45+0000": 10}


@pytest.mark.parametrize(
    ("execution", "others", "answers", "standing"),
    [
        ("none", [], [700001, "SANDBOX_NO_OFFER"], 1),
        ("valid", [], ["SANDBOX_BASKET", "SANDBOX_NO_OFFER"], 0),
        ("none", [offer(price=7)], ["SANDBOX_NO_OFFER", 700002], 1),
    ],
)
def test_a_basket_with_a_wrong_entry(gme, execution, others, answers, standing):
    basket = lts.OffersBasket(execution=execution, offers=[offer()], changes=[change(1, "hide")])
    assert (send(gme, basket, *others), len(gme.offers)) == (answers, standing)


@pytest.mark.parametrize(
    ("data", "market", "words"),
    [
        (b"", "lts", "empty-file"),
        (b"\x00\xff\x01", "lts", "error"),
        (edited("lts/offers.xml", "</Message>", ""), "lts", "malformed-xml"),
        (edited("lts/offers.xml", "<Interval>10<", "<Interval>25<"), "lts", "interval-out-of-day"),
        (edited("lts/ack-accepted.xml"), "lts", "is no GME request"),
        (edited("mte/otc-offers.xml", 'Qty="5"', 'Qty="0"'), "mte", "zero-quantity"),
    ],
    ids=["empty", "binary", "cut", "rule", "reply", "mte"],
)
def test_an_invalid_file_is_refused_whole(gme, data, market, words):
    (path,) = gme.submit(data).answers
    xmlschema.validate(str(path), str(ROOT / f"xsd/{market}/message.xsd"))
    reply = xmltools.read(path)
    assert (reply.status, reply.transactions) == ("rejected", ())
    assert (gme.offers, gme.otc_offers) == ({}, {})
    assert words in reply.refusals[0].text
    assert reply.request_code == ("REQ-0001" if market == "mte" else None)


def test_a_script_applies_to_the_next_request_only(gme):
    gme.reject(2, code="OF13.1")
    assert send(gme, offer(), offer(price=7)) == [700001, "OF13.1"]
    assert xmltools.read(gme.requests[0].answers[0]).status == "partly_accepted"
    gme.reject()
    assert send(gme, offer(), offer(price=7)) == ["SANDBOX_SCRIPTED"] * 2
    assert (send(gme, offer()), list(gme.offers)) == ([700005], [700001, 700005])


@pytest.mark.parametrize(("when", "standing"), [("before", 0), ("after", 1)])
def test_a_lost_request_has_no_effect_and_a_lost_answer_has(gme, when, standing):
    gme.drop(when)
    assert gme.submit(lts.request("OE00001", [offer()], at=AT)).answers == ()
    gme.answer()
    assert (len(gme.offers), list(gme.download.iterdir())) == (standing, [])


def test_answers_are_named_after_their_request_and_none_is_replaced(gme):
    for quantity in (1, 2):
        request = lts.request("OE00001", [offer(quantity=quantity)], at=AT)
        (gme.upload / "morning.xml").write_bytes(xmltools.to_xml(request) + b" " * quantity)
        gme.answer()
    names = sorted(path.name for path in gme.download.iterdir())
    assert names == ["morning.ack (1).xml", "morning.ack.xml"]


def test_if_told_so_a_repeated_answer_has_two_names_and_neither_tells_the_request(tmp_path):
    with Sandbox(tmp_path, at=AT, watch=False, name_answers=False) as gme:
        gme.repeat()
        first, second = gme.submit(lts.request("OE00001", [offer()], at=AT), "morning.xml").answers
    assert (first.read_bytes(), len(gme.offers)) == (second.read_bytes(), 1)
    assert first != second
    assert not re.search("morning|OE00001|Reference", first.name + first.read_text("latin-1"))


def test_waiting_files_go_by_their_times_and_unfinished_ones_wait(gme):
    for name, minutes in (("a.xml", 1), ("b.XML", 2), ("c.xml.part", 3), (".d.xml", 4)):
        at = AT - timedelta(minutes=minutes)
        (gme.upload / name).write_bytes(xmltools.to_xml(lts.request("OE00001", [offer()], at=at)))
    gme.answer()
    assert [each.path.name for each in gme.requests] == ["b.XML", "a.xml"]
    first, second = (xmltools.read(each.answers[0]).written_at for each in gme.requests)
    assert AT == first < second


def test_a_file_is_answered_again_only_if_its_content_changes(gme):
    for price in (1, 1, 22):
        message = lts.request("OE00001", [offer(price=price)], at=AT)
        xmltools.write(message, gme.upload / "offers.xml", force=True)
        gme.answer()
    assert [each.price for each in gme.offers.values()] == [1, 22]


def test_the_state_survives_a_restart(tmp_path):
    with Sandbox(tmp_path, at=AT, watch=False) as first:
        iceberg = offer(expiry=AT + timedelta(hours=9), hidden_quantity=3, delta_price="0.25")
        send(first, iceberg, program(lts.Interval.quarter(5), "1.125"))
        first.submit(OTC)
        first.match("5001", 2)
        with pytest.raises(Busy), Sandbox(tmp_path):
            pass
    with Sandbox(tmp_path, at=AT, watch=False) as second:
        second.answer()
        assert (second.requests, second.now()) == ([], first.now())
        for name in ("offers", "programs", "otc_offers"):
            assert getattr(second, name) == getattr(first, name) != {}
        assert send(second, offer()) == [700003]
        assert xmltools.read(second.match("5001")).transactions[0].offers[0].matched_quantity == 3


def test_a_state_of_the_first_format_opens(tmp_path):
    shutil.copy(Path(__file__).parent / "data/state-format-1.json", tmp_path / ".sandbox.json")
    with Sandbox(tmp_path, at=AT, watch=False) as gme:
        assert gme.offers == {700001: offer(offer_id=700001, quantity="2.5")}
        assert list(gme.programs.values()) == [program(lts.Interval.quarter(5), "1.125")]
        assert xmltools.read(gme.match("5001")).transactions[0].offers[0].matched_quantity == 3


@pytest.mark.parametrize("text", ["", "[]", '{"format": 2}', '{"format": 1, "lts": {"book": 3}}'])
def test_a_state_that_cannot_be_read_is_left_alone(tmp_path, text):
    (tmp_path / ".sandbox.json").write_text(text)
    with pytest.raises(UsageError, match="name another folder"), Sandbox(tmp_path):
        pass
    assert (tmp_path / ".sandbox.json").read_text() == text


def test_mte_answers_by_reference_and_its_notices_fit_the_schema(gme):
    gme.reject(2)
    assert verdicts(gme.submit(OTC)) == ["5001", "SANDBOX_SCRIPTED"]
    assert verdicts(gme.submit(OTC)) == ["SANDBOX_CODE_USED", "5004"]
    gme.match("5004")
    gme.match_on_screen("BL-M-2028-03", 1, Decimal(90))
    gme.close_session({"BL-Y-2028": Decimal("99.5")})
    (delivery,) = xmltools.read(gme.deliver("2028-03")).transactions
    due = {day.flow_date.day: [int(hour.due) for hour in day.hours] for day in delivery.days}
    assert (due[26], due[27]) == ([1] * 23, [1] * 8 + [-1] * 12 + [1] * 4)
    schema = xmlschema.XMLSchema(str(ROOT / "xsd/mte/message.xsd"))
    assert [schema.is_valid(str(path)) for path in gme.download.iterdir()] == [True] * 6


@pytest.mark.parametrize(
    ("now", "reason"), [("2027-04-02T15:30Z", "EXPIRED"), ("2027-09-30T22:00Z", "STARTED")]
)
def test_an_mte_offer_may_come_too_late(gme, now, reason):
    gme.set_clock(datetime.fromisoformat(now))
    assert verdicts(gme.submit(OTC))[0] == f"SANDBOX_{reason}"


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda gme: gme.match("9"), "no MTE offer with the id '9'"),
        (lambda gme: gme.match("5001", 6), "has 5 contracts left"),
        (lambda gme: gme.deliver("2027-10"), "no trade that delivers in 2027-10"),
        (lambda gme: gme.deliver("October"), "not a month"),
        (lambda gme: gme.match_on_screen("BL-X", 1, Decimal(1)), "not a product"),
        (lambda gme: gme.reject(0), "whole numbers from 1"),
        (lambda gme: gme.drop("later"), '"before" or "after"'),
        (lambda gme: gme.set_clock(datetime(2027, 1, 1)), "no time zone"),
        (lambda gme: Sandbox(gme.folder).answer(), "not running"),
    ],
)
def test_a_wrong_call_says_why(gme, call, words):
    gme.submit(OTC)
    with pytest.raises(UsageError, match=words):
        call(gme)


def test_a_request_from_the_future_is_warned_about(gme, caplog):
    with caplog.at_level(logging.WARNING):
        gme.submit(lts.request("OE00001", [offer()], at=AT + timedelta(hours=1)))
    assert "is dated after the sandbox's time, 2027-04-02 15:30+02:00" in caplog.text


def test_a_scripted_position_that_the_request_lacks_is_warned_about(gme, caplog):
    gme.reject(2)
    assert send(gme, offer()) == [700001]
    assert "has no transaction 2 to reject" in caplog.text


def test_official_schemas_decide_what_is_valid_and_how_it_answers(run, tmp_path):
    xsd = edited_schemas(tmp_path, "lts/requests.xsd", 'name="ZoneCode"', 'name="zonecode"')
    replies = xsd / "replies.xsd"
    replies.write_text(replies.read_text("utf-8").replace('"RefId"', '"refid"'), "utf-8")
    message = lts.request("OE00001", [offer()], at=AT)
    xmltools.write(message, "gme/upload/ours.xml")
    xmltools.write(message, "gme/upload/theirs.xml", xsd=xsd)
    run("sandbox", "gme", "--dir", "gme", "--once", "--xsd", xsd, "--name-answers", "--at", AT)
    assert b"SANDBOX_INVALID" in Path("gme/download/ours.ack.xml").read_bytes()
    assert b'refid="700001"' in Path("gme/download/theirs.ack.xml").read_bytes()


def test_a_file_waits_if_the_schemas_lack_its_market(run):
    Path("gme/upload").mkdir(parents=True)
    for name in ("mte/otc-offers.xml", "lts/offers.xml"):
        shutil.copy(SAMPLES / name, "gme/upload")
    command = "sandbox", "gme", "--dir", "gme", "--once", "--at", AT
    output = run(*command, "--xsd", ROOT / "xsd/lts").stderr
    assert "otc-offers.xml is not answered: no schema in" in output
    assert "offers.xml: 4 accepted" in output
    assert "otc-offers.xml: 2 accepted" in run(*command).stderr


def test_the_users_codes_apply_and_their_limits_do_not(run):
    Path("xmltools.toml").write_text('[lts.codes]\nsell = "V"\n[limits]\nmax_quantity = 0.001\n')
    Path("upload").mkdir()
    data = xmltools.to_xml(lts.request("OE00001", [offer(side="sell")], at=AT))
    Path("upload/a.xml").write_bytes(data.replace(b">S<", b">V<"))
    result = run("sandbox", "gme", "--dir", ".", "--once", "--at", AT)
    assert "a.xml: 1 accepted, 0 rejected" in result.stderr


def test_the_other_sandboxes_refuse_gmes_options(run):
    result = run("sandbox", "omie", "--dir", "omie", "--once")
    assert (result.exit_code, "takes no --once" in result.stderr) == (2, True)


def test_the_fixture_answers_without_being_asked(gme_sandbox):
    gme_sandbox.set_clock(AT)
    xmltools.write(lts.request("OE00001", [offer()], at=AT), gme_sandbox.upload / "a.xml")
    deadline = time.monotonic() + 60
    while not gme_sandbox.requests:
        assert time.monotonic() < deadline
        time.sleep(0.02)
    assert verdicts(gme_sandbox.requests[0]) == [700001]


@pytest.mark.skipif(sys.platform == "win32", reason="it is stopped by a signal")
def test_the_command_answers_until_it_is_stopped(tmp_path):
    command = [sys.executable, "-m", "xmltools", "sandbox", "gme", "--dir", tmp_path]
    with subprocess.Popen([*command, "--at", str(AT)], cwd=ROOT, stderr=subprocess.PIPE) as process:
        try:
            assert process.stderr.readline().startswith(b"ready;")
            xmltools.write(lts.request("OE00001", [offer()], at=AT), tmp_path / "upload/a.xml")
            assert b"1 accepted, 0 rejected" in process.stderr.readline()
        finally:
            process.send_signal(signal.SIGTERM)
    assert (process.returncode, len(list(tmp_path.glob("download/*.xml")))) == (0, 1)
