"""Why the sandbox rejects a transaction. The codes are made up: GME publishes no list."""

from collections.abc import Callable
from typing import TypeAlias

from xmltools.gme.envelope import Rejection

INVALID = "SANDBOX_INVALID"
SCRIPTED = "SANDBOX_SCRIPTED"

STARTED = Rejection(reason="SANDBOX_STARTED", reason_text="The delivery has already started.")
EXPIRED = Rejection(reason="SANDBOX_EXPIRED", reason_text="The offer has already expired.")
NO_OFFER = Rejection(reason="SANDBOX_NO_OFFER", reason_text="The sender has no such offer.")
NO_ICEBERG = Rejection(reason="SANDBOX_NO_ICEBERG", reason_text="The offer is not an iceberg.")
BASKET = Rejection(reason="SANDBOX_BASKET", reason_text="Another entry of the basket is rejected.")
CODE_USED = Rejection(reason="SANDBOX_CODE_USED", reason_text="The transaction code is in use.")

Scripted: TypeAlias = Callable[[int], Rejection | None]
"""Gives the rejection that a test has scripted for a position in the request, counted from 1."""
