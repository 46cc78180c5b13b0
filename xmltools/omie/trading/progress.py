"""An order's way from sent to settled, as a state machine. It has no sockets and no clock.

Theory of operation
-------------------
OMIE's reply to a request says only that it arrived. What became of each order comes later, as a
`PrivateOrder` or an `ErrorResponse`, and is lost if the connection drops. A request is never sent
twice, so the outcome must be worked out from what we hear.

Each order starts as SENT. Whenever something arrives or time passes, `Progress.advance` turns the
`Evidence` into signals, and follows the first that has a line in `TRANSITIONS`.

Most outcomes are clear, and settle the order at once. Some are doubtful, because the next message
may overturn them: a deletion may be our cancel, or the start of a colleague's modification. The
order is then HELD for a second. If nothing else arrives and we were listening, it is settled.

A gap in the connection may have hidden a message, so a timeout after it proves nothing. The order
is then CHECKING, as it is when no outcome comes at all, and the caller reloads the agent's orders
and trades. A clear outcome in them settles it, and so does a doubtful one that they prove. Anything
else is UNKNOWN: OMIE does not list filled orders, so an order's absence proves nothing.

Only the broker's return of a request proves that it was NOT_SENT.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import Enum, auto

from xmltools.omie.live.own_orders import OwnOrders
from xmltools.omie.messages.service import ErrorResponse
from xmltools.omie.trading.outcomes import Outcome
from xmltools.omie.trading.tracking import Intent

HOLD = 1
"""The messages that one event at OMIE causes arrive within so many seconds of each other."""


class Phase(Enum):
    """How far an order has come. The last three are final."""

    SENT = auto()
    HELD = auto()
    CHECKING = auto()
    SETTLED = auto()
    UNKNOWN = auto()
    NOT_SENT = auto()


class Signal(Enum):
    """What the evidence says of an order."""

    RETURNED = auto()
    NO_OUTCOME = auto()
    CLEAR_OUTCOME = auto()
    DOUBTFUL_OUTCOME = auto()
    PROVED_OUTCOME = auto()
    GAP = auto()
    TIMEOUT = auto()


TRANSITIONS = {
    (Phase.SENT, Signal.RETURNED): Phase.NOT_SENT,
    (Phase.SENT, Signal.CLEAR_OUTCOME): Phase.SETTLED,
    (Phase.SENT, Signal.DOUBTFUL_OUTCOME): Phase.HELD,
    (Phase.SENT, Signal.GAP): Phase.CHECKING,
    (Phase.SENT, Signal.TIMEOUT): Phase.CHECKING,
    (Phase.HELD, Signal.CLEAR_OUTCOME): Phase.SETTLED,
    (Phase.HELD, Signal.NO_OUTCOME): Phase.SENT,
    (Phase.HELD, Signal.GAP): Phase.CHECKING,
    (Phase.HELD, Signal.TIMEOUT): Phase.SETTLED,
    (Phase.CHECKING, Signal.CLEAR_OUTCOME): Phase.SETTLED,
    (Phase.CHECKING, Signal.PROVED_OUTCOME): Phase.SETTLED,
    (Phase.CHECKING, Signal.TIMEOUT): Phase.UNKNOWN,
}
FINAL = (Phase.SETTLED, Phase.UNKNOWN, Phase.NOT_SENT)


@dataclass(frozen=True)
class Evidence:
    """What is known of a request at one moment. Times are seconds on one clock."""

    own: OwnOrders
    now: float
    answer_deadline: float
    check_deadline: float = math.inf
    """It is set once the lists have been reloaded."""
    errors: Sequence[ErrorResponse] = ()
    is_alone: bool = True
    """Whether the request has one order only."""
    was_returned: bool = False
    was_cut: bool = False
    """Whether the connection that the request used is lost."""
    is_listening: bool = True
    """Whether no broadcast about our orders can have been missed."""
    has_fresh_lists: bool = False


class Progress:
    """One order of a request. `outcome` is set once it is SETTLED."""

    def __init__(self, intent: Intent) -> None:
        self.intent = intent
        self.phase = Phase.SENT
        self.outcome: Outcome | None = None
        self._entered = 0.0

    def advance(self, evidence: Evidence) -> None:
        """Make every transition that the evidence allows. A settled outcome is kept up to date."""
        outcome = self.intent.outcome(evidence.own, evidence.errors, is_alone=evidence.is_alone)
        while next_phase := self._next_phase(evidence, outcome):
            self.phase = next_phase
            self._entered = evidence.now
        if self.phase is Phase.SETTLED:
            self.outcome = outcome or self.outcome

    def _next_phase(self, evidence: Evidence, outcome: Outcome | None) -> Phase | None:
        for signal in self._signals(evidence, outcome):
            if (self.phase, signal) in TRANSITIONS:
                return TRANSITIONS[self.phase, signal]
        return None

    def _signals(self, evidence: Evidence, outcome: Outcome | None) -> Iterator[Signal]:
        if evidence.was_returned:
            yield Signal.RETURNED
        if outcome is None:
            yield Signal.NO_OUTCOME
        elif not self.intent.is_in_doubt(outcome):
            yield Signal.CLEAR_OUTCOME
        else:
            yield Signal.DOUBTFUL_OUTCOME
            if evidence.has_fresh_lists and self.intent.is_proved(outcome, evidence.own):
                yield Signal.PROVED_OUTCOME
        deadlines = {Phase.HELD: self._entered + HOLD, Phase.CHECKING: evidence.check_deadline}
        is_late = evidence.now >= deadlines.get(self.phase, evidence.answer_deadline)
        has_failed = any(map(self.intent.is_inconclusive, evidence.errors))
        if evidence.was_cut or has_failed or (is_late and not evidence.is_listening):
            yield Signal.GAP
        if is_late:
            yield Signal.TIMEOUT
