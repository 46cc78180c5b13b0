"""`position` and `reconcile`, from the files alone, against what the sandbox knows."""

import os
import shutil
from collections import Counter
from datetime import timedelta
from functools import cache
from pathlib import Path

import pytest

import xmltools
from tests.sandbox.gme.random_days import DeskByHand, DeskWithSend

SEEDS = range(int(os.environ.get("RANDOM_DAYS", "16")))
DESKS = [(DeskByHand, seed) for seed in SEEDS] + [(DeskWithSend, seed) for seed in SEEDS[::3]]
TERMS = (
    *("flow_date", "zone", "side", "status", "execution", "expiry"),
    *("quantity", "price", "hidden_quantity", "delta_price"),
)


each_day = pytest.mark.parametrize(
    "key", DESKS, ids=[f"{desk.__name__}-{seed}" for desk, seed in DESKS]
)


@pytest.fixture(scope="module")
def days(tmp_path_factory):
    """Give a day with the results of `reconcile` and of `position`. Each is played once."""

    @cache
    def play(desk, seed):
        day = desk(seed, tmp_path_factory.mktemp(f"seed-{seed}-"))
        now = day.sandbox.now()
        return day, xmltools.reconcile(day.folder, at=now), xmltools.position(day.folder, at=now)

    return play


def of_kind(result, kind):
    return [row for row in result.rows if row["kind"] == kind]


def terms(values, interval, resolution):
    return interval, resolution, *(values[name] for name in TERMS)


@pytest.mark.parametrize("seed", SEEDS)
def test_no_pair_is_wrong(days, seed):
    day, sent, _ = days(DeskByHand, seed)
    pairs = {(row["file"], row["answer_file"]) for row in sent.rows if row["answer_file"]}
    assert [pair for pair in pairs if pair[1] not in day.answers[pair[0]]] == []
    assert all(row["answer_file"] or row["outcome"] == "unanswered" for row in sent.rows)


@pytest.mark.parametrize("seed", SEEDS[::2])
def test_what_pair_proposes_is_right_if_no_file_went_twice_and_none_is_absent(days, seed, tmp_path):
    day = days(DeskByHand, seed)[0]
    assert not day.has_strays
    for each in xmltools.pair(shutil.copytree(day.folder, tmp_path / "copy"), yes=True).pairs:
        request, answer = (str(day.folder / Path(p).name) for p in (each.request, each.answer))
        assert answer in day.answers[request]


@each_day
def test_accepted_offers_are_the_sandboxs_and_none_is_missing(days, key):
    day, _, position = days(*key)
    true = {
        offer_id: terms(vars(offer), offer.interval.number, offer.interval.resolution)
        for offer_id, offer in day.sandbox.offers.items()
    }
    without_id, in_doubt = Counter(), Counter()
    for row in of_kind(position, "lts-standing"):
        shown = terms(row, row["interval"], row["resolution"])
        if row["offer_id"] and row["state"] == "accepted":
            assert true.pop(row["offer_id"], None) == shown, row
        elif row["offer_id"]:
            true.pop(row["offer_id"], None)
        elif row["state"] == "accepted":
            without_id[shown] += 1
        else:
            in_doubt[shown[:5]] += 1
    rest = Counter(true.values())
    assert without_id <= rest
    # A change that we could not follow may have altered the terms, but not the period or side.
    unlisted = Counter(offer[:5] for offer in (rest - without_id).elements()) - in_doubt
    # One row without any terms stands for a whole basket whose request is absent.
    assert not unlisted or in_doubt[(None,) * 5]


@each_day
def test_accepted_programs_are_the_sandboxs_and_none_is_missing(days, key):
    day, _, position = days(*key)
    true = {key: (each.direction, each.quantity) for key, each in day.sandbox.programs.items()}
    for row in of_kind(position, "lts-nominated"):
        for quarter in range(4 if row["resolution"] == "hour" else 1):
            start = row["delivery_start"] + quarter * timedelta(minutes=15)
            direction, quantity = true.pop((row["unit"], start), (None, None))
            if row["state"] == "accepted":
                assert quantity == row["quantity"], row
                assert direction == row["direction"] or not quantity, row
    assert not true or (day.has_strays and position.in_doubt)


@pytest.mark.parametrize("seed", SEEDS[::3])
def test_a_desk_that_uses_send_and_makes_no_slip_has_no_row_in_doubt(days, seed):
    _, sent, position = days(DeskWithSend, seed)
    assert sent.accepted
    assert not (sent.in_doubt or position.in_doubt or position.disagrees)


def test_the_days_have_every_difficulty(days):
    by_hand = [days(DeskByHand, seed) for seed in SEEDS]
    assert set().union(*(day.slips for day, *_ in by_hand)) >= {"never", "lost", "absent", "twice"}
    sent = [row for _, result, _ in by_hand for row in result.rows]
    outcomes = Counter(row["outcome"] for row in sent)
    assert min(outcomes[each] for each in ("accepted", "rejected", "unanswered")) > len(SEEDS)
    assert {row["paired_by"] for row in sent} == {"name", "code", None}
    states = Counter((row["kind"], row["state"]) for *_, result in by_hand for row in result.rows)
    for kind in ("lts-standing", "lts-nominated"):
        assert min(states[kind, "accepted"], states[kind, "in-doubt"]) > len(SEEDS)
    changes = {
        row["operation"]
        for row in sent
        if row["kind"] == "lts-change" and row["outcome"] == "accepted"
    }
    assert changes == {"edit", "revoke", "hide", "discover"}
