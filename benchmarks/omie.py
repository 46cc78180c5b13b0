"""Broadcasts applied to our books each second, beside those that bare pika merely receives."""

import gc
import random
import statistics
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any

import pika

from benchmarks.timing import Result
from xmltools.omie.connection import amqp
from xmltools.omie.messages import wire
from xmltools.sandbox.omie import Sandbox, scenario

BROADCASTS = 4000
ROUNDS = 21
DEPTH = 10
WARM_UP = 3
"""The rounds in which the books and the caches fill."""

Consumer = tuple[AbstractContextManager[Any], Callable[[], int]]
"""What holds it up, and a number that changes with the last broadcast of a round."""


def broadcasts(sandbox: Sandbox, chance: random.Random) -> list[bytes]:
    """Whole contracts as the market sends them, each with one order that comes, changes or goes."""
    bodies = []
    with sandbox.market() as market:
        contracts = [each for each in market.contracts.values() if each.zone == scenario.SPAIN]
        contracts = contracts[: scenario.OPEN_CONTRACTS]
        for contract in (*chance.choices(contracts[8:-1], k=BROADCASTS - 1), contracts[-1]):
            contract.revision += 1
            contract.book_revision += 1
            entry = {
                "ordrIdXBID": chance.randrange(DEPTH),
                "timestmp": market.now(),
                "type": "C",
                "prc": chance.randint(-5000, 40000) / 100,
                "qty": max(0, chance.randint(-1000, 5000)) / 10,
            }
            update = contract.public([]) | {"buyOrdrList": [entry]}
            bodies.append(wire.encode({"contractList": [update]}).encode())
    return bodies


def rate(sandbox: Sandbox, bodies: list[bytes], audience: str, consumer: Consumer) -> float:
    """The queue is filled while its consumer is held, so that publishing does not count."""
    hold, progress = consumer
    before = progress()
    with hold:
        for body in bodies:
            sandbox.broadcast("PublicContract", body, to=audience)
        sandbox.flush()
        start = time.perf_counter()
    while progress() == before:
        if time.perf_counter() > start + 300:
            raise SystemExit("the broadcasts did not all arrive")
        time.sleep(0.005)
    return len(bodies) / (time.perf_counter() - start)


@contextmanager
def bare_pika(sandbox: Sandbox) -> Iterator[Consumer]:
    """The same adapter, TLS, prefetch and acknowledgements, and no look at any body."""
    table, user, hold, count = sandbox.settings.omie, "TRADER2", threading.Lock(), 0
    batch = table.prefetch // 4

    def receive(channel: Any, method: Any, *_: object) -> None:
        nonlocal count
        with hold:
            count = method.delivery_tag
            if count % batch == 0:
                channel.basic_ack(count, multiple=True)

    parameters = pika.ConnectionParameters(
        "127.0.0.1",
        sandbox.broker.port,
        scenario.VIRTUAL_HOST,
        pika.PlainCredentials(user, sandbox.passwords[user]),
        ssl_options=pika.SSLOptions(sandbox.identities[user].tls_context(table.ca), "127.0.0.1"),
    )
    with amqp.Connection(parameters) as connection:
        channel, queue = connection.channel(), amqp.QUEUE.format(user)
        channel.queue_declare(queue, exclusive=True, auto_delete=True)
        channel.queue_bind(queue, amqp.BROADCAST_EXCHANGE, "omie.broadcast.BARE.*")
        channel.basic_qos(prefetch_count=table.prefetch)
        channel.basic_consume(queue, receive)
        yield hold, lambda: count // BROADCASTS


def results() -> Iterator[Result]:
    chance, blocks = random.Random(1), []
    rates: dict[str, list[float]] = {"bare pika": [], "books": [], "books and a callback": []}
    last = scenario.FIRST_CONTRACT + scenario.OPEN_CONTRACTS - 1
    with (
        tempfile.TemporaryDirectory() as folder,
        Sandbox(folder) as sandbox,
        bare_pika(sandbox) as bare,
        sandbox.client(port=sandbox.broker.port) as client,
    ):
        client.books("ES")
        # Read past the lock, so that watching costs ours as little as it costs pika.
        facts = client._session.state.zones[scenario.SPAIN]._books[last].facts
        ours = client._session._lock, lambda: facts["book_revision"]
        # They take turns, so that a busy moment hits them all.
        for _ in range(ROUNDS):
            bodies = broadcasts(sandbox, chance)
            rates["bare pika"].append(rate(sandbox, bodies, "BARE", bare))
            rates["books"].append(rate(sandbox, bodies, scenario.SPAIN, ours))
            bodies = broadcasts(sandbox, chance)
            with client.subscribe(lambda event: None):
                rates["books and a callback"].append(rate(sandbox, bodies, scenario.SPAIN, ours))
            gc.collect()
            blocks.append(sys.getallocatedblocks())
        applied = sum(book.contract.book_revision for book in client.books("ES")[8:])
        refreshes = [r for r in sandbox.requests if r.type in ("MarketInfo", "ContractInfo")]
        if applied != 2 * ROUNDS * BROADCASTS or len(refreshes) != 1:
            raise SystemExit("the books were not kept by the broadcasts alone")
    for name, least in (("books", 0.5), ("books and a callback", 0)):
        pairs = zip(rates[name], rates["bare pika"], strict=True)
        ratio = statistics.median(mine / theirs for mine, theirs in pairs)
        unit = f"of bare pika's {statistics.median(rates['bare pika']):,.0f} a second"
        yield Result(f"broadcasts to the {name}", ratio, unit, least=least)
    yield Result(
        "broadcasts, memory", blocks[-1] / blocks[WARM_UP], "times that of round 4", most=1.02
    )
