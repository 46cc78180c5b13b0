"""`pair` proposes what holds for any delay, and records only what is confirmed."""

import itertools
import json
import random
from pathlib import Path

import pytest

import xmltools
from tests.gme.lts.desk import basket, change, lines, offer, program, reply, request
from xmltools.gme.lts.elimination import certain_pairs


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def proposed(**more):
    return sorted(f"{each.request} {each.answer}" for each in xmltools.pair(".", **more).pairs)


def listing():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def twins():
    request("a.xml", 0, offer(1))
    request("b.xml", 1, offer(2))


def test_without_a_terminal_or_yes_nothing_is_recorded(run):
    request("a.xml", 0, offer(1))
    reply("x.xml", 300, "Offer", "A")
    before = listing()
    result = run("pair", ".", input="y\n")
    assert (result.exit_code, listing()) == (4, before)
    assert "a.xml <- x.xml: not recorded" in result.stderr


def test_a_confirmed_pair_is_kept_beside_its_request_with_who_and_when(run):
    request("sent/a.xml", 0, offer(1))
    reply("acks/x.xml", 300, "Offer", 7)
    assert run("pair", "sent", "acks", "--yes").exit_code == 0
    assert Path("sent/a.ack.xml").read_bytes() == Path("acks/x.xml").read_bytes()
    record = json.loads(Path("sent/a.resolved.json").read_text())
    assert (record["event"], record["answer"], "@" in record["by"]) == (
        "answered",
        "a.ack.xml",
        True,
    )
    for sources in (["sent"], ["sent", "acks"]):
        result = xmltools.reconcile(sources)
        assert (lines(result, "offer_id paired_by"), result.in_doubt) == (["7 name"], False)
    before = listing()
    assert (run("pair", "sent", "acks", "--yes").exit_code, listing()) == (0, before)


def test_an_answer_before_the_second_request_settles_both():
    twins()
    reply("x.xml", 0.5, "Offer", "A")
    reply("y.xml", 1.5, "Offer", "A")
    assert proposed() == ["a.xml x.xml", "b.xml y.xml"]


def test_after_a_lost_answer_the_nearest_request_is_taken_only_within_pair_minutes():
    request("a.xml", 0, offer(1))
    request("b.xml", 300, offer(2))
    reply("y.xml", 301, "Offer", "A")
    assert xmltools.pair(".", yes=True).undecided == {"y.xml": ["b.xml", "a.xml"]}
    assert proposed(lts={"pair_minutes": 15}) == ["b.xml y.xml"]
    assert proposed(lts={"pair_minutes": 0}) == []


def test_nothing_is_accepted_for_a_day_that_has_ended():
    request("old.xml", -3000, offer(1, day="2027-06-03"))
    request("b.xml", 0, offer(2))
    reply("y.xml", 1, "Offer", "A")
    assert proposed() == ["b.xml y.xml"]
    reply("y.xml", 1, "Offer", "R")
    assert proposed() == []


def test_two_answers_for_one_request_pair_with_neither():
    request("a.xml", 0, offer(1))
    reply("x.xml", 1, "Offer", "R")
    reply("y.xml", 2, "Offer", "A")
    assert proposed() == []


def test_a_request_that_was_resolved_from_the_screen_still_has_an_answer_somewhere():
    twins()
    xmltools.resolve("a.xml", "accepted")
    reply("x.xml", 2, "Offer", "A")
    assert proposed() == []
    xmltools.resolve("a.xml", "not-uploaded", again=True)
    assert proposed() == ["b.xml x.xml"]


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
    assert proposed() == [
        "basket.xml 5.xml",
        "hide-8.xml 4.xml",
        "one.xml 1.xml",
        "program.xml 3.xml",
        "two.xml 2.xml",
    ]
    assert xmltools.pair(".").unanswered == ("hide-7.xml",)


def test_a_refusal_could_be_for_any_request():
    request("a.xml", 0, offer(1), offer(2))
    reply("x.xml", 1, "")
    assert proposed() == ["a.xml x.xml"]
    request("b.xml", 0, program(1, 5))
    assert proposed() == []


@pytest.mark.parametrize(
    ("answers", "kept"),
    [([1, 0], ["a.xml x.xml", "b.xml y.xml"]), ([0, None], ["b.xml x.xml"]), ([None, None], [])],
)
def test_a_person_chooses_among_twins_and_confirms_what_follows(answers, kept):
    twins()
    reply("x.xml", 2, "Offer", 7)
    reply("y.xml", 3, "Offer", "R")
    questions = []

    def ask(question, choices):
        questions.append((question, choices))
        return answers[len(questions) - 1]

    result = xmltools.pair(".", ask=ask)
    assert [f"{each.request} {each.answer}" for each in result.pairs if each.kept_as] == kept
    assert len(list(Path().glob("*.ack.xml"))) == len(kept)
    assert result.in_doubt is (len(kept) < 2)
    assert [choice.partition(",")[0] for choice in questions[0][1]] == ["b.xml", "a.xml"]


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
        assert set(certain_pairs(candidates).items()) == set.intersection(*best), candidates


def test_a_long_chain_of_twins_needs_no_recursion():
    chain = {n: list(range(n, max(n - 5, -1), -1)) for n in range(3000)}
    assert certain_pairs(chain) == {n: n for n in range(3000)}
