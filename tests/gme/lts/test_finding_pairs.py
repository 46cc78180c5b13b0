"""Pairs that nobody names: by code, by name and by elimination, and never by a guess."""

import itertools
import random
import shutil

import pytest

import xmltools
from tests.gme.lts.desk import basket, change, lines, offer, program, reply, request, rules
from xmltools.gme.lts.elimination import certain_pairs


def paired(**more):
    result = xmltools.reconcile(".", **more)
    return list(dict.fromkeys(lines(result, "file answer_file paired_by"))), rules(result)


def twins():
    request("a.xml", 0, offer(1), code="A")
    request("b.xml", 1, offer(2), code="B")


def test_the_user_wins_over_a_code_a_code_over_a_name_and_a_name_over_the_time():
    request("a.xml", 0, offer(1), code="A")
    for minute, name in enumerate("bcd", 1):
        request(f"{name}.xml", minute, offer(2))
    reply("b.ack.xml", 5, "Offer", "A", code="A")
    reply("B.ACK.xml/B.ACK.XML", 6, "Offer", "A")
    reply("d.ack.xml", 7, "Offer", "A")
    reply("x.xml", 8, "Offer", "A")
    assert paired(pairs=[("c.xml", "d.ack.xml")]) == (
        [
            "c.xml d.ack.xml pair",
            "a.xml b.ack.xml code",
            "b.xml B.ACK.XML name",
            "d.xml x.xml elimination",
        ],
        [],
    )


def test_twins_stay_unanswered_and_the_message_gives_the_options(run):
    twins()
    reply("x.xml", 2, "Offer", "A")
    reply("y (1).xml", 3, "Offer", "R")
    result = run("reconcile", ".")
    assert result.exit_code == 4
    assert (
        "y (1).xml: warning ambiguous-pair: may answer a.xml or b.xml; if you know, give "
        '--pair a.xml "y (1).xml" or --pair b.xml "y (1).xml"\n'
    ) in result.stderr
    assert paired(pairs=[("b.xml", "x.xml")])[0][1] == "a.xml y (1).xml elimination"


def test_an_answer_before_the_second_request_settles_both():
    twins()
    reply("x.xml", 0.5, "Offer", "A")
    reply("y.xml", 1.5, "Offer", "A")
    assert paired() == (["a.xml x.xml elimination", "b.xml y.xml elimination"], [])


def test_after_a_lost_answer_the_nearest_request_is_not_taken():
    twins()
    reply("y.xml", 1.1, "Offer", "A")
    assert paired() == (["a.xml - -", "b.xml - -"], [("ambiguous-pair", "y.xml")])


def test_two_answers_for_one_request_pair_with_neither():
    request("a.xml", 0, offer(1))
    reply("x.xml", 1, "Offer", "R")
    reply("y.xml", 2, "Offer", "A")
    assert paired() == (["a.xml - -"], [("ambiguous-pair", "x.xml"), ("ambiguous-pair", "y.xml")])


def test_counts_types_and_offer_ids_tell_requests_apart():
    request("one.xml", 0, offer(1))
    request("two.xml", 0, offer(1), offer(2))
    request("program.xml", 0, program(1, 5))
    request("hide-7.xml", 0, change(7, "Hide"))
    request("hide-8.xml", 0, change(8, "Hide"))
    request("basket.xml", 0, basket(1, 2, 3))
    for name, *answer in [
        ("1", "Offer", 7),
        ("2", "Offer", 8, "R"),
        ("3", "Program", "A"),
        ("4", "OfferManagement", 8),
        ("5", "Offer", "A", "A", "A"),
    ]:
        reply(name + ".xml", 1, *answer)
    found, findings = paired()
    assert findings == []
    assert sorted(line.removesuffix(" elimination") for line in found) == [
        "basket.xml 5.xml",
        "hide-7.xml - -",
        "hide-8.xml 4.xml",
        "one.xml 1.xml",
        "program.xml 3.xml",
        "two.xml 2.xml",
    ]


def test_the_answer_to_a_change_may_have_a_new_ref_id():
    request("a.xml", 0, change(7, "Hide"))
    reply("x.xml", 1, "OfferManagement", "A")
    assert paired()[0] == ["a.xml x.xml elimination"]


def test_a_refusal_could_be_for_any_request():
    request("a.xml", 0, offer(1), offer(2))
    reply("x.xml", 1, "")
    assert paired()[0] == ["a.xml x.xml elimination"]
    request("b.xml", 0, program(1, 5))
    assert paired()[0] == ["a.xml - -", "b.xml - -"]


def test_the_window_is_a_setting():
    request("a.xml", 0, offer(1))
    reply("x.xml", 16, "Offer", "A")
    (finding,) = xmltools.reconcile(".").findings
    assert (finding.rule, finding.message) == (
        "stray-reply",
        "answers no request of the 15 minutes before it ([lts] pair_minutes); "
        "if you know, give --pair a.xml x.xml",
    )
    wider = xmltools.Settings(lts={"pair_minutes": 16})
    assert paired(settings=wider) == (["a.xml x.xml elimination"], [])


@pytest.mark.parametrize("is_stamped_again", [False, True])
def test_an_answer_downloaded_twice_does_not_answer_a_second_request(is_stamped_again):
    twins()
    reply("x.xml", 0.5, "Offer", 7)
    reply("y.xml", 2 if is_stamped_again else 0.5, "Offer", 7)
    shutil.copy("a.xml", "copy.xml")
    assert paired() == (["a.xml x.xml elimination", "b.xml - -"], [])
    assert "y.xml repeats x.xml, and counts once" in xmltools.reconcile(".").summary


def test_the_name_of_any_copy_counts_but_two_names_settle_nothing():
    twins()
    reply("0.xml", 2, "Offer", "A")
    shutil.copy("0.xml", "b.ack.xml")
    assert paired()[0] == ["a.xml - -", "b.xml 0.xml name"]
    shutil.copy("0.xml", "a.ack.xml")
    assert paired() == (["a.xml - -", "b.xml - -"], [("ambiguous-pair", "0.xml")])


def test_a_name_that_is_used_every_day_finds_its_own_day():
    for day in (0, 1):
        request(f"sent/{day}/a.xml", 1440 * day, offer(1 + day))
        request(f"sent/{day}/twin.xml", 1440 * day, offer(9))
    reply("acks/1/a.ack.xml", 1441, "Offer", 7)
    assert lines(xmltools.reconcile("."), "interval offer_id") == ["1 -", "9 -", "2 7", "9 -"]
    reply("sent/0/a.ack.xml", 60, "Offer", 6)
    assert lines(xmltools.reconcile("."), "interval offer_id")[0] == "1 6"


def test_the_answer_to_a_file_that_was_built_again_is_not_used():
    request("lost.xml", -1, offer(2))
    reply("a.ack.xml", 0, "Offer", "A")
    request("a.xml", 5, offer(1))
    assert paired() == (["a.xml - -", "lost.xml - -"], [("doubtful-pair", "a.ack.xml")])


def test_a_file_that_was_rejected_and_then_accepted_is_not_offered_for_resending():
    request("a.xml", 0, offer(1), code="A")
    reply("x.xml", 1, "Offer", "R", code="A")
    reply("y.xml", 60, "Offer", "A", code="A")
    result = xmltools.reconcile(".")
    assert (lines(result, "outcome"), rules(result)) == (
        ["unanswered"],
        [("doubtful-pair", "y.xml")],
    )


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


def test_a_pair_is_certain_exactly_if_every_best_assignment_has_it():
    chance = random.Random(13)
    for _ in range(400):
        candidates = {a: chance.sample(range(5), chance.randint(0, 3)) for a in "abcd"}
        possible = [
            {(a, r) for a, r in zip(candidates, picks, strict=True) if r is not None}
            for picks in itertools.product(*([None, *each] for each in candidates.values()))
        ]
        possible = [pairs for pairs in possible if len({r for _, r in pairs}) == len(pairs)]
        best = [pairs for pairs in possible if len(pairs) == max(map(len, possible))]
        certain, too_many = certain_pairs(candidates)
        assert set(certain.items()) == set.intersection(*best), candidates
        assert too_many == {a for pairs in best for a in candidates.keys() - dict(pairs)}


def test_a_long_chain_of_twins_needs_no_recursion():
    chain = {n: list(range(n, max(n - 5, -1), -1)) for n in range(3000)}
    assert certain_pairs(chain) == ({n: n for n in range(3000)}, set())


def test_a_pair_is_doubtful_if_its_answer_may_be_a_late_one_for_a_similar_request():
    request("a.xml", 0, offer(1))
    request("b.xml", 25, offer(2))
    reply("x.xml", 30, "Offer", "A")
    reply("y.xml", 45, "Offer", "A")
    assert [(each.rule, each.message) for each in xmltools.reconcile(".").findings] == [
        (
            "doubtful-pair",
            "is paired with b.xml by its time, but may be a late answer to a.xml, which has none; "
            "if you know, give --pair b.xml x.xml or --pair a.xml x.xml",
        ),
        (
            "stray-reply",
            "answers no request of the 15 minutes before it ([lts] pair_minutes); "
            "if you know, give --pair a.xml y.xml or --pair b.xml y.xml",
        ),
    ]


@pytest.mark.parametrize("earlier", [(0, offer(1), offer(2)), (-1440, offer(1))])
def test_a_request_of_another_size_or_day_does_not_make_a_pair_doubtful(earlier):
    request("a.xml", *earlier)
    request("b.xml", 25, offer(2))
    reply("x.xml", 30, "Offer", "A")
    assert paired() == (["a.xml - -", "b.xml x.xml elimination"], [])


def test_the_summary_says_what_elimination_assumes():
    request("a.xml", 0, offer(1))
    reply("x.xml", 1, "Offer", "A")
    assert "each file was uploaded once, within 15 minutes" in xmltools.reconcile(".").summary


@pytest.mark.parametrize(("second_id", "outcome"), [(7, "accepted"), (8, "unanswered")])
def test_a_basket_that_is_accepted_twice_does_not_count_as_one(second_id, outcome):
    request("a.xml", 0, basket(1, 2), code="A")
    reply("x.xml", 1, "OffersBasket", 7, code="A")
    reply("y.xml", 60, "OffersBasket", second_id, code="A")
    assert lines(xmltools.reconcile("."), "outcome") == [outcome] * 2
