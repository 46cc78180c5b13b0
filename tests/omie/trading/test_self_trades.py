import random
import threading
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal

import pytest

import xmltools
from tests.omie.support import catch_up, garble, order, placed, sent, with_rules
from xmltools import catalog, omie
from xmltools.findings import error, with_levels
from xmltools.omie.trading import sheet
from xmltools.pipeline.quotes import BestQuotes, Quote
from xmltools.sheets.reading import read_sheet
from xmltools.sheets.rules import TITLE

HEADER = "client_order_id,unit,side,quantity,price,contract_id\n"


def sale(**changes):
    return order(**{"unit": "SOLAR1", "side": "sell", "price": 50} | changes)


def refusal(act):
    with pytest.raises(xmltools.InvalidMessage) as raised:
        act()
    (finding,) = [each for each in raised.value.findings if each.is_error]
    return finding


@pytest.mark.parametrize(
    "terms",
    [
        {"price": 50},
        {"price": 51, "execution": "ioc"},
        {"price": 50, "unit": "HYDRO1"},
        {"price": 49, "hidden_quantity": 6, "delta_price": "0.5"},
    ],
)
def test_an_order_that_crosses_a_colleagues_is_refused(omie_sandbox, terms):
    with omie_sandbox.client("TRADER2") as colleague:
        (resting,) = colleague.place(sale())
    with omie_sandbox.client() as client:
        finding = refusal(lambda: client.place(order(**terms)))
    assert (finding.rule, finding.place.field) == ("self-trade", "orders[0].price")
    assert "your own sell at 50 in contract 1005" in finding.message
    assert finding.message.endswith(f"order {resting.order_id}")
    assert len(placed(omie_sandbox)) == 1


def test_the_later_slices_of_a_listed_iceberg_count(omie_sandbox):
    with omie_sandbox.client("TRADER2") as colleague, pytest.warns(xmltools.MessageWarning):
        colleague.place(sale(price=51, hidden_quantity=10, delta_price=-1))
    with omie_sandbox.client() as client:
        assert "sell at 49 " in refusal(lambda: client.place(order(price=49))).message


def test_what_cannot_meet_is_placed(omie_sandbox, client):
    client.place(sale(contract_id=1007))
    omie_sandbox.hibernate()
    catch_up(omie_sandbox, client)
    client.place(sale())
    orders = [order(price="49.99"), *(order(price=51, contract_id=n) for n in (1006, 1007))]
    assert [each.status for each in client.place(orders)] == ["active"] * 3
    immediate = {"contract_id": 1008, "execution": "ioc"}
    outcomes = client.place([sale(price=48, **immediate), order(price=52, **immediate)])
    assert [each.status for each in outcomes] == ["filled"] * 2


def test_a_modification_that_crosses_is_refused_until_the_other_is_gone(omie_sandbox, client):
    resting, bid = client.place([sale(), order(price=49)])
    assert refusal(lambda: client.modify(bid, price=50)).rule == "self-trade"
    assert sent(omie_sandbox, "ModifyOrder") == []
    client.cancel(resting)
    assert client.modify(bid, price=50).status == "active"


def test_an_activation_is_checked_against_the_active_and_the_other_activated(omie_sandbox, client):
    (resting,) = client.place(sale())
    omie_sandbox.hibernate()
    catch_up(omie_sandbox, client)
    client.place(order(price=51))
    assert refusal(lambda: client.activate(resting)).rule == "self-trade"
    omie_sandbox.hibernate()
    catch_up(omie_sandbox, client)
    assert refusal(client.activate_all).message.endswith(f"(order {resting.order_id})")
    assert sent(omie_sandbox, "ActivateOrder") == []


@pytest.mark.parametrize("dry_run", [True, False])
def test_two_rows_of_one_sheet_must_not_cross(omie_sandbox, client, tmp_path, dry_run):
    path = tmp_path / "orders.csv"
    path.write_text(f"{HEADER}a,SOLAR1,sell,1,50,1005\nb,RETAIL1,buy,1,51,1005\n")
    finding = refusal(lambda: client.submit(path, dry_run=dry_run, again=True))
    assert (finding.rule, finding.line) == ("self-trade", 3)
    assert finding.message.endswith("being sent too (line 2)")
    assert placed(omie_sandbox) == []
    assert client.place(order(price=51))[0].status == "active"


def test_an_order_that_another_thread_is_sending_counts(omie_sandbox, client):
    client.place(order())
    has_arrived, may_go_on = threading.Event(), threading.Event()

    def hold(request):
        if request.type == "NewOrder":
            has_arrived.set()
            may_go_on.wait(30)

    omie_sandbox.on_request = hold
    with ThreadPoolExecutor() as pool:
        first = pool.submit(client.place, sale())
        assert has_arrived.wait(30)
        try:
            assert refusal(lambda: client.place(order(price=50))).rule == "self-trade"
        finally:
            may_go_on.set()
    assert first.result()[0].status == "active"


def test_the_best_quotes_find_a_crossing_whenever_there_is_one():
    rng = random.Random(4)
    for _ in range(300):
        best, earlier = BestQuotes(), []
        for _ in range(6):
            side, price = rng.choice(list(omie.Side)), Decimal(rng.randint(-3, 3))
            new = Quote(rng.randint(1, 2), side, price, rng.random() < 0.7, "")
            sign = 1 if side == "buy" else -1
            crossed = [
                old
                for old in earlier
                if (old.product == new.product and old.side != side)
                and (old.rests or new.rests)
                and sign * (price - old.price) >= 0
            ]
            assert best.crossed_by(new) in (crossed or [None])
            best.add(new)
            earlier.append(new)


def test_an_unreadable_order_holds_back_its_own_contract_only(omie_sandbox, monkeypatch):
    with omie_sandbox.client() as client:
        garble(monkeypatch, client.place(sale())[0], prc="x")
    with omie_sandbox.client() as client:
        assert refusal(lambda: client.place(order())).rule == "unchecked-order"
        assert client.place(order(contract_id=1006))[0].succeeded
    with with_rules(omie_sandbox, {"unchecked-order": "off"}) as client:
        assert client.place(order())[0].succeeded


def test_a_row_is_held_back_while_a_similar_order_has_no_known_name(omie_sandbox):
    row = order(client_order_id="a").model_dump(exclude_none=True)
    with omie_sandbox.client("TRADER2") as colleague:
        colleague.submit([row])
    omie_sandbox.refuse("OrderInfo", 100)
    with omie_sandbox.client() as client:
        assert refusal(lambda: client.submit([row])).rule == "unchecked-order"
    omie_sandbox.refuse("OrderInfo", 100)
    with with_rules(omie_sandbox, {"unchecked-order": "warning"}) as client:
        assert client.submit([row]).outcomes[0].succeeded


def test_rules_lower_a_self_trade_on_the_command_line(omie_sandbox, run, tmp_path):
    path, config = tmp_path / "orders.csv", omie_sandbox.folder / "lowered.toml"
    path.write_text(f"{HEADER}a,SOLAR1,sell,1,50,1005\nb,RETAIL1,buy,1,51,1005\n")
    command = "omie", "--env", "sandbox", "submit", path
    refused = run("--config", omie_sandbox.config, *command)
    assert (refused.exit_code, "error self-trade" in refused.stderr) == (1, True)
    config.write_text(f'{omie_sandbox.config.read_text()}[rules]\nself-trade = "warning"\n')
    lowered = run("--config", config, *command)
    assert (lowered.exit_code, "warning self-trade" in lowered.stderr) == (0, True)


@pytest.mark.parametrize(
    ("name", "terms"), [("unknown-unit", {"unit": "NONE"}), ("quantity-limit", {"quantity": 10})]
)
def test_a_rule_lowered_for_another_market_still_guards_an_order(omie_sandbox, name, terms):
    list(catalog.rule_names())  # This loads the rules of every market.
    with with_rules(omie_sandbox, {name: "off"}, limits={"max_quantity": 9}) as client:
        assert refusal(lambda: client.place([order(), order(**terms)])).rule == name
    assert placed(omie_sandbox) == []


@pytest.mark.parametrize("loses_the_row", [False, True])
def test_rules_lower_a_sheets_error_unless_a_row_would_be_lost(
    omie_sandbox, monkeypatch, loses_the_row
):
    def read_with_doubt(source, kind, settings, *arguments, **options):
        records = read_sheet(source, kind, settings, *arguments, **options)
        doubt = error(TITLE, "is odd", records.place())
        records.findings += with_levels([doubt], settings.rules)
        if loses_the_row:
            del records.rows[-1]["price"]
        return records

    monkeypatch.setattr(sheet, "read_sheet", read_with_doubt)
    rows = [order().model_dump(exclude_none=True) for _ in range(2)]
    with omie_sandbox.client() as client:
        assert refusal(lambda: client.submit(rows)).rule == "title"
    with with_rules(omie_sandbox, {"title": "warning"}) as client:
        if loses_the_row:
            assert "left out" in refusal(lambda: client.submit(rows)).message
        else:
            assert [each.severity for each in client.submit(rows).findings] == ["warning"]
    assert len(placed(omie_sandbox)) == (0 if loses_the_row else 2)


def test_a_cut_last_row_is_an_error_that_rules_can_lower(omie_sandbox, tmp_path):
    path = tmp_path / "orders.csv"
    path.write_text(
        "client_order_id,unit,side,quantity,contract_id,price,notes\na,SOLAR1,sell,1,1005,5"
    )
    with omie_sandbox.client() as client:
        assert refusal(lambda: client.submit(path)).rule == "short-row"
    with with_rules(omie_sandbox, {"short-row": "warning", "already-sent": "off"}) as client:
        assert client.submit(path).outcomes[0].succeeded
        assert refusal(lambda: client.submit(path)).rule == "already-sent"
