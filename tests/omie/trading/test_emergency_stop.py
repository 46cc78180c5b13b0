import os
from types import SimpleNamespace

import pytest

import xmltools
from tests.omie.support import Clock, garble, order, placed, sent
from xmltools.omie.trading import emergency_stop


def are_open(sandbox):
    return [each.status != "IACT" for each in placed(sandbox)]


def skip_pauses(monkeypatch, client, seconds):
    """The stop's clock runs only in its pauses, each of which counts for so many seconds."""
    clock = Clock()

    def pause(_):
        clock.seconds += seconds

    monkeypatch.setattr(emergency_stop, "time", SimpleNamespace(monotonic=clock))
    monkeypatch.setattr(client._session, "pause", pause)


@pytest.mark.parametrize("count", [1, 2])
def test_it_outlasts_try_again_later(omie_sandbox, client, monkeypatch, count):
    client.place([order() for _ in range(count)])
    skip_pauses(monkeypatch, client, 10)
    for _ in range(6):
        omie_sandbox.refuse("CancelOrder", 523)
    assert [outcome.status for outcome in client.cancel_all()] == ["cancelled"] * count


def test_it_gives_up_at_the_timeout_and_says_why(omie_sandbox, client, monkeypatch):
    client.place(order())
    for _ in range(100):
        omie_sandbox.refuse("CancelOrder", 523)
    skip_pauses(monkeypatch, client, 30)
    (outcome,) = client.cancel_all()
    assert (outcome.status, outcome.error.code) == ("rejected", 523)
    assert len(sent(omie_sandbox, "CancelOrder")) == 3


def test_it_outlasts_a_refused_list(omie_sandbox, client):
    client.place(order())
    omie_sandbox.refuse("OrderList", 100)
    with omie_sandbox.client("TRADER2") as colleague:
        assert [outcome.status for outcome in colleague.cancel_all()] == ["cancelled"]


@pytest.mark.parametrize("values", [{"prc": "40,5"}, {"qty": None}, {"initialQty": "?"}])
def test_an_order_with_an_unreadable_number_is_cancelled_too(omie_sandbox, monkeypatch, values):
    with omie_sandbox.client() as client:
        first, _ = client.place([order(), order()])
    garble(monkeypatch, first, **values)
    with omie_sandbox.client() as client:
        assert [outcome.status for outcome in client.cancel_all()] == ["cancelled"] * 2
    assert are_open(omie_sandbox) == [False, False]


def test_an_unreadable_order_is_not_left_out_of_the_list_in_silence(omie_sandbox, monkeypatch):
    with omie_sandbox.client() as client:
        (first,) = client.place(order())
    garble(monkeypatch, first, prc="40,5")
    with omie_sandbox.client() as client:
        with pytest.raises(
            xmltools.ExchangeError, match=f"order {first.order_id} in an unreadable"
        ):
            client.orders()
        assert client.place(order(contract_id=1006))[0].succeeded
        assert client.cancel(first.order_id)[0].succeeded


def test_an_order_whose_ids_are_unreadable_is_named_and_holds_back_no_other(
    omie_sandbox, monkeypatch
):
    with omie_sandbox.client() as client:
        first, _ = client.place([order(), order()])
    garble(monkeypatch, first, ordrIdXBID="x")
    with omie_sandbox.client() as client:
        client.orders()
        skip_pauses(monkeypatch, client, 60)
        outcomes = client.cancel_all()
    assert (outcomes[0].order_id, outcomes[0].status) == (first.order_id, "not-sent")
    assert "cannot be read" in outcomes[0].reason
    assert are_open(omie_sandbox) == [True, False]


def test_it_can_take_the_certificate_from_a_program(omie_sandbox, run):
    command = "--config", omie_sandbox.config, "omie", "--env", "sandbox", "cancel", "--all"
    with omie_sandbox.client() as holder:
        holder.place(order())
        feed = holder.watch()
        refused = run(*command)
        assert (refused.exit_code, "cancel with --take-over" in refused.stderr) == (2, True)
        assert f"process {os.getpid()} on " in refused.stderr
        assert run(*command, "--take-over").exit_code == 0
        for use in (lambda: list(feed), lambda: holder.place(order()), holder.orders):
            with pytest.raises(xmltools.Busy, match="took over the connection of TRADER1"):
                use()
    assert are_open(omie_sandbox) == [False]
    assert list(omie_sandbox.folder.glob("state/*.take-over")) == []


def test_a_request_to_take_over_that_was_left_behind_ends_no_later_client(omie_sandbox):
    with omie_sandbox.client() as client:
        leftover = client._session.journal.with_suffix(".take-over")
    leftover.touch()
    with omie_sandbox.client() as client:
        assert not leftover.exists()
        assert client.cancel_all() == []
