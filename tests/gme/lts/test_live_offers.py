"""Every offer that may be live is listed, so that revoking everything reaches it."""

import csv
from datetime import timedelta
from pathlib import Path

import pytest

import xmltools
from tests.gme.lts.desk import (
    EVENING,
    basket,
    change,
    exchange,
    lines,
    offer,
    position,
    program,
    reply,
    request,
    rules,
)

AT = ("--at", EVENING)


def column(sheet, name):
    return [row[name] for row in csv.DictReader(Path(sheet).read_text().splitlines())]


def test_the_offers_of_a_second_upload_stand_beside_those_of_the_first(run):
    exchange("a", 0, (offer(1), 1001), (offer(2), "R"), (offer(3), "R"), (offer(4), 1002))
    reply("a.ack (1).xml", 5, "Offer", 1003, 1004, "R", "R")
    assert lines(position("standing"), "offer_id interval state") == [
        "1001 1 accepted",
        "1002 4 accepted",
        "1003 1 accepted",
        "1004 2 accepted",
    ]
    assert run("position", ".", *AT).exit_code == 1
    result = run("reconcile", ".", *AT, "--rejected", "r.csv", "--accepted", "a.csv")
    assert result.exit_code == 1
    assert "error uploaded-twice: " in result.stderr
    assert "2 more offers (1003 and 1004)" in result.stderr
    assert column("r.csv", "interval") == ["3"]
    assert column("a.csv", "offer_id") == ["1001", "1002", "1003", "1004"]


def test_a_rejected_row_that_an_unpaired_answer_may_accept_builds_only_with_again(run):
    exchange("a", 0, (offer(1), "R"), (offer(2), "R"))
    reply("download.xml", 5, "Offer", 1003, "R")
    assert run("reconcile", ".", "--rejected", "r.csv").exit_code == 4
    assert [text[:12] for text in column("r.csv", "later_offer")] == ["download.xml", ""]


@pytest.mark.parametrize("revoked", [1001, 1003])
def test_revoking_either_of_the_two_settles_the_position(run, revoked):
    exchange("a", 0, (offer(1), 1001))
    reply("a.ack (1).xml", 5, "Offer", 1003)
    exchange("b", 10, (change(revoked, "Revoke"), revoked))
    assert [run(name, ".", *AT).exit_code for name in ("position", "reconcile")] == [0, 1]
    assert not xmltools.reconcile(".", rules={"uploaded-twice": "warning"}).disagrees


def test_the_shared_second_upload_has_three_live_offers_and_none_to_resend(run, shared):
    folder = shared / "cases/lts-second-upload"
    at = max(xmltools.read(path).written_at for path in folder.iterdir())
    assert lines(xmltools.position(folder, at=at), "offer_id") == ["1001", "1003", "1004"]
    assert run("position", folder, "--at", at).exit_code == 1
    assert run("reconcile", folder, "--rejected", "r.csv").exit_code == 1
    assert column("r.csv", "interval") == []


@pytest.mark.parametrize(("second_id", "rows"), [(7, 2), (8, 4)])
def test_only_its_own_id_shows_that_a_basket_went_up_twice(second_id, rows):
    request("a.xml", 0, basket(1, 2), code="A")
    reply("x.xml", 1, "OffersBasket", 7, code="A")
    reply("y.xml", 60, "OffersBasket", second_id, code="A")
    assert lines(xmltools.reconcile("."), "outcome") == ["accepted"] * rows


@pytest.mark.parametrize("answers", ["AR", "RA", "AA"])
@pytest.mark.parametrize("body", [program(1, 10), change(7, "Hide")])
def test_a_program_or_change_with_two_answers_is_one_accepted_row(body, answers):
    of = body[1:].partition(">")[0]
    request("a.xml", 0, body)
    reply("a.ack.xml", 1, of, answers[0])
    reply("a.ack (1).xml", 2, of, answers[1])
    result = xmltools.reconcile(".")
    assert (lines(result, "outcome"), result.disagrees) == (["accepted"], False)


def test_a_program_that_went_up_again_replaces_the_one_between():
    exchange("a", 0, (program(1, 10), "A"))
    exchange("b", 10, (program(1, 20), "A"))
    reply("a.ack (1).xml", 20, "Program", "A")
    assert lines(position("nominated"), "quantity state") == ["10 accepted"]


@pytest.mark.parametrize("of", ["Offer", "Offers", "SomethingNew"])
def test_a_colleagues_offer_is_a_row_in_doubt_that_can_be_revoked(run, of):
    exchange("a", 0, (offer(1), 1001))
    reply("theirs.xml", 5, of, 2001, "R")
    assert lines(position("standing"), "offer_id quantity state file")[1:] == [
        "2001 - in-doubt theirs.xml"
    ]
    assert run("position", ".", *AT, "-o", "day.xlsx").exit_code == 4
    assert run("reconcile", ".", *AT, "--accepted", "all.csv").exit_code == 4
    revoke = ("build", "lts-change", "all.csv", "--set", "operation=revoke", *AT, "--strict")
    assert run(*revoke, "-o", "revoke.xml").exit_code == 0
    assert [row["offer_id"] for row in xmltools.rows("revoke.xml")] == [1001, 2001]
    reply("revoke.ack.xml", 541, "OfferManagement", 1001, 2001)
    assert position("standing", at=EVENING + timedelta(minutes=5)).rows == []


def test_accepted_lists_a_colleagues_offer_in_a_folder_without_any_request(run):
    reply("theirs.xml", 5, "Offer", 2001)
    assert run("reconcile", ".", *AT, "--accepted", "all.csv").exit_code == 4
    assert column("all.csv", "offer_id") == ["2001"]


def test_an_offer_without_a_request_may_stand_until_the_next_day_ends():
    reply("theirs.xml", 5, "Offer", 2001)
    assert lines(position("standing", at=EVENING + timedelta(days=1)), "offer_id") == ["2001"]
    assert position("standing", at=EVENING + timedelta(days=1, hours=1)).rows == []


def test_an_offer_that_only_an_accepted_change_names_is_listed():
    exchange("a", 0, (change(77, "Edit", Price=50), 77), (change(78, "Revoke"), 78))
    reply("theirs.xml", 5, "OfferManagement", 79)
    result = position("standing")
    assert lines(result, "offer_id price state") == ["77 50 in-doubt", "79 - in-doubt"]
    assert ("unknown-offer", "a.xml") in rules(result)


def test_accepted_says_that_it_is_incomplete_where_offers_have_no_ids(run):
    exchange("a", 0, (basket(1, 2), 55))
    assert run("reconcile", ".", *AT).exit_code == 0
    result = run("reconcile", ".", *AT, "--accepted", "all.csv")
    assert result.exit_code == 4
    assert "--accepted is incomplete: it leaves out 2 offers" in result.stderr


@pytest.mark.parametrize(
    "output", [("s.csv", "--kind", "lts-standing"), ("s.csv", "--locale", "it"), ("s.xlsx",)]
)
def test_the_rows_of_lts_standing_build_as_changes(run, output):
    at_market = offer(2).replace("<Price>90</Price>", "").replace("OE1", "OE2")
    exchange("a", 0, (offer(1), 1001), (at_market, 1002))
    request("b.xml", 1, basket(3, 4))
    reply("b.ack.xml", 2, "Offer", 1003, 1004)
    assert run("position", ".", *AT, "-o", *output).exit_code == 0
    result = run("build", "lts-change", output[0], "--set", "operation=revoke", *AT, "-o", "r.xml")
    assert result.exit_code == 0, result.stderr
    assert [
        (row["operator"], row["offer_id"], row["quantity"], row["price"], row["basket"])
        for row in xmltools.rows("r.xml")
    ] == [("OE1", n, None, None, None) for n in (1001, 1002, 1003, 1004)]


def test_in_an_edit_the_terms_of_a_standing_row_are_the_new_values():
    exchange("a", 0, (offer(1), 1001))
    (row,) = position("standing").rows
    row = {name: value for name, value in row.items() if name != "kind"}
    batch = xmltools.build("lts-change", [row | {"price": 95, "operation": "edit"}], at=EVENING)
    assert [(each.quantity, each.price) for each in batch.messages[0].transactions] == [(5, 95)]
    plain = {"offer_id": 1, "operation": "edit", "price": "market", "operator": "OE1"}
    with pytest.raises(xmltools.InvalidMessage, match="an edit cannot remove the price limit"):
        xmltools.build("lts-change", [plain])


def test_against_reports_a_change_to_an_offer_that_is_revoked_or_unknown():
    exchange("a", 0, (offer(1), 1), (offer(2), 2))
    exchange("b", 10, (change(2, "Revoke"), 2), (change(1, "Hide"), 1))
    rows = [{"offer_id": n, "operation": "discover"} for n in (1, 2, 3)]
    rows[0]["operation"] = "hide"
    batch = xmltools.build("lts-change", rows, operator="OE1", against=".", at=EVENING)
    assert [each.message for each in batch.findings] == [
        "this row was already sent, in b.xml",
        "the offer 2 was revoked, in b.xml",
        "the offer 3 has ended, or no answer in the earlier files names it",
    ]
