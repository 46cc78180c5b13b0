import shutil
from datetime import timedelta
from pathlib import Path

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import xmltools
from tests.omie.support import placed, sent, shorten_last_wait
from xmltools import omie
from xmltools.omie.trading.checks import MADRID
from xmltools.omie.trading.sheet import COLUMNS, read_orders
from xmltools.stores.journal import open_journal

ROW = {"client_order_id": "a", "unit": "RETAIL1", "side": "buy", "quantity": 5, "price": 40}
ROWS = [ROW | {"contract_id": 1005}]


def journal(client):
    with open_journal(client._session.journal, read_only=True) as opened:
        return [(entry.reference, entry.state) for entry in opened.entries()]


def test_an_id_is_sent_once_unless_again_is_given(omie_sandbox):
    with omie_sandbox.client() as client:
        (first,) = client.submit(ROWS).outcomes
    with omie_sandbox.client() as client:
        for dry_run in (True, False):
            with pytest.raises(xmltools.InvalidMessage, match=r'already-sent.*"a" was sent'):
                client.submit([ROWS[0] | {"client_order_id": "b"}, *ROWS], dry_run=dry_run)
        assert len(placed(omie_sandbox)) == 1
        (second,) = client.submit(ROWS, again=True).outcomes
        assert first.order_id != second.order_id
        assert journal(client) == [("a", "accepted")] * 2


def test_the_journal_is_written_before_the_order_leaves(omie_sandbox, client, monkeypatch):
    shorten_last_wait(monkeypatch)
    on_arrival = []

    def lose(request):
        if request.type == "NewOrder":
            on_arrival.extend(journal(client))
            omie_sandbox.cut()
        return request.type != "NewOrder"

    omie_sandbox.on_request = lose
    with pytest.raises(xmltools.OutcomeUnknown):
        client.submit(ROWS)
    assert on_arrival == [("a", "unknown")]
    with pytest.raises(xmltools.InvalidMessage, match="outcome: unknown"):
        client.submit(ROWS)


def test_what_never_left_may_be_sent_later(omie_sandbox, client):
    omie_sandbox.refuse("TradeList", 100)
    with pytest.raises(xmltools.ExchangeError):
        client.submit(ROWS)
    client.submit(ROWS)
    assert journal(client) == [("a", "not-sent"), ("a", "accepted")]


@pytest.mark.parametrize("name", ["journal-format-1.sqlite", "journal-format-2.sqlite"])
def test_a_journal_of_each_format_still_guards(client, samples, name):
    shutil.copy(Path(__file__).parents[1] / "data" / name, client._session.journal)
    with pytest.raises(xmltools.InvalidMessage) as caught:
        client.submit(samples / "omie" / "orders.csv")
    assert [(f.rule, f.line) for f in caught.value.findings] == [
        ("already-sent", line) for line in (2, 3, 4, 5)
    ]
    assert client.submit(ROWS).outcomes[0].succeeded
    names = [reference for reference, _ in journal(client)]
    assert names == ["solar-1", "solar-2", "retail-1", "hydro-1", "a"]


def test_a_dry_run_asks_for_the_limit_and_leaves_no_trace(omie_sandbox, client):
    plan = client.submit([ROWS[0] | {"hidden_quantity": 3}], dry_run=True)
    assert (plan.simulation.consumed, plan.outcomes) == (80, ())
    dear = [ROWS[0] | {"client_order_id": n, "price": 250, "quantity": 400} for n in range(41)]
    with pytest.raises(xmltools.InvalidMessage, match="need 1025000 EUR of DEMO's operating limit"):
        client.submit(dear, dry_run=True)
    assert (sent(omie_sandbox, "NewOrder"), client._session.journal.exists()) == ([], False)


def test_a_spanish_sheet_in_local_time_and_a_workbook_give_the_same_order(client, tmp_path):
    # Half a day on, one of the two is never in the hour that autumn repeats.
    contracts = [client.books("ES", number)[0].contract for number in (1005, 1053)]
    contract = next(c for c in contracts if c.delivery_start.astimezone(MADRID).hour != 2)
    start = contract.delivery_start.astimezone(MADRID).replace(tzinfo=None)
    header = ["Referencia", "Unidad", "Tipo", "Cantidad (MW)", "Precio", "Inicio", "Resolución"]
    row = f"007;SOLAR1;venta;2,5;55,25;{start:%d/%m/%Y %H:%M};cuarto"
    (tmp_path / "a.csv").write_text(f"{';'.join(header)}\n{row}\n", encoding="cp1252")
    workbook = openpyxl.Workbook()
    workbook.active.append(header)
    workbook.active.append(["007", "SOLAR1", "V", 2.5, 55.25, start, "QH"])
    workbook.save(tmp_path / "a.xlsx")
    terms = {"unit": "SOLAR1", "side": "sell", "quantity": "2.5", "price": "55.25"}
    period = {"delivery_start": contract.delivery_start, "resolution": "quarter"}
    for name in ("a.csv", "a.xlsx"):
        plan = client.submit(tmp_path / name, dry_run=True)
        assert plan.orders == (omie.Order(client_order_id="007", **terms, **period),)
        assert plan.contracts[0].delivery_end == contract.delivery_start + timedelta(minutes=15)


def test_every_fault_of_a_sheet_comes_at_once_with_its_line(omie_sandbox, client, tmp_path):
    (tmp_path / "a.csv").write_text(
        "client_order_id,unit,side,qty,price,contract_id\n"
        "a,RETAIL1,buy,5.55,40,1005\n"
        "b,RETAIL1,hold,5,40,1005\n"
        "c,RETAIL1,buy,5,,1005\n"
        "a,RETAIL1,buy,5,40,7\n"
        "d,RETAIL1,buy,5,40,\n"
    )
    with pytest.raises(
        xmltools.InvalidMessage, match=r"a\.csv:2: error off-tick: qty: 5"
    ) as caught:
        client.submit(tmp_path / "a.csv")
    assert [(f.line, f.rule) for f in caught.value.findings] == [
        (2, "off-tick"),
        (3, "bad-cell"),
        (4, "blank-cell"),
        (5, "duplicate-id"),
        (5, "unknown-contract"),
        (6, "blank-cell"),
    ]
    assert sent(omie_sandbox, "NewOrder") == []


CELLS = st.text(max_size=6) | st.sampled_from(["", " ", "1e99", "-0", "0001-01-01 00:00", "\u2003"])


@settings(max_examples=100)
@given(st.dictionaries(st.sampled_from([column.name for column in COLUMNS]), CELLS, max_size=2))
def test_a_row_of_junk_is_an_order_or_a_finding_and_never_lost(junk):
    sheet = read_orders([ROWS[0] | junk], xmltools.Settings(), {}, None)
    assert len(sheet.orders) == 1 or any(finding.is_error for finding in sheet.findings)


def test_a_template_that_is_filled_in_is_submitted(client, run):
    assert run("template", "omie-order", "-o", "orders.xlsx").exit_code == 0
    book = openpyxl.load_workbook("orders.xlsx")
    book.active.append(["from-template", "SOLAR1", "sell", 1.5, 60, 1005])
    book.save("orders.xlsx")
    assert [outcome.status for outcome in client.submit("orders.xlsx").outcomes] == ["active"]
    assert "client_order_id*" in run("describe", "omie-order").stdout


def test_what_a_colleague_has_in_the_market_is_not_submitted_again(omie_sandbox, client):
    row = {"client_order_id": "a", "unit": "RETAIL1", "side": "buy", "quantity": 1, "price": 40}
    client.submit([row | {"contract_id": 1005, "zone": "ES"}])
    with omie_sandbox.client("TRADER2") as colleague:
        with pytest.raises(xmltools.InvalidMessage, match="is in the market already"):
            colleague.submit([row | {"contract_id": 1005}])
        assert colleague.submit([row | {"contract_id": 1006}]).outcomes[0].succeeded


@pytest.mark.parametrize(
    "call",
    [
        lambda client: client.cancel([7]),
        lambda client: client.place(None),
        lambda client: client.books(1005),
        lambda client: client.books("ES", "1005"),
        lambda client: client.modify(7, price=""),
    ],
)
def test_an_argument_of_the_wrong_sort_is_wrong_usage(client, call):
    with pytest.raises(xmltools.UsageError):
        call(client)


def test_a_linked_dry_run_says_that_its_orders_are_fok(omie_sandbox, client):
    client.submit([ROWS[0] | {"execution": "fok"}], basket="linked", dry_run=True)
    assert b'"execCondition":"FOK"' in sent(omie_sandbox, "OpLimitSimul")[0].body


@pytest.mark.parametrize("library", ["pandas", "polars"])
def test_a_data_frame_is_submitted(client, library):
    frame = pytest.importorskip(library).DataFrame([ROWS[0] | {"price": 40.1}])
    (outcome,) = client.submit(frame).outcomes
    assert (outcome.status, str(outcome.order.price)) == ("active", "40.1")
