"""Only evidence joins an answer to a request: a reference, a name, or the user's word."""

import shutil
from pathlib import Path

import pytest

import xmltools
from tests.gme.lts.desk import EVENING, change, lines, offer, program, reply, request, rules


def paired(sources=".", **more):
    result = xmltools.reconcile(sources, **more)
    return list(dict.fromkeys(lines(result, "file answer_file paired_by"))), rules(result)


def twins():
    request("a.xml", 0, offer(1), code="A")
    request("b.xml", 1, offer(2), code="B")


def test_the_user_wins_over_a_code_and_a_code_over_a_name():
    request("a.xml", 0, offer(1), code="A")
    for minute, name in enumerate("bcd", 1):
        request(f"{name}.xml", minute, offer(2))
    reply("b.ack.xml", 5, "Offer", "A", code="A")
    reply("B.ACK.xml/B.ACK.XML", 6, "Offer", "A")
    reply("d.ack.xml", 7, "Offer", "A")
    assert paired(pairs=[("c.xml", "d.ack.xml")]) == (
        ["c.xml d.ack.xml pair", "a.xml b.ack.xml code", "b.xml B.ACK.XML name", "d.xml - -"],
        [],
    )


@pytest.mark.parametrize("command", ["reconcile", "position"])
def test_the_only_answer_in_a_folder_is_not_taken_and_one_line_says_what_to_run(run, command):
    request("a b.xml", 0, offer(1))
    reply("x.xml", 0.5, "Offer", "R")
    result = run(command, ".", "--at", EVENING)
    assert result.exit_code == 4
    (advice,) = [line for line in result.stderr.splitlines() if "`xmltools" in line]
    assert "`xmltools pair`" in advice
    assert '`xmltools resolve "a b.xml"`' in advice


def test_build_takes_no_answer_without_evidence_either():
    request("day/a.xml", 0, program(1, 10))
    request("day/b.xml", 1, offer(1))
    reply("day/x.xml", 0.5, "Program", "A")
    reply("day/y.xml", 1.5, "Offer", "R")
    row = {"flow_date": "2027-06-05", "qh": 1}
    same = row | {"unit": "UP_A", "direction": "I", "quantity": 10}
    options = {"operator": "OE1", "at": EVENING}
    batch = xmltools.build("lts-program", [same], changes_from="day", **options)
    assert [each.rule for each in batch.findings] == ["program-in-doubt"]
    assert not xmltools.build(
        "lts-program", [same], changes_from=["day/a.xml", "day/x.xml"], **options
    ).documents
    again = row | {"zone": "SUD", "side": "sell", "quantity": 5, "price": 90}
    with pytest.raises(xmltools.InvalidMessage, match="already-sent"):
        xmltools.build("lts-offer", [again], against="day", strict=True, **options)


def test_a_command_that_names_one_request_and_one_answer_pairs_them():
    request("a.xml", 0, offer(1))
    reply("x.xml", 600, "Offer", "A")
    assert paired(["x.xml", "a.xml"]) == (["a.xml x.xml pair"], [])
    assert paired("*.xml")[0] == ["a.xml - -"]
    Path("x.xml").rename("b.ack.xml")
    assert paired(["a.xml", "b.ack.xml"])[0] == ["a.xml - -"]
    reply("x.xml", 1, "Program", "A")
    assert paired(["a.xml", "x.xml"]) == (["a.xml - -"], [("doubtful-pair", "x.xml")])


@pytest.mark.parametrize(
    "name", ["a.ack (1).xml", "a.ack(2).xml", "a.ack-2.xml", "a.ack - Copia.xml", "A.ACK 2.XML"]
)
def test_the_names_that_browsers_and_file_managers_give_count(name):
    request("a.xml", 0, offer(1))
    reply(name, 1, "Offer", "A")
    assert paired() == ([f"a.xml {name} name"], [])


@pytest.mark.parametrize("name", ["a.acknowledged.xml", "aa.ack.xml", "a-ack.xml", "FA_a.xml"])
def test_other_names_do_not(name):
    request("a.xml", 0, offer(1))
    reply(name, 1, "Offer", "A")
    assert paired() == (["a.xml - -"], [("stray-reply", name)])


def test_the_mpns_alone_pair_twins():
    request("a.xml", 0, offer(1), offer(2), mpns=["a1", "a2"])
    request("b.xml", 1, offer(1), offer(2), mpns=["b1", "b2"])
    reply("x.xml", 2, "Offer", "A", "R", mpns=["b1", "b2"])
    assert paired() == (["a.xml - -", "b.xml x.xml code"], [])


@pytest.mark.parametrize(
    ("ours", "echo"),
    [
        ({"code": "A"}, {"code": "B"}),
        ({}, {"code": "B"}),
        ({"mpns": ["a"]}, {"mpns": ["b"]}),
        ({}, {"mpns": ["b"]}),
        ({"code": "A", "mpns": ["a"]}, {"code": "A", "mpns": ["b"]}),
    ],
)
def test_an_answer_that_echoes_another_reference_is_never_paired(ours, echo):
    request("a.xml", 0, offer(1), **ours)
    reply("a.ack.xml", 1, "Offer", "R", **echo)
    assert paired() == (["a.xml - -"], [("doubtful-pair", "a.ack.xml")])
    assert xmltools.pair(".", yes=True).pairs == ()
    with pytest.raises(xmltools.InvalidMessage, match="wrong-pair"):
        xmltools.reconcile(pairs=[("a.xml", "a.ack.xml")])
    with pytest.raises(xmltools.InvalidMessage, match="wrong-pair"):
        xmltools.resolve("a.xml", answer="a.ack.xml")


def test_an_answer_whose_transaction_states_the_other_outcome_settles_nothing():
    request("a.xml", 0, offer(1))
    reply("a.ack.xml", 1, "Offer", "R")
    wrapper = '<Transaction ResponseTransactionStatus="Accepted">'
    Path("a.ack.xml").write_text(Path("a.ack.xml").read_text().replace("<Transaction>", wrapper))
    assert lines(xmltools.reconcile("."), "outcome") == ["unanswered"]


@pytest.mark.parametrize("is_stamped_again", [False, True])
@pytest.mark.parametrize("name", ["y.xml", "a.ack (1).xml"])
def test_an_answer_downloaded_twice_counts_once(name, is_stamped_again):
    request("a.xml", 0, offer(1))
    reply("a.ack.xml", 0.5, "Offer", 7)
    reply(name, 2 if is_stamped_again else 0.5, "Offer", 7)
    shutil.copy("a.xml", "copy.xml")
    result = xmltools.reconcile(".")
    assert (lines(result, "offer_id"), result.findings, result.in_doubt) == (["7"], (), False)


def test_the_name_of_any_copy_counts_but_two_names_settle_nothing():
    twins()
    reply("0.xml", 2, "Offer", "A")
    shutil.copy("0.xml", "b.ack.xml")
    assert paired()[0] == ["a.xml - -", "b.xml b.ack.xml name"]
    shutil.copy("0.xml", "a.ack.xml")
    assert paired() == (["a.xml - -", "b.xml - -"], [("ambiguous-pair", "a.ack.xml")])


def test_a_name_that_is_used_every_day_finds_its_own_folder_or_none():
    for day in (0, 1):
        request(f"sent/{day}/a.xml", 1440 * day, offer(1 + day))
    reply("acks/a.ack.xml", 1441, "Offer", 7)
    assert paired() == (["a.xml - -"], [("ambiguous-pair", "a.ack.xml")])
    Path("acks/1").mkdir()
    Path("acks/a.ack.xml").rename("acks/1/a.ack.xml")
    assert lines(xmltools.reconcile("."), "interval offer_id") == ["1 -", "2 7"]
    reply("sent/0/a.ack.xml", 60, "Offer", 6)
    assert lines(xmltools.reconcile("."), "interval offer_id") == ["1 6", "2 7"]


def test_the_answer_to_a_file_that_was_built_again_is_not_used():
    reply("a.ack.xml", 0, "Offer", "A")
    request("a.xml", 1, offer(1))
    assert paired() == (["a.xml - -"], [("doubtful-pair", "a.ack.xml")])


@pytest.mark.parametrize(
    ("body", "minute", "answer", "words"),
    [
        (offer(1), 32 * 1440, ("Offer", "A"), "came 32 days after it"),
        (change(7, "Hide"), 1, ("OfferManagement", 8), "it names the offer 8 where 7 was changed"),
    ],
)
def test_a_named_pair_that_looks_wrong_is_used_with_a_warning(body, minute, answer, words):
    request("a.xml", 0, body)
    request("other.xml", -60, change(8, "Hide"))
    reply("x.xml", minute, *answer)
    result = xmltools.reconcile(".", pairs=[("a.xml", "x.xml")])
    assert result.accepted == 1
    assert (
        str(result.findings[0])
        == f"x.xml: warning doubtful-pair: is paired with a.xml, but {words}"
    )


def test_the_shared_late_upload_is_unanswered_and_nothing_is_proposed(run, shared):
    folder = shared / "cases/lts-late-upload"
    assert lines(xmltools.reconcile(folder), "outcome") == ["unanswered"] * 2
    assert [run(name, folder).exit_code for name in ("reconcile", "position")] == [4, 4]
    assert xmltools.pair(folder).pairs == ()
    at = max(xmltools.read(path).written_at for path in folder.iterdir())
    assert "1002 in-doubt" in lines(xmltools.position(folder, at=at), "offer_id state")


@pytest.mark.parametrize(
    ("body", "minute", "answer"),
    [(offer(1), 32 * 1440, ("Offer", "A")), (change(7, "Hide"), 1, ("OfferManagement", 8))],
)
def test_a_pair_that_looks_wrong_and_has_only_its_name_is_in_doubt(run, body, minute, answer):
    request("a.xml", 0, body)
    request("other.xml", -60, offer(2), offer(3))
    reply("other.ack.xml", -59, "Offer", 7, 8)
    reply("a.ack.xml", minute, *answer)
    assert [run(command, ".").exit_code for command in ("reconcile", "position")] == [4, 4]
    run("resolve", "a.xml", "--answer", "a.ack.xml")
    assert [run(command, ".").exit_code for command in ("reconcile", "position")] == [0, 0]
