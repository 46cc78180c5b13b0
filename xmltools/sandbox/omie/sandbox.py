"""The parts put together, and the methods by which a test controls them."""

import secrets
import socketserver
import threading
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, ExitStack, contextmanager
from datetime import datetime, timedelta
from decimal import Decimal
from typing import Any, Literal, Self, Unpack

from xmltools import files, periods
from xmltools.omie.client import Client
from xmltools.omie.messages.codes import ErrorCode
from xmltools.omie.messages.requests import NewOrderEntry
from xmltools.omie.messages.wire import Codec
from xmltools.periods import MADRID
from xmltools.sandbox.certificates import Authority, save
from xmltools.sandbox.folder import CONFIG, claimed, mark
from xmltools.sandbox.omie import scenario
from xmltools.sandbox.omie.broker import SERVER_USER, Broker, Relay, installation
from xmltools.sandbox.omie.gateway import Gateway, Received, too_soon
from xmltools.sandbox.omie.management import Refusal
from xmltools.sandbox.omie.market import Market
from xmltools.sandbox.omie.service import LOGIN_PATH, LoginService, Service
from xmltools.settings import Settings
from xmltools.settings.omie import OmieOptions

_CONFIG = """\
state = "state"

[omie]
env = "sandbox"
url = "https://127.0.0.1:{login_port}{path}"
host = "127.0.0.1"
port = {port}
virtual_host = "{virtual_host}"
app_id = "{app_id}"
cert = "trader1.pem"
ca = "ca.pem"
"""
_QUOTED_CONTRACTS = range(scenario.FIRST_CONTRACT, scenario.FIRST_CONTRACT + 8)


def _now() -> datetime:
    # At a fixed offset, since Python compares times in one zone by their clock faces.
    return periods.aware(datetime.now(MADRID))


class Sandbox:
    """A local stand-in for OMIE. `config` and `settings` lead a client to it."""

    settings: Settings
    on_request: Callable[[Received], object] | None
    """Called before each request is handled. If it gives False, the request is lost."""

    def __init__(self, folder: files.FilePath) -> None:
        self.folder = files.as_path(folder)
        self.config = self.folder / CONFIG
        self._lock = threading.RLock()

    def __enter__(self) -> Self:
        installation()
        with ExitStack() as stack:
            stack.enter_context(claimed(self.folder, "omie"))
            self.config.unlink(missing_ok=True)
            self._start(stack)
            self._resources = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._resources.close()

    def _start(self, stack: ExitStack) -> None:
        authority = Authority.kept_in(self.folder)
        ca = self.folder / "ca.pem"
        own = authority.issue("localhost")
        server = save(own, self.folder / "server.pem")
        self.identities = {name: authority.issue(name) for name in scenario.USERS}
        for name, identity in self.identities.items():
            save(identity, self.folder / f"{name.lower()}.pem")
        self.passwords = {name: secrets.token_urlsafe() for name in (*scenario.USERS, SERVER_USER)}
        self.broker = stack.enter_context(Broker(ca, server, self.passwords))
        self._service = Service(self.broker.port, own.tls_context(ca), self.passwords[SERVER_USER])
        self._service.connect()
        stack.callback(self._service.close)
        self.login = LoginService(ca, server, self.passwords)
        self.login.start()
        self._relay = Relay(self.broker.port)
        stack.callback(self._relay.cut)
        stack.callback(self.login.stop)
        stack.enter_context(_serving(self._relay))
        self._open_market()
        self._service.serve(self._handle)
        stack.enter_context(_every_second(self._advance))
        text = mark("omie") + _CONFIG.format(
            login_port=self.login.server_address[1],
            path=LOGIN_PATH,
            port=self._relay.server_address[1],
            virtual_host=scenario.VIRTUAL_HOST,
            app_id=scenario.APP_ID,
        )
        files.write_all({self.config: text.encode()})
        stack.callback(self.config.unlink, missing_ok=True)
        self.settings = Settings.load(self.config)

    def reset(self) -> None:
        """Start a new market. A rival bids 48 and asks 52 for 10 MW in the first contracts."""
        self.flush()
        self._open_market()

    def flush(self) -> None:
        """Wait until the broker has all that was broadcast, and its requests are handled."""
        self._service.flush()

    def _open_market(self) -> None:
        with self._lock:
            self.on_request = None
            self._relay.is_down = False
            self._market = Market(lambda *_: None, _now)
            service = self._service
            self._gateway = Gateway(self._market, self.identities, service.reply, service.notify)
            self.rename({})
            for zone in scenario.ZONES:
                for contract in _QUOTED_CONTRACTS:
                    self.rival("buy", 10, 48, contract, zone)
                    self.rival("sell", 10, 52, contract, zone)
            self._market.announce = service.broadcast

    def _handle(self, routing_key: str, properties: Any, body: bytes) -> None:
        received = Received(_now(), routing_key, properties, body)
        with self._lock:
            if self.on_request is None or self.on_request(received) is not False:
                self._gateway.handle(received)

    def _advance(self) -> None:
        with self._lock:
            self._market.advance()

    def client(self, user: str = "TRADER1", **changes: Unpack[OmieOptions]) -> Client:
        """Make a client that is not yet connected. `changes` are keys of the `[omie]` table."""
        return Client("sandbox", self.identities[user], settings=self.settings, **changes)

    @property
    def requests(self) -> list[Received]:
        """What has been handled since the last reset, oldest first."""
        with self._lock:
            return list(self._gateway.requests)

    @property
    def minimum_times(self) -> dict[tuple[str, str], int]:
        """Milliseconds by message and payload, which a test may change."""
        return self._gateway.minimum_times

    @contextmanager
    def market(self) -> Iterator[Market]:
        """Yield the market itself, which nothing else changes meanwhile."""
        with self._lock:
            yield self._market

    def rival(
        self,
        side: str,
        quantity: Decimal | int | str,
        price: Decimal | int | str,
        contract_id: int = scenario.FIRST_CONTRACT,
        zone: str = scenario.SPAIN,
    ) -> None:
        """Place an order as another agent."""
        terms = {"side": side, "quantity": quantity, "price": price, "contract_id": contract_id}
        entry = NewOrderEntry.model_validate(
            terms | {"zone": zone, "agent": scenario.RIVAL, "unit": "R"}
        )
        with self._lock:
            self._market.add(self._market.draft(entry, scenario.RIVAL))

    def hibernate(self) -> None:
        """Hibernate every active order of the agent, as XBID does after an outage."""
        with self._lock:
            for order in self._market.own_orders():
                if order.status == "ACTI":
                    self._market.hibernate(order)

    def cancel_trade(self, trade_id: int) -> None:
        """Cancel a trade. Only its `cancelTime` in `MyTrades` shows it."""
        with self._lock:
            self._market.cancelled_trades[trade_id] = _now()

    def refuse(self, message_type: str, code: int, seconds: float = 0) -> None:
        """Give the next such request this error. 109 and 110 say to come back in `seconds`."""
        refusal = Refusal(code, "As the test wished")
        if code in (ErrorCode.TOO_SOON, ErrorCode.NOT_ALLOWED_NOW):
            refusal = too_soon(code, message_type, _now() + timedelta(seconds=seconds), {})
        with self._lock:
            self._gateway.scripted.setdefault(message_type, deque()).append(refusal)

    def broadcast(self, message_type: str, content: object, to: str = "ALL") -> None:
        """Send any data, or bytes as they are, to ALL, to a zone or to the agent."""
        self._service.broadcast(to, message_type, content)

    def rename(self, names: Mapping[str, str]) -> None:
        """Use other JSON keys from now on, given as in `[omie.names]`."""
        self._service.codec = self._gateway.codec = self.login.codec = Codec(names)

    def stalled(
        self, route: Literal["inquiry", "management"], *, has_queue: bool = True
    ) -> AbstractContextManager[None]:
        """In the `with` block, such requests wait in their queue. With none, they come back."""
        return self._service.stalled(route, is_bound=has_queue)

    @contextmanager
    def blocked(self) -> Iterator[None]:
        """In the `with` block, the broker is short of memory and blocks whoever publishes."""
        self.broker.control("set_vm_memory_high_watermark", "0")
        try:
            yield
        finally:
            self.broker.control("set_vm_memory_high_watermark", "0.6")

    def cut(self, *, stay_down: bool = False) -> None:
        """Break every client's connection. With `stay_down`, none gets through until `restore`."""
        self._relay.is_down = stay_down
        self._relay.cut()

    def restore(self) -> None:
        """Let clients connect again after a `cut`."""
        self._relay.is_down = False


@contextmanager
def _serving(server: socketserver.TCPServer) -> Iterator[None]:
    with server:
        threading.Thread(target=server.serve_forever, args=[0.1], daemon=True).start()
        try:
            yield
        finally:
            server.shutdown()


@contextmanager
def _every_second(work: Callable[[], None]) -> Iterator[None]:
    stopped = threading.Event()

    def run() -> None:
        while not stopped.wait(1):
            work()

    thread = threading.Thread(target=run, daemon=True)
    thread.start()
    try:
        yield
    finally:
        stopped.set()
        thread.join()
