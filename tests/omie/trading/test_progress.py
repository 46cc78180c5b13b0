"""The state machine alone, with no broker and no clock."""

import pytest

from tests.omie.support import SPAIN, message, private
from xmltools.omie.live.own_orders import OwnOrders
from xmltools.omie.messages.requests import NewOrderEntry, Request
from xmltools.omie.trading.progress import FINAL, TRANSITIONS, Evidence, Phase, Progress
from xmltools.omie.trading.tracking import Cancelling, Placing

DELETED = {"action": "UDEL", "status": "IACT"}


@pytest.fixture
def own():
    return OwnOrders()


def hear(own, *arguments, **fields):
    return own.note_order(message("PrivateOrder", **private(*arguments, **fields))).order


def advance(order, own, now=0, **facts):
    order.advance(Evidence(own, now, answer_deadline=60, **facts))
    return order.phase


@pytest.fixture
def new():
    place = {"agent": "A", "zone": SPAIN, "unit": "RETAIL1", "contract_id": 1005}
    return Progress(Placing(NewOrderEntry(**place, side="buy", price=40, quantity=5), "mine"))


@pytest.fixture
def held(own):
    """A cancel whose order was deleted with its revision unchanged, as in a modification."""
    order = Progress(Cancelling(Request(), hear(own)))
    hear(own, **DELETED)
    assert advance(order, own) is Phase.HELD
    return order


def test_a_final_phase_has_no_way_out_and_every_other_has_a_timeout():
    assert {phase for phase, _ in TRANSITIONS} == set(Phase) - set(FINAL)
    assert {p for p, signal in TRANSITIONS if signal.name == "TIMEOUT"} == set(Phase) - set(FINAL)


def test_a_clear_outcome_settles_at_once(new, own):
    assert advance(new, own, now=59) is Phase.SENT
    hear(own, clientOrderID="mine")
    assert (advance(new, own), new.outcome.status) == (Phase.SETTLED, "active")


@pytest.mark.parametrize(
    "facts", [{"now": 60}, {"was_cut": True}, {"errors": [message("ErrorResponse", errorCode=100)]}]
)
def test_a_timeout_a_cut_and_a_generic_error_prove_nothing(new, own, facts):
    assert advance(new, own, **facts) is Phase.CHECKING
    late = facts | {"now": 70, "check_deadline": 70, "has_fresh_lists": True}
    assert (advance(new, own, **late), new.outcome) == (Phase.UNKNOWN, None)


def test_only_a_returned_request_was_not_sent(new, own):
    assert advance(new, own, was_returned=True) is Phase.NOT_SENT


def test_a_doubtful_outcome_stands_after_a_quiet_second(held, own):
    assert advance(held, own, now=0.9) is Phase.HELD
    assert (advance(held, own, now=1), held.outcome.status) == (Phase.SETTLED, "cancelled")


def test_a_doubtful_outcome_is_overturned_by_the_next_message(held, own):
    hear(own, 2, orderIDIni=1)
    assert (advance(held, own, now=1), held.outcome) == (Phase.SENT, None)


def test_after_a_gap_a_doubtful_outcome_needs_proof(held, own):
    assert advance(held, own, now=1, is_listening=False) is Phase.CHECKING
    assert advance(held, own, now=30) is Phase.CHECKING
    assert advance(held, own, now=30, has_fresh_lists=True) is Phase.SETTLED
