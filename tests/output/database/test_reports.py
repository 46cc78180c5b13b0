"""`position`, `reconcile` and OMIE's trades: what a run replaces, and what stays."""

import shutil
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from pathlib import Path

import pytest

import xmltools
from tests.gme.lts.desk import DAY, EVENING, change, exchange, offer, program, reply, request
from tests.mibgas.settlement.specimens import day, results, session, trade
from tests.output.database.stored import dump, lines
from xmltools.omie import Fill, Side

NEXT_DAY = "2027-06-06"
APRIL = datetime(2027, 4, 1, tzinfo=UTC)


def load_position(database, folder=".", at=EVENING, **more):
    return xmltools.load(xmltools.position(folder, at=at, **more), database)


def rewrite(folder, old, new):
    for path in Path(folder).glob("*.xml"):
        path.write_text(path.read_text().replace(old, new))


def standing(database):
    return lines(database, "lts_standing", "operator flow_date offer_id")


def test_a_revoked_offer_goes_even_if_it_was_the_last(run, database):
    exchange("1", 0, (offer(1), 11))
    command = ("position", ".", "--at", EVENING.isoformat(), "--into", database)
    assert (run(*command).exit_code, standing(database)) == (0, [f"OE1 {DAY} 11"])
    assert "no row changed" in run(*command).stderr
    exchange("2", 5, (change(11, "Revoke"), "A"))
    result = run(*command)
    assert (result.exit_code, result.stdout, standing(database)) == (0, "", [])


def test_other_operators_days_and_kinds_stay(database):
    exchange("a/1", 0, (offer(1), 11))
    exchange("b/1", 1, (offer(1, day=NEXT_DAY), 12))
    exchange("c/1", 2, (offer(1), 13))
    rewrite("c", "OE1", "OE2")
    exchange("d/1", 3, (program(1, 5), "A"))
    for folder in "abcd":
        load_position(database, folder)
    assert standing(database) == [f"OE1 {DAY} 11", f"OE1 {NEXT_DAY} 12", f"OE2 {DAY} 13"]


def test_days_outside_from_and_to_stay(database):
    exchange("1", 0, (offer(1), 11), (offer(1, day=NEXT_DAY), 12))
    load_position(database)
    exchange("2", 5, (change(11, "Revoke"), "A"), (change(12, "Revoke"), "A"))
    load_position(database, first=date.fromisoformat(NEXT_DAY))
    assert standing(database) == [f"OE1 {DAY} 11"]


@pytest.mark.parametrize(
    ("command", "table"), [("position", "standing"), ("reconcile", "offer")], ids=str
)
def test_offers_in_doubt_are_loaded_with_exit_4_and_replaced_when_answered(
    run, database, command, table
):
    request("1.xml", 0, offer(1), offer(1))
    arguments = (command, ".", "--at", EVENING.isoformat(), "--into", database)
    assert run(*arguments).exit_code == 4
    assert lines(database, f"lts_{table}", "offer_id") == ["-", "-"]
    reply("1.ack.xml", 1, "Offer", 11, 12)
    assert run(*arguments).exit_code == 0
    assert lines(database, f"lts_{table}", "offer_id") == ["11", "12"]


def test_a_request_that_never_went_up_goes(database):
    request("1.xml", 0, offer(1))
    xmltools.load(xmltools.reconcile("."), database)
    load_position(database)
    xmltools.resolve("1.xml", "not-uploaded")
    xmltools.load(xmltools.reconcile("."), database)
    load_position(database)
    assert dump(database)["lts_standing"] == dump(database)["lts_offer"] == []


def test_rows_without_a_day_do_not_count_again_once_they_have_one(database):
    exchange("2", 5, (change(11, "Edit", Qty=3), "A"))
    for _ in range(2):
        xmltools.load(xmltools.reconcile("."), database)
        load_position(database)
        exchange("1", 0, (offer(1), 11))
    assert lines(database, "lts_change", "offer_id quantity") == ["11 3"]
    assert standing(database) == [f"OE1 {DAY} 11"]


def test_a_balance_is_replaced_and_outlives_its_programs(database):
    units = {"UP_A": {"zone": "SUD"}}
    deal = {"flow_date": DAY, "zone": "SUD", "quarter": 1, "side": "sell", "price": 90}
    exchange("a/1", 0, (program(1, 5), "A"))
    exchange("b/1", 1, (program(1, 5, day=NEXT_DAY), "A"))
    for folder, quantity in (("a", 2), ("a", 4), ("b", 4)):
        loaded = load_position(
            database, folder, trades=[deal | {"quantity": quantity}], units=units
        )
    assert lines(database, "lts_balance", "flow_date open") == [f"{DAY} 1", f"{NEXT_DAY} 5"]
    assert f"lts-balance of {DAY} stays as it was loaded" in loaded.summary


def test_read_and_reconcile_do_not_share_a_table(run, database):
    exchange("1", 0, (offer(1), 11))
    run("read", ".", "--into", database)
    before = dump(database)
    result = run("reconcile", ".", "--into", database)
    assert (result.exit_code, dump(database)) == (2, before)
    assert "lts_offer is filled by `read`" in result.stderr


def test_a_part_of_a_month_does_not_replace_the_month(database, samples):
    folder = samples / "mte"
    load_position(database, folder)
    before = dump(database)
    assert before["mte_position"]
    loaded = load_position(database, folder, first=date(2027, 10, 15))
    assert dump(database) == before
    assert "of mte-position not loaded" in loaded.summary


def test_mte_offers_and_delivery_days_are_loaded_without_their_codes(database, samples):
    for _ in range(2):
        xmltools.load(xmltools.reconcile(samples / "mte"), database)
    stored = dump(database)
    assert len(stored["mte_otc"]) == 2
    assert stored["mte_delivery_check"]
    assert "sample-code" not in repr(stored)


def gas(database):
    return lines(database, "mibgas_position", "gas_day net_mwh")


def test_a_gas_day_goes_with_its_only_trade_though_the_old_version_is_gone(database):
    session(0, trade(1, "S", 10, 30, 1), trade(2, "S", 20, 30, 9))
    load_position(database, "gas", APRIL)
    shutil.rmtree("gas")
    session(0, trade(1, "S", 10, 30, 1), version=2)
    load_position(database, "gas", APRIL)
    assert gas(database) == [f"{day(1)} 10"]


@pytest.mark.parametrize("offsets", [(0, 7), (7, 0)], ids=str)
def test_the_gas_days_and_checks_of_other_sessions_stay(database, offsets):
    for offset in offsets:
        session(offset, trade(offset + 1, "S", 10, 30, offset + 1))
        load_position(database, "gas", APRIL)
        xmltools.load(xmltools.reconcile("gas", at=APRIL), database)
        shutil.rmtree("gas")
    assert gas(database) == [f"{day(1)} 10", f"{day(8)} 10"]
    checks = lines(database, "mibgas_check", "check first_day")
    assert {f"trades {day(0)}", f"trades {day(7)}"} <= set(checks)


def test_agents_are_replaced_apart_unless_they_were_loaded_together(database):
    for agent, quantity in (("AGE2", 20), ("AGE3", 30)):
        session(0, trade(quantity, "S", quantity, 30, 1, portfolio=agent))
        rewrite("gas", "AGE1", agent)
        load_position(database, Path("gas").rename(agent), APRIL)
    load_position(database, ["AGE2", "AGE3"], APRIL)
    with pytest.raises(xmltools.UsageError, match="AGE2 and AGE3 together"):
        load_position(database, "AGE2", APRIL)
    assert gas(database) == [f"{day(1)} 20", f"{day(1)} 30"]


def test_the_checks_follow_the_folder_as_faults_come_and_go(database):
    deal = trade(1, "S", 10, 30, 1)
    steps = [
        lambda: results("Transaction", 0, [deal]),
        lambda: session(3, trade(2, "S", 10, 30, 4)),
        lambda: results("Annotation", 0, [deal | {"price": 31}]),
        lambda: results("Annotation", 0, [deal], version=2),
        lambda: (session(1), session(2)),
    ]
    for step in steps:
        step()
        result = xmltools.reconcile("gas", at=APRIL + timedelta(days=60))
        xmltools.load(result, database)
        expected = sorted(f"{row['subject']} {row['outcome']}" for row in result.rows)
        assert lines(database, "mibgas_check", "subject outcome") == expected


@pytest.mark.parametrize("step", [1, -1])
def test_a_trade_keeps_what_is_known_of_it_in_any_order(database, step):
    bare = Fill(7, None, None, Decimal(2), Decimal(50))
    sold = replace(bare, side=Side.SELL, unit="U\x00")
    cancelled = replace(sold, cancelled=APRIL)
    with_itself = replace(sold, side=Side.BUY)
    for fill in [bare, sold, cancelled, with_itself][::step]:
        xmltools.load([fill], database)
    assert lines(database, "omie_trades", "trade_id side mwh") == ["7 buy -", "7 sell 0"]
