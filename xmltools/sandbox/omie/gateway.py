"""What OMIE's server does with a request: checks, minimum times, then the answer. No sockets."""

import base64
import json
from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

from cryptography import x509
from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import padding

from xmltools.errors import InvalidMessage
from xmltools.net.identity import Identity
from xmltools.omie.messages import wire
from xmltools.omie.messages.amqp_types import MANAGEMENT, REQUESTS
from xmltools.omie.messages.base import Message
from xmltools.omie.messages.codes import ErrorCode
from xmltools.sandbox.omie import replies, scenario
from xmltools.sandbox.omie.management import Refusal, manage, refused
from xmltools.sandbox.omie.market import Market
from xmltools.sandbox.omie.matching import Json

_KEPT = 10_000


@dataclass
class Received:
    """A request as it came from the broker. `properties` are pika's."""

    time: datetime
    routing_key: str
    properties: Any
    body: bytes
    refusal: int | None = None
    """The error code, if it was refused as a whole."""

    @property
    def type(self) -> str:
        """The message type."""
        return str(self.properties.type)


Send = Callable[[Received, str, object], None]


class Gateway:
    """`reply` answers on the request's reply queue, and `notify` on its user's broadcast queue."""

    def __init__(
        self, market: Market, identities: Mapping[str, Identity], reply: Send, notify: Send
    ) -> None:
        self.market = market
        self.minimum_times = dict(scenario.MINIMUM_TIMES)
        self.codec = wire.Codec()
        self.requests: deque[Received] = deque(maxlen=_KEPT)
        self.scripted: dict[str, deque[Refusal]] = {}
        self._identities = identities
        self._reply = reply
        self._notify = notify
        self._last: dict[tuple[str, str], datetime] = {}

    def handle(self, received: Received) -> None:
        """Answer one request."""
        self.requests.append(received)
        properties = received.properties
        name = received.type
        echo = {
            "timestamp": received.time,
            "clientMessageType": properties.type,
            "clientMessageId": properties.message_id,
        }
        whose = echo | {"clientCorrelationId": properties.correlation_id}
        is_management = name in MANAGEMENT and received.routing_key == "management"
        if is_management:
            self._reply(
                received, name, whose | {"responseStatus": "OK", "responseText": "Received"}
            )
        try:
            request = self._admit(received)
            user = properties.user_id
            if is_management:
                for error in manage(self.market, user, request):
                    self._notify(received, "ErrorResponse", error | whose)
            else:
                answer = replies.answer(self.market, self.minimum_times, user, name, request)
                self._reply(received, name, answer)
        except Refusal as refusal:
            received.refusal = refusal.content["errorCode"]
            if is_management or not properties.reply_to:
                self._notify(received, "ErrorResponse", refusal.content | whose)
            else:
                # As in the guide's examples, it has no clientCorrelationId.
                self._reply(received, "ErrorResponse", refusal.content | echo)

    def _admit(self, received: Received) -> Message:
        properties = received.properties
        name = received.type
        route = "management" if name in MANAGEMENT else "inquiry"
        for is_wrong, code in (
            (properties.user_id not in scenario.USERS, ErrorCode.UNAUTHORIZED),
            (not properties.type, ErrorCode.NO_MESSAGE_TYPE),
            (properties.content_type != "application/json", ErrorCode.NO_CONTENT_TYPE),
            (properties.app_id != scenario.APP_ID, ErrorCode.BAD_APP_ID),
            (not properties.reply_to, ErrorCode.NO_REPLY_TO),
            (name not in REQUESTS, ErrorCode.UNKNOWN_MESSAGE_TYPE),
            (received.routing_key != route, ErrorCode.WRONG_ROUTING_KEY),
        ):
            if is_wrong:
                raise refused(code)
        body: bytes | None = received.body or b"{}"
        if name in MANAGEMENT:
            body = _signed_payload(
                received.body,
                self._identities[properties.user_id],
                self.codec.names.get("jws", "jws"),
            )
        if body is None:
            raise refused(ErrorCode.BAD_SIGNATURE)
        try:
            request = self.codec.decode(name, body, request=True)
        except InvalidMessage as invalid:
            raise Refusal(ErrorCode.BAD_JSON, str(invalid)) from None
        if self.scripted.get(name):
            raise self.scripted[name].popleft()
        self._pace(received, request)
        return request

    def _pace(self, received: Received, request: Message) -> None:
        parts = getattr(request, "orders", [request])
        name = received.type
        minimum = self.minimum_times.get((name, "default"), 0)
        if len(parts) > 1:
            minimum = self.minimum_times.get((name, "Basket"), minimum)
        keys = {(name, getattr(part, "zone", "")) for part in parts}
        for key in keys & self._last.keys():
            allowed = self._last[key] + timedelta(milliseconds=minimum)
            if received.time < allowed:
                raise too_soon(ErrorCode.TOO_SOON, name, allowed, {"minimumTime": minimum})
        self._last |= dict.fromkeys(keys, received.time)


def too_soon(code: int, name: str, allowed: datetime, more: Json) -> Refusal:
    """Make error 109 or 110, with the time in its text."""
    when = (allowed + timedelta(microseconds=999)).isoformat(timespec="milliseconds")
    return Refusal(code, f"Too soon for {name}. Try again at : {when}", **more)


def _signed_payload(body: bytes, signer: Identity, key: str) -> bytes | None:
    """Return a JWS's payload, if the signer's certificate is in `x5c` and its key has signed it.

    It does without joserfc, so that a fault there cannot pass on both sides.
    """
    try:
        header, payload, signature = json.loads(body)[key].split(".")
        facts = json.loads(_decoded(header))
        certificate = x509.load_der_x509_certificate(
            base64.b64decode(facts["x5c"][0], validate=True)
        )
        if facts["alg"] != "RS256" or certificate != signer.certificate:
            return None
        signer.key.public_key().verify(
            _decoded(signature), f"{header}.{payload}".encode(), padding.PKCS1v15(), hashes.SHA256()
        )
        return _decoded(payload)
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError, InvalidSignature):
        return None


def _decoded(part: str) -> bytes:
    return base64.urlsafe_b64decode(part + "=" * (-len(part) % 4))
