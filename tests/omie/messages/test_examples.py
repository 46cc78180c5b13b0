"""The guide's examples, which are the only messages that OMIE wrote, and ours with their quirks."""

import gzip
import json
from datetime import date, datetime
from decimal import Decimal
from pathlib import Path

import pytest

from tests.omie.support import NOW, message, order, private
from xmltools import omie
from xmltools.omie.messages import account, market, orders, positions, wire
from xmltools.omie.messages.base import Message
from xmltools.omie.messages.codes import Coded


@pytest.fixture
def read(shared):
    def decode(name):
        body = (shared / "examples" / "omie" / f"{name}.json").read_bytes()
        return wire.Codec().decode(name.split(".")[0], body, request=name.endswith(".request"))

    return decode


def assert_holds(found, raw):
    """Every value of the JSON is in a field of the model, and none is left as unknown."""
    if isinstance(found, Message):
        assert found.unknown == {}
        fields = type(found).model_fields.items()
        names = {alias: name for name, f in fields for alias in f.validation_alias.choices}
        for key, value in ({found.list_name: raw} if isinstance(raw, list) else raw).items():
            assert_holds(getattr(found, names[key]), value)
    elif isinstance(found, dict):
        assert_holds(tuple(found.values()), list(raw.values()))
        assert list(found) == list(map(int, raw))
    elif isinstance(found, tuple):
        for pair in zip(found, raw, strict=True):
            assert_holds(*pair)
    elif isinstance(found, Coded):
        assert raw in found.codes
    elif isinstance(found, date):
        assert found == type(found).fromisoformat(raw)
    elif isinstance(found, str):
        assert found == raw.strip()
    else:
        assert not isinstance(found, float)
        assert found == Decimal(raw)


def test_every_value_of_every_example_is_read(shared, read):
    paths = sorted((shared / "examples" / "omie").glob("*.json"))
    assert len(paths) >= 36
    for path in paths:
        assert_holds(read(path.stem), json.loads(path.read_bytes(), parse_float=Decimal))


SAMPLES = sorted((Path(__file__).parents[3] / "samples/omie/messages").glob("*.json"))


def sample(path):
    return wire.Codec().decode(
        path.name.split(".")[0], path.read_bytes(), request=".request" in path.name
    )


@pytest.mark.parametrize("path", SAMPLES, ids=lambda path: path.stem)
def test_each_quirk_is_read_from_a_sample_of_our_own(path):
    assert_holds(sample(path), json.loads(path.read_bytes(), parse_float=Decimal))


def test_the_quirks_of_our_samples_have_the_right_meaning():
    found = {path.stem: sample(path) for path in SAMPLES}
    (short,) = found["OrderList.short-and-padded"].orders
    assert (short.unit, omie.Status.of(short), short.expiry) == ("WIND7", "active", None)
    filled, deleted = found["OrderInfo.id-as-text"], found["PrivateOrder.deleted"]
    assert (filled.xbid_id, omie.Status.of(filled), filled.filled) == (88001, "filled", 8)
    assert (deleted.order_id, omie.Status.of(deleted), deleted.filled) == (7001, "cancelled", 0)
    assert found["ErrorResponse.order"].client_order_id == "w-3"
    assert found["UserInfo.days-without-time"].valid_until == date(2029, 2, 1)
    assert '"contractID":310' in wire.encode(found["ActivateOrder.request"])
    assert not {"validity", "executionCondition"} & set(
        wire.encode(found["NewOrder.request"]).split('"')
    )


def assert_survives_a_dump(message):
    for mode in ("python", "json"):
        assert type(message).model_validate(message.model_dump(mode=mode)) == message


def test_a_dump_gives_every_example_back(shared, read):
    for path in (shared / "examples" / "omie").glob("*.json"):
        assert_survives_a_dump(read(path.stem))


@pytest.mark.parametrize("path", SAMPLES, ids=lambda path: path.stem)
def test_a_dump_gives_a_sample_back(path):
    assert_survives_a_dump(sample(path))


def test_a_dump_keeps_unknown_fields_and_codes_apart_from_ours():
    assert_survives_a_dump(message("PrivateOrder", **private(action="NEW", price="x", ppd="?")))
    assert_survives_a_dump(order(expiry=NOW, execution="ioc", resolution="hour"))
    login = message("Login", userRabbit="U", passwordRabbit="p", agentID="A")
    assert type(login).model_validate(login.model_dump()) == login


def test_values_are_under_the_right_names(read):
    info = read("MarketInfo.response")
    (product,), (contract,) = info.products, info.contracts
    assert (product.quantity_tick, product.min_price) == (Decimal("0.1"), -9999)
    assert (contract.book_revision, contract.revision, contract.state) == (4, 9, "trading")
    assert contract.delivery_start == datetime.fromisoformat("2024-11-21T12:00Z")
    assert [(bid.side, bid.quantity, bid.price) for bid in contract.bids] == [("buy", 22, 23)]
    filled = read("OrderInfo.response")
    assert (filled.xbid_id, omie.Status.of(filled), filled.filled) == (214568, "filled", 12)
    listed = read("OrderList.response").orders
    assert [(o.unit, o.is_open) for o in listed] == [("UNIT1", True)] * 2
    activated = read("PrivateOrder.activate-2")
    assert (activated.order_id, activated.previous_id) == (51026584, 51026583)
    assert omie.Status.of(read("PrivateOrder.cancel")) == "cancelled"
    assert read("OpLimitSimul.response").agents[0].final == Decimal("7172604.61")
    assert read("MyTrades.response").contracts[2].average_buy_price == Decimal("1.76923076923077")
    assert read("ServerNotification.broadcast").server == "down"
    assert read("ErrorResponse.109").code is omie.ErrorCode.TOO_SOON
    assert read("ErrorResponse.518").client_order_id == "_client_desc_424666"


@pytest.mark.parametrize(
    "kind", ["NewOrder", "CancelOrder", "ModifyOrder", "ActivateOrder", "OpLimitSimul"]
)
def test_a_request_is_written_as_the_example_has_it(shared, read, kind):
    text = (shared / "examples" / "omie" / f"{kind}.request.json").read_text(encoding="utf-8")
    # The example of ActivateOrder says `contract` where its table says `contractID`.
    expected = json.loads(text.replace('"contract"', '"contractID"'), parse_float=Decimal)
    assert json.loads(wire.encode(read(f"{kind}.request")), parse_float=Decimal) == expected


def test_a_gzip_body_reads_the_same(shared, read):
    body = (shared / "examples" / "omie" / "MarketInfo.response.json").read_bytes()
    assert omie.decode("MarketInfo", gzip.compress(body)) == read("MarketInfo.response")


# The examples give many of these one value, or none, so a swap would not show in them.
MEANINGS = {
    account.OrderLimit: "maxQty max_quantity maxPrcInc max_price_increase "
    "maxPrcRed max_price_reduction",
    account.LimitEntry: "amount amount iva vat ie electricity_tax",
    account.OpLimitDetails: "opLimit limit glts guarantees dislts guarantee_reduction",
    account.LimitUse: "consumedOl consumed initialOl initial finalOl final",
    market.Product: "minQty min_quantity maxQty max_quantity tickQty quantity_tick "
    "minPrc min_price maxPrc max_price tickPrc price_tick",
    market.Contract: "lastPrc last_price lastQty last_quantity totalQty total_quantity "
    "maxPrc highest_price minPrc lowest_price",
    market.Trade: "buyOrderID buy_order_id sellOrderID sell_order_id qty quantity prc price",
    orders.OrderInfo: "orderIDOrig previous_id orderIDIni initial_id prc price ppd delta_price "
    "initialQty initial_quantity qty quantity hiddenQty hidden_quantity displayQty peak_quantity",
    positions.OrderTotals: "tbQty bid_quantity taQty ask_quantity netPos net_position "
    "bestBid best_bid bestAsk best_ask totalNet net_traded lPrc last_price lQty last_quantity",
    positions.TradeTotals: "tbVol bought_value taVol sold_value netVol net_value "
    "avgBPrc average_buy_price avgAPrc average_sell_price avgPrc average_price",
    positions.UnitPosition: "imPos starting_position totalNet net_offered mtbQty bought "
    "mtaQty sold poMin min_power poMax max_power",
}


@pytest.mark.parametrize("model", MEANINGS, ids=lambda model: model.__name__)
def test_each_number_is_under_the_name_that_the_guides_table_explains(model):
    words = MEANINGS[model].split()
    needed = {"product": "P", "zone": "Z", "type": "C", "validOl": True, "tradeID": 1, "orderID": 1}
    needed |= {"contractID": 1, "orderBookRevisionNo": 1, "contractRevisionNo": 1}
    read = model.model_validate(needed | {key: n for n, key in enumerate(words[::2], 10)})
    assert [getattr(read, name) for name in words[1::2]] == list(range(10, 10 + len(words) // 2))
