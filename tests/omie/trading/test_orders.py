import base64
import hashlib
import json
from decimal import Decimal

import pytest
from cryptography import x509

import xmltools
from tests.omie.support import catch_up, message, order, placed, private, sent, with_rules
from xmltools import omie
from xmltools.sandbox.omie import scenario


def decoded(part):
    return base64.urlsafe_b64decode(part + "==")


def payloads(sandbox, kind):
    parts = (json.loads(request.body)["jws"].split(".")[1] for request in sent(sandbox, kind))
    return [json.loads(decoded(part), parse_float=Decimal) for part in parts]


def summary(outcomes):
    return [(outcome.status, outcome.filled) for outcome in outcomes]


def test_the_signature_holds_by_plain_arithmetic(omie_sandbox, client):
    client.place(order(notes="año €"))
    (wrapper,) = [json.loads(request.body) for request in sent(omie_sandbox, "NewOrder")]
    header, payload, signature = wrapper.pop("jws").split(".")
    facts = json.loads(decoded(header))
    certificate = x509.load_der_x509_certificate(base64.b64decode(facts.pop("x5c")[0]))
    assert (wrapper, facts) == ({}, {"alg": "RS256"})
    assert certificate == omie_sandbox.identities["TRADER1"].certificate
    key = certificate.public_key().public_numbers()
    block = pow(int.from_bytes(decoded(signature)), key.e, key.n).to_bytes(256)
    sha256 = bytes.fromhex("3031300d060960864801650304020105000420")
    digest = hashlib.sha256(f"{header}.{payload}".encode()).digest()
    assert block == b"\0\1" + b"\xff" * 202 + b"\0" + sha256 + digest
    assert client.orders()[0].notes == "año €"


def test_requests_have_the_fields_of_the_guides_tables(omie_sandbox, client):
    expiry = client.books("ES", 1004)[0].contract.trading_end
    iceberg = order(price="40.10", hidden_quantity="7.5", delta_price="-0.5", expiry=expiry)
    first, _, _ = client.place([iceberg, order(), order(execution="ioc")])
    client.modify(first, price=41)
    omie_sandbox.hibernate()
    catch_up(omie_sandbox, client)
    client.activate(first)
    client.cancel(first)
    (new,), (modify,) = payloads(omie_sandbox, "NewOrder"), payloads(omie_sandbox, "ModifyOrder")
    place = {"agentID", "zone", "contractID"}
    terms = place | {"unit", "type", "prc", "qty", "message", "clientOrderID"}
    rest, xbid = {"tQty", "ppd", "validity"}, {"ordrIdXBID", "revisionNumberXBID"}
    assert new.keys() == {"orders", "complexCondition"}
    assert list(map(set, new["orders"])) == [terms | rest, terms, terms | {"executionCondition"}]
    entry = new["orders"][0]
    assert (entry["prc"], entry["qty"], entry["tQty"]) == (Decimal("40.1"), 5, Decimal("12.5"))
    assert entry["ppd"] == Decimal("-0.5")
    assert entry["validity"][-10:] in (".000+01:00", ".000+02:00")
    assert modify.keys() == terms | rest | xbid | {"orderID"}
    assert {key: modify[key] for key in entry} == entry | {"prc": 41}
    for kind, more in (("ActivateOrder", set()), ("CancelOrder", {"unit"})):
        assert payloads(omie_sandbox, kind)[0]["orders"][0].keys() == place | xbid | {
            "orderId",
            *more,
        }


def test_each_order_gets_its_real_outcome(client):
    outcomes = client.place(
        [
            order(),
            order(price=52, quantity=4),
            order(price=52, quantity=7, execution="fok"),
            order(price=52, quantity=7, execution="ioc"),
            order(price=52, execution="ioc"),
            order(price=52, quantity=12, contract_id=1006),
        ]
    )
    assert summary(outcomes) == [
        ("active", 0),
        ("filled", 4),
        ("cancelled", 0),
        ("partly-filled", 6),
        ("cancelled", 0),
        ("active", 10),
    ]


def test_an_acknowledged_order_may_still_be_rejected(omie_sandbox):
    costly = order(price=9999, quantity=400, contract_id=1050)
    with omie_sandbox.client(price_band=False) as client:
        first, second = client.place([costly, costly.model_copy(update={"client_order_id": "2"})])
        assert (first.status, second.status, second.succeeded) == ("active", "rejected", False)
        assert second.error.code is omie.ErrorCode.OPERATING_LIMIT_EXCEEDED
        refused = client.place([order(price=1), order(price=100, quantity=400)], basket="valid")
        assert [outcome.error.code for outcome in refused] == [503, 519]
        omie_sandbox.refuse("NewOrder", 112)
        assert [outcome.error.code for outcome in client.place([order(), order()])] == [112, 112]


def test_a_linked_basket_trades_whole_or_not_at_all(client):
    def basket(quantity):
        legs = [order(price=52, quantity=quantity, execution="fok") for _ in range(2)]
        return summary(client.place(legs, basket="linked"))

    assert basket(6) == [("rejected", None)] * 2
    assert basket(5) == [("filled", 5)] * 2


def test_one_fault_keeps_all_from_being_sent(omie_sandbox, client):
    with omie_sandbox.market() as market:
        market.set_state(market.contracts["10YES-REE------0", 1006], "HIBE")
    faulty = [order(price="1.001"), order(unit="X"), order(price=251), order(contract_id=1006)]
    with pytest.raises(xmltools.InvalidMessage) as caught:
        client.place([order(), *faulty])
    assert [(str(f.place), f.rule) for f in caught.value.findings] == [
        ("orders[1].price", "off-tick"),
        ("orders[2].unit", "unknown-unit"),
        ("orders[3].price", "agent-limit"),
        ("orders[4].contract_id", "contract-not-trading"),
    ]
    with pytest.raises(xmltools.InvalidMessage, match="never split"):
        client.place([order() for _ in range(101)], basket="valid")
    assert sent(omie_sandbox, "NewOrder") == []


def test_a_missing_reference_price_is_a_warning(omie_sandbox, client):
    omie_sandbox.refuse("ContractRefPrice", 100)
    with pytest.warns(xmltools.MessageWarning, match="price limit was not checked"):
        assert summary(client.place([order(), order()])) == [("active", 0)] * 2
    assert len(sent(omie_sandbox, "ContractRefPrice")) == 1


def test_no_order_is_refused_on_an_old_reference_price(omie_sandbox, client, monkeypatch):
    client.place(order())
    client.place(order())
    assert len(sent(omie_sandbox, "ContractRefPrice")) == 1
    monkeypatch.setattr(scenario, "REFERENCE_PRICE", Decimal(300))
    assert client.place(order(price=400))[0].succeeded
    with pytest.raises(xmltools.InvalidMessage, match="above the reference price of 300"):
        client.place([order(price=501), order(price=502)])
    assert len(sent(omie_sandbox, "ContractRefPrice")) == 3


def test_a_certificate_that_may_only_look_sends_nothing(omie_sandbox):
    with omie_sandbox.client("VIEWER1") as client:
        with pytest.raises(xmltools.InvalidMessage, match="is read-only"):
            client.place(order())
        assert client.books()


def test_an_order_is_followed_across_its_ids(omie_sandbox, client):
    (first,) = client.place(order(client_order_id="mine", notes="kept"))
    second = client.modify(first.order_id, price="41.5")
    third = client.modify("mine", quantity=3)
    omie_sandbox.hibernate()
    catch_up(omie_sandbox, client)
    (fourth,) = client.activate_all()
    assert len({each.order_id for each in (first, second, third, fourth)}) == 4
    now = fourth.order
    assert (now.initial_id, now.price, now.quantity, now.notes) == (first.order_id, 41.5, 3, "kept")
    assert client.activate("mine")[0].reason == "it is active already"
    assert summary([client.modify(second, price=52)]) == [("filled", 3)]
    with pytest.raises(xmltools.InvalidMessage, match="no open order"):
        client.modify("mine", price=1)


def test_a_new_price_leaves_an_icebergs_size_and_peak_alone(omie_sandbox, client):
    (iceberg,) = client.place(order(price=49, hidden_quantity=10))
    omie_sandbox.rival("sell", 2, 49, 1005)
    catch_up(omie_sandbox, client)
    now = client.modify(iceberg, price=47).order
    assert (now.quantity, now.hidden_quantity) == (5, 8)


def test_a_modification_and_an_activation_pass_the_checks_too(omie_sandbox, client):
    (outcome,) = client.place(order())
    with pytest.raises(xmltools.InvalidMessage, match="quantity: error agent-limit"):
        client.modify(outcome, quantity=401)
    omie_sandbox.hibernate()
    with omie_sandbox.market() as market:
        market.set_state(market.contract_of(market.own_orders()[0]), "HIBE")
    catch_up(omie_sandbox, client)
    with pytest.raises(xmltools.InvalidMessage, match="contract-not-trading"):
        client.activate(outcome)


def test_a_name_that_fits_two_orders_cancels_neither(client):
    (first,) = client.place(order())
    client.place(order(client_order_id=str(first.order_id)))
    (outcome,) = client.cancel(str(first.order_id))
    assert (outcome.status, len(client.orders())) == ("not-sent", 2)
    assert summary(client.cancel(first.order_id)) == [("cancelled", 0)]


def test_many_orders_go_in_hundreds_and_the_stop_takes_them_all(omie_sandbox, client):
    units = ("RETAIL1", "HYDRO1")
    orders = [order(unit=units[n % 2], contract_id=1010 + n % 5) for n in range(250)]
    outcomes = client.place(orders)
    assert [o.order.client_order_id for o in outcomes] == [o.client_order_id for o in orders]
    omie_sandbox.hibernate()
    catch_up(omie_sandbox, client)
    assert summary(client.cancel_all()) == [("cancelled", 0)] * 250
    for kind in ("NewOrder", "CancelOrder"):
        assert [len(each["orders"]) for each in payloads(omie_sandbox, kind)] == [100, 100, 50]
    assert {each.status for each in placed(omie_sandbox)} == {"IACT"}


def test_the_stop_catches_an_order_that_trades_under_it(omie_sandbox, client):
    client.place([order(price=50), order(price=49), order()])

    def trade_first(request):
        omie_sandbox.on_request = None
        omie_sandbox.rival("sell", 7, 49, 1005)

    omie_sandbox.on_request = trade_first
    outcomes = client.cancel_all()
    assert summary(outcomes) == [("filled", 5), ("cancelled", 2), ("cancelled", 0)]
    assert [outcome.succeeded for outcome in outcomes] == [False, True, True]
    assert client.orders() == []


@pytest.mark.parametrize(("hidden", "remaining"), [(1, None), (2, 4)])
def test_an_outcome_does_not_guess_what_is_left_of_an_iceberg(hidden, remaining):
    terms = private(action="PEXE", qty=2, hiddenQty=hidden, displayQty=3)
    outcome = omie.Outcome(omie.Status.ACTIVE, True, "a", message("OrderInfo", **terms))
    assert [row["remaining"] for row in xmltools.rows([outcome])] == [remaining]


@pytest.mark.parametrize("field", ["notes", "client_order_id"])
def test_a_garbled_text_is_refused_from_python_and_from_a_sheet(omie_sandbox, client, field):
    garbled = order(**{field: "aÃ±o"})
    with pytest.raises(xmltools.InvalidMessage, match=f"{field}: error garbled-text"):
        client.place(garbled)
    with pytest.raises(xmltools.InvalidMessage) as caught:
        client.submit([garbled.model_dump(exclude_none=True)])
    assert [finding.rule for finding in caught.value.findings] == ["garbled-text"]
    assert sent(omie_sandbox, "NewOrder") == []


def test_garbled_notes_that_omie_has_already_block_no_change_of_the_order(omie_sandbox):
    with with_rules(omie_sandbox, {"garbled-text": "off"}) as client:
        (outcome,) = client.place(order(notes="aÃ±o"))
    omie_sandbox.hibernate()
    with omie_sandbox.client() as client:
        assert client.activate(outcome)[0].succeeded
        assert client.modify(outcome, price=41).succeeded
        with pytest.raises(xmltools.InvalidMessage, match="notes: error garbled-text"):
            client.modify(outcome, notes="mÃ¡s")
