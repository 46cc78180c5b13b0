import gzip
import json
import subprocess
import sys
import tracemalloc
from contextlib import suppress
from decimal import Decimal, localcontext

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import xmltools
from tests.omie.support import SPAIN, message, private
from xmltools import omie
from xmltools.omie import views
from xmltools.omie.messages import amqp_types, wire


def test_the_catalogue_has_all_the_messages():
    assert (len(amqp_types.INQUIRIES), len(amqp_types.MANAGEMENT), len(amqp_types.BROADCASTS)) == (
        18,
        4,
        6,
    )


@given(st.decimals(min_value=-(10**15), max_value=10**15, places=9))
def test_a_number_survives_both_ways_in_any_decimal_context(number):
    with localcontext(prec=3):
        assert message("ContractRefPrice", prcRef=number).price == number


def test_unknown_fields_and_codes_are_kept():
    found = message("PrivateOrder", **private(action="NEW", price=Decimal("1.10"), more={"a": [1]}))
    assert (found.action, found.price) == ("NEW", 40)
    assert found.unknown == {"price": Decimal("1.10"), "more": {"a": [1]}}
    assert views.to_data(found)["unknown"] == {"price": "1.1", "more": {"a": [1]}}
    assert message("ErrorResponse", errorCode=777, errorText="new").reason == "777: new"


def test_other_spellings_are_read():
    assert message("PrivateOrder", **private(action="FEEX", prc="40.5")).action == "filled"
    assert message("ServerStatus", serverStatus="NOOK").server == "down"
    assert message("OpLimitSimul", totalConsumedOI="3").consumed == 3
    assert message("MyOrders", contractsData=[{"contractID": 1, "IPrc": 7}]).contracts[0].last_price
    assert message("ErrorResponse", errorCode="105", orderID="").order_id is None


def test_a_contract_may_come_with_or_without_its_list():
    contract = {"contractID": 1, "zone": SPAIN, "orderBookRevisionNo": 1, "contractRevisionNo": 1}
    bare = message("PublicContract", **contract)
    assert bare == message("PublicContract", contractList=[contract])


def test_an_empty_list_is_empty_but_another_shape_is_refused():
    assert omie.decode("OrderList", b"{}").orders == []
    assert omie.decode("TradeList", b'{"tradeList": null}').trades == ()
    with pytest.raises(xmltools.InvalidMessage, match="orders: error bad-value: is missing"):
        omie.decode("OrderList", b'{"orderList": [1]}')


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        (b'{"prcRef": NaN}', "not a number"),
        (b'{"prcRef": 1e999999999}', "more than 40 digits"),
        (b'{"prcRef": true}', "prcRef: error bad-value"),
        (b'{"prcRef": "1,5"}', "not a number"),
        (b'{"prcRef": 1, "prcRef": 2}', "twice"),
        (b'{"prcRef": 1', "is not JSON"),
        (b"\xff", "not UTF-8"),
        (b"[" * 100_000, "nested"),
        (b'{"more":' * 101 + b"1" + b"}" * 101, "nested"),
        (gzip.compress(b"{}")[:-3], "damaged gzip"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_body_is_refused_with_its_cause(body, expected):
    with pytest.raises(xmltools.InvalidMessage, match=expected):
        omie.decode("ContractRefPrice", body)


def test_a_time_without_an_offset_is_not_guessed():
    with pytest.raises(xmltools.InvalidMessage, match="has no time zone"):
        message("MyTrades", detailsData=[{"cancelTime": "2027-10-31T02:30:00.000"}])
    read = message("PrivateOrder", **private(timestamp="2027-10-31T02:30:00.000"))
    assert (read.time, read.unknown) == (None, {"unread timestamp": "2027-10-31T02:30:00.000"})


def test_a_gzip_bomb_is_refused_before_it_is_unpacked():
    bomb = gzip.compress(b" " * 2**20) * 1000
    tracemalloc.start()
    try:
        with pytest.raises(xmltools.InvalidMessage, match=r"too-large.*max_message_size"):
            wire.Codec(max_size=2**21).decode("MarketInfo", bomb)
        assert tracemalloc.get_traced_memory()[1] < 2**24
    finally:
        tracemalloc.stop()


def names_in(model, seen):
    for field in model.model_fields.values():
        seen.update(field.validation_alias.choices)
    return seen


NAMES = sorted(set().union(*(names_in(m, set()) for m in amqp_types.RECEIVED.values())))
JUNK = st.recursive(
    st.none()
    | st.booleans()
    | st.integers()
    | st.floats()
    | st.text(st.characters(), max_size=8)
    | st.sampled_from(["C", "", "0001-01-01T00:00+23:00", "2027-04-02T10:00Z", "9" * 5000]),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.sampled_from(NAMES), inner),
    max_leaves=8,
)


@settings(max_examples=150)
@given(JUNK, st.sampled_from(sorted(private())), st.binary(max_size=20))
def test_junk_gives_only_our_own_errors(junk, name, noise):
    valid = json.loads(wire.encode(private()))
    for body in (json.dumps(junk).encode(), json.dumps(valid | {name: junk}).encode(), noise):
        for kind in amqp_types.RECEIVED:
            with suppress(xmltools.InvalidMessage):
                assert omie.decode(kind, body) is not None


def test_a_login_hides_its_password():
    login = message("Login", userRabbit="U", passwordRabbit="s3cret", agentID="A")
    assert "s3cret" not in repr(login)


def test_help_the_plugin_and_decoding_do_not_load_pika():
    program = (
        "import sys, xmltools, xmltools.sandbox.omie.fixture\n"
        "assert 'pydantic' not in sys.modules\n"
        "from xmltools.cli import cli\n"
        "cli(['--help'], standalone_mode=False)\n"
        "assert 'xmltools.omie.messages' not in sys.modules\n"
        "xmltools.omie.decode('ContractRefPrice', b'{}')\n"
        "assert not {'pika', 'joserfc'} & set(sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", program], capture_output=True).stderr == b""


def test_every_public_name_exists():
    assert all(getattr(omie, name) for name in omie.__all__)
