"""`position` and `reconcile`, from the files alone, against what the sandbox knows."""

import os
from collections import Counter
from datetime import timedelta

import pytest

import xmltools
from tests.sandbox.gme.random_days import Day

SEEDS = range(int(os.environ.get("RANDOM_DAYS", "16")))
TERMS = (
    *("flow_date", "zone", "side", "status", "execution", "expiry"),
    *("quantity", "price", "hidden_quantity", "delta_price"),
)


@pytest.fixture(scope="module")
def days(tmp_path_factory):
    """Each day, with the rows of `reconcile` and of `position`."""
    played = {}
    for seed in SEEDS:
        day = Day(seed, tmp_path_factory.mktemp(f"seed-{seed}-"))
        commands = (xmltools.reconcile, xmltools.position)
        played[seed] = day, *(each(day.folder, at=day.sandbox.now()).rows for each in commands)
    return played


def of_kind(rows, kind):
    return [row for row in rows if row["kind"] == kind]


def terms(values, interval, resolution):
    return interval, resolution, *(values[name] for name in TERMS)


@pytest.mark.parametrize("seed", SEEDS)
def test_no_pair_is_wrong(days, seed):
    day, sent, _ = days[seed]
    pairs = {(row["file"], row["answer_file"]) for row in sent if row["answer_file"]}
    assert [pair for pair in pairs if pair[1] not in day.answers[pair[0]]] == []
    assert all(row["answer_file"] or row["outcome"] == "unanswered" for row in sent)


@pytest.mark.parametrize("seed", SEEDS)
def test_accepted_offers_are_the_sandboxs_and_none_is_missing(days, seed):
    day, _, rows = days[seed]
    true = {
        offer_id: terms(vars(offer), offer.interval.number, offer.interval.resolution)
        for offer_id, offer in day.sandbox.offers.items()
    }
    without_id, in_doubt = Counter(), Counter()
    for row in of_kind(rows, "lts-standing"):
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
    assert not unlisted or day.uploads_twice


@pytest.mark.parametrize("seed", SEEDS)
def test_accepted_programs_are_the_sandboxs_and_none_is_missing(days, seed):
    day, _, rows = days[seed]
    true = {key: (each.direction, each.quantity) for key, each in day.sandbox.programs.items()}
    for row in of_kind(rows, "lts-nominated"):
        for quarter in range(4 if row["resolution"] == "hour" else 1):
            start = row["delivery_start"] + quarter * timedelta(minutes=15)
            held = true.pop((row["unit"], start), None)
            assert row["state"] == "in-doubt" or held == (row["direction"], row["quantity"]), row
    assert not true or day.uploads_twice


def test_most_rows_are_paired_and_the_days_have_every_difficulty(days):
    sent = [row for _, rows, _ in days.values() for row in rows]
    outcomes = Counter(row["outcome"] for row in sent)
    assert outcomes["unanswered"] < 0.35 * len(sent)
    assert min(outcomes[each] for each in ("accepted", "rejected", "unanswered")) > len(SEEDS)
    states = Counter((row["kind"], row["state"]) for *_, rows in days.values() for row in rows)
    for kind in ("lts-standing", "lts-nominated"):
        assert states[kind, "accepted"] > states[kind, "in-doubt"] > 0
    changes = {
        row["operation"] for row in of_kind(sent, "lts-change") if row["outcome"] == "accepted"
    }
    assert changes == {"edit", "revoke", "hide", "discover"}
    assert {len(own) for day, *_ in days.values() for own in day.answers.values()} >= {0, 1, 2}
