import json

import pytest

import xmltools
from tests.omie.support import SPAIN, message, private
from xmltools.omie.messages import wire
from xmltools.omie.messages.requests import AboutOrder


def test_names_are_changed_in_both_directions_at_any_depth():
    codec = wire.Codec({"orderID": "id", "orders": "list", "qty": "prc", "prc": "qty"})
    assert codec.encode(AboutOrder(order_id=7)) == '{"id":7}'
    text = codec.encode({"orders": {1005: [private()]}})
    assert json.loads(text)["list"]["1005"][0]["qty"] == 40
    assert codec.decode("OrderList", text.encode()) == message(
        "OrderList", orders={1005: [private()]}
    )
    assert codec.decode("OrderList", b'{"list": null}').orders == []


def test_a_name_is_changed_only_in_the_messages_that_have_our_key():
    body = wire.encode(private(msgUser="kept")).encode()
    assert wire.Codec({"message": "msgUser"}).decode("PrivateOrder", body).notes == "kept"


def test_an_error_is_recognised_under_its_other_name():
    assert wire.Codec({"errorCode": "code"}).decode("UserInfo", b'{"code": 101}').code == 101


@pytest.mark.parametrize(
    ("names", "expected"),
    [({"qtty": "q"}, "did you mean qty"), ({"qty": "prc"}, 'prc and qty cannot both be "prc"')],
)
def test_a_wrong_or_ambiguous_name_is_refused(names, expected):
    with pytest.raises(xmltools.UsageError, match=expected):
        wire.Codec(names)


def test_a_message_with_both_names_is_refused():
    with pytest.raises(xmltools.InvalidMessage, match="has both prcRef and ref"):
        wire.Codec({"prcRef": "ref"}).decode("ContractRefPrice", b'{"prcRef": 1, "ref": 2}')


def test_an_unreadable_optional_value_is_set_aside_and_reported_once(caplog):
    contract = {"contractID": 1, "zone": SPAIN, "orderBookRevisionNo": 1, "contractRevisionNo": 1}
    codec, body = wire.Codec(), wire.encode(contract | {"lastPrc": "n/a", "trend": 1}).encode()
    for _ in range(2):
        (read,) = codec.decode("PublicContract", body).contracts
    assert (read.last_price, read.trend, read.unknown) == (None, 1, {"unread lastPrc": "n/a"})
    assert caplog.messages == ["in PublicContract, lastPrc cannot be read, and is skipped"]
    user = message("UserInfo", agentID="A", certificateID="C", validityEnd="never")
    assert (user.agent, user.valid_until) == ("A", None)


@pytest.mark.parametrize("key", ["prc", "hiddenQty", "orderIDIni", "status"])
def test_a_value_whose_absence_has_a_meaning_is_never_set_aside(key):
    with pytest.raises(xmltools.InvalidMessage, match=key):
        message("PrivateOrder", **private(**{key: [1]}))


def test_an_unreadable_order_does_not_spoil_the_list():
    first = [private(1, prc="4,5", ppd="?"), private(2), {"orderID": 3}, 7]
    read = message("OrderList", orders={1005: first, 1006: [private(4, qty="x"), private(5)]})
    assert [order.order_id for order in read.orders] == [2, 5]
    assert len(read.unknown["unread orders"]) == 4


def test_a_price_change_can_tell_which_reading_of_an_icebergs_quantity_fits():
    def read(quantity, hidden, action="PEXE"):
        parts = {"initialQty": 100, "displayQty": 10, "qty": quantity, "hiddenQty": hidden}
        found = message("PrivateOrder", **private(action=action, **parts))
        return found.remaining, found.filled

    assert read(10, 90) == read(100, 90) == (100, 0)
    assert read(4, 40) == read(44, 40) == (44, 56)
    assert read(8, 5) == (13, None)
