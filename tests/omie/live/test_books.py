import random
from datetime import timedelta

import pytest

from tests.omie.support import NOW, SPAIN, message
from xmltools.omie.live.books import ZoneBooks
from xmltools.omie.messages.requests import NewOrderEntry
from xmltools.sandbox.omie import scenario
from xmltools.sandbox.omie.market import Market


def contract(book, revision, *bids, number=1, **more):
    entries = [{"ordrIdXBID": key, "prc": price, "qty": size} for key, price, size in bids]
    revisions = {"orderBookRevisionNo": book, "contractRevisionNo": revision}
    return {"contractID": number, "zone": SPAIN, "buyOrdrList": entries, **revisions, **more}


def apply(books, *updates):
    for update in updates:
        books.apply(message("PublicContract", **update).contracts[0])


def refresh(books, *contracts, meanwhile=()):
    kind, request = books.inquiry()
    books.begin(request)
    apply(books, *meanwhile)
    books.load(request, message(kind, contractList=contracts))
    return kind


def bids(books):
    return [(bid.xbid_id, bid.price, bid.quantity) for bid in books.books(1)[0].bids]


@pytest.fixture
def books():
    zone = ZoneBooks(SPAIN, max_held=10)
    zone.is_wanted = True
    refresh(zone, contract(5, 10, (1, 40, 5), name="first", dlvryEnd=NOW))
    return zone


def test_an_entry_is_inserted_replaced_or_removed(books):
    apply(books, contract(6, 10, (2, 41, 1), (3, 39, 1)), contract(7, 11, (1, 40, 2), (3, 39, 0)))
    apply(books, contract(8, 11, (9, 50, 0)))
    assert bids(books) == [(2, 41, 1), (1, 40, 2)]
    assert not books.is_stale


def test_the_same_book_revision_updates_the_contract_and_keeps_what_it_omits(books):
    apply(books, contract(5, 11, state="HIBE"))
    assert [(each.state, each.name) for each in books.contracts()] == [("hibernated", "first")]


def test_an_older_contract_revision_is_ignored(books):
    apply(books, contract(5, 9, (1, 40, 0)))
    assert (bids(books), books.is_stale) == ([(1, 40, 5)], False)


@pytest.mark.parametrize(("book", "revision"), [(7, 11), (4, 10), (0, 11), (6, 9)])
def test_a_break_in_the_sequence_leaves_the_book_alone_and_stale(books, book, revision):
    apply(books, contract(book, revision, (1, 40, 0)))
    assert bids(books) == [(1, 40, 5)]
    assert books.books()[0].is_stale
    assert books.inquiry()[0] == "ContractInfo"


def test_what_comes_during_a_refresh_is_replayed_if_it_is_newer(books):
    apply(books, contract(7, 10))
    during = [contract(8, 10, (4, 1, 1)), contract(9, 10, (4, 1, 0)), contract(10, 10, (5, 2, 2))]
    refresh(books, contract(9, 10, (1, 40, 3)), meanwhile=during)
    assert (bids(books), books.is_stale) == ([(1, 40, 3), (5, 2, 2)], False)


def test_many_new_contracts_cost_one_inquiry(books):
    apply(books, *(contract(0, 1, number=number) for number in range(2, 7)))
    assert refresh(books, *(contract(0, 1, number=n) for n in range(1, 7))) == "MarketInfo"
    assert (len(books.books()), books.is_stale) == (6, False)


def test_too_much_during_a_refresh_asks_for_another(books):
    books.invalidate()
    refresh(books, contract(5, 10), meanwhile=[contract(n, 10) for n in range(6, 17)])
    assert books.is_stale


def test_delivered_contracts_are_forgotten(books):
    books.forget(NOW)
    assert len(books.books()) == 1
    books.forget(NOW + timedelta(seconds=1))
    assert books.books() == []


@pytest.mark.parametrize("seed", range(30))
def test_our_books_end_equal_to_the_markets_whatever_is_lost_repeated_or_late(seed):
    chance, line, numbers = random.Random(seed), [], (1001, 1002, 1003, 1004, 1005)
    # The guide does not say whether each change of a book raises the contract's revision too.
    override = {"contractRevisionNo": 1} if seed % 2 else {}

    def announce(_, kind, content):
        if kind == "PublicContract":
            line.append(content["contractList"][0] | override)

    def snapshot(wanted):
        return [market.contracts[SPAIN, number].public() | override for number in wanted]

    def act(number):
        resting = market.contracts[SPAIN, number].orders
        if resting and chance.random() < 0.3:
            return market.remove(chance.choice(resting))
        terms = {"side": chance.choice("CV"), "price": chance.randint(45, 55)}
        terms |= chance.choice([{}, {}, {"total_quantity": 20, "delta_price": 0}])
        who = {"agent": scenario.RIVAL, "unit": "R", "zone": SPAIN, "contract_id": number}
        entry = NewOrderEntry(**who, **terms, quantity=chance.randint(1, 9))
        return market.add(market.draft(entry, "R"))

    def refreshing():
        """Asking, OMIE's snapshot and its arrival are apart, so broadcasts come between them."""
        while True:
            if books.is_stale:
                kind, request = books.inquiry()
                books.begin(request)
                yield
                wanted = [request.contract_id] if kind == "ContractInfo" else numbers
                reply = message(kind, productList=[], contractList=snapshot(wanted))
                yield
                books.load(request, reply)
                books.products[scenario.PRODUCT] = None
            yield

    market, books = Market(announce, lambda: NOW), ZoneBooks(SPAIN, max_held=8)
    books.is_wanted = True
    steps = refreshing()
    for _ in range(150):
        act(chance.choice(numbers))
        while line and chance.random() < 0.55:
            update = line.pop(chance.randrange(min(len(line), 4)) if chance.random() < 0.1 else 0)
            fate = chance.random()
            apply(books, *[update] * (fate > 0.07))
            if fate > 0.93:
                line.insert(chance.randint(0, len(line)), update)
        if chance.random() < 0.5:
            next(steps)
    # Nothing can reveal that a book's very last broadcast was lost.
    for number in numbers:
        act(number)
    apply(books, *line)
    for _ in range(40):
        next(steps)
    assert not books.is_stale
    theirs = message("MarketInfo", contractList=snapshot(numbers)).contracts
    for ours, expected in zip(books.books(), theirs, strict=True):
        assert ours.contract.book_revision == expected.book_revision
        for side in ("bids", "asks"):
            assert set(map(repr, getattr(ours, side))) == set(map(repr, getattr(expected, side)))
            prices = [[entry.price for entry in getattr(each, side)] for each in (ours, expected)]
            assert prices[0] == prices[1]


def test_a_count_that_starts_again_is_followed_after_a_refresh(books):
    apply(books, contract(1, 1, (2, 41, 1)))
    assert books.is_stale
    refresh(books, contract(1, 1, (2, 41, 1)))
    apply(books, contract(2, 2, (3, 42, 1)))
    assert (bids(books), books.is_stale) == ([(3, 42, 1), (2, 41, 1)], False)
