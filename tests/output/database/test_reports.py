"""`position`, `reconcile` and OMIE's trades: what a run replaces, and what stays."""

import shutil
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from pathlib import Path

import pytest

import xmltools
from tests.gme.lts.desk import DAY, EVENING, change, exchange, offer, program, reply, request
from tests.mibgas.settlement.specimens import (
    day,
    facturae,
    invoice,
    results,
    save,
    session,
    signed_at,
    trade,
)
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


def move(pattern, folder):
    Path(folder).mkdir(exist_ok=True)
    for path in Path().glob(pattern):
        path.rename(Path(folder, path.name))


def test_a_gas_day_stays_whole_when_a_session_that_traded_for_it_is_moved_away(database):
    session(0, trade(1, "S", 100, 30, 1))
    session(1, trade(2, "S", 5, 30, 1))
    load_position(database, "gas", APRIL)
    move("gas/*0405*", "old")
    session(2, trade(3, "S", 7, 30, 3))
    for folder in ("gas", "old"):
        loaded = load_position(database, folder, APRIL)
        assert gas(database) == [f"{day(1)} 105", f"{day(3)} 7"]
        assert "stays as it was loaded, from files that are missing" in loaded.summary


def test_a_day_with_new_files_and_missing_ones_is_refused_until_forced(run, database):
    session(0, trade(1, "S", 100, 30, 1))
    load_position(database, "gas", APRIL)
    move("gas/*", "old")
    session(1, trade(2, "S", 5, 30, 1))
    command = ("position", "gas", "--at", "2027-04-06T20:00", "--into", database)
    before = dump(database)
    refused = run(*command)
    assert (refused.exit_code, dump(database)) == (2, before)
    assert f"mibgas-position of {day(1)} was loaded from files that are missing" in refused.stderr
    assert (run(*command, "--force").exit_code, gas(database)) == (0, [f"{day(1)} 5"])
    assert "stays as it was" not in run(*command).stderr
    assert (run(*command, "old").exit_code, gas(database)) == (0, [f"{day(1)} 105"])


@pytest.mark.parametrize("folders", ["12", "21", "121"])
def test_a_position_keeps_the_later_version_of_a_session_in_any_order(database, folders):
    session(0, trade(1, "S", 100, 30, 1), trade(2, "S", 20, 30, 9))
    move("gas/*", "1")
    session(0, trade(1, "S", 90, 30, 1), version=2)
    move("gas/*", "2")
    for folder in folders:
        load_position(database, folder, APRIL)
    assert gas(database) == [f"{day(1)} 90"]


def test_a_wrong_invoice_stays_on_the_list_when_its_file_is_moved_away(database):
    for offset in range(7):
        session(offset, trade(offset + 1, "S", 10, 30, offset))
    wrong = save("FVG.xml", signed_at(facturae(invoice("7", "2000"))))
    for _ in range(2):
        xmltools.load(xmltools.reconcile("gas", at=APRIL + timedelta(days=60)), database)
        assert "invoices disagrees" in lines(database, "mibgas_check", "check outcome")
        wrong.unlink(missing_ok=True)


def test_an_invoice_that_was_first_loaded_alone_counts_once_and_may_be_moved_away(database):
    def load_checks():
        xmltools.load(xmltools.reconcile("gas", at=APRIL + timedelta(days=60)), database)
        return lines(database, "mibgas_check", "check first_day outcome")

    path = save("FVG.xml", signed_at(facturae(invoice("7", "2100"))))
    load_checks()
    for offset in range(7):
        session(offset, trade(offset + 1, "S", 10, 30, offset))
    assert [each for each in load_checks() if "invoices" in each] == [f"invoices {day(0)} agrees"]
    path.unlink()
    assert f"invoices {day(0)} agrees" in load_checks()


def test_force_for_a_sheet_does_not_replace_a_day_with_a_part_of_it(run, database):
    exchange("a/1", 0, (program(1, 5), "A"))
    exchange("b/2", 5, (program(2, 7), "A"))
    for folder in (".", "b"):
        result = run("reconcile", folder, "--into", database, "--rejected", "r.csv", "--force")
        assert result.exit_code == 0
    assert lines(database, "lts_program", "interval quantity") == ["1 5", "2 7"]


@pytest.mark.parametrize("folder", ["a", "b"])
def test_a_part_of_a_days_programs_does_not_replace_the_day(database, folder):
    exchange("a/1", 0, (program(1, 5), "A"), (program(2, 5), "A"))
    exchange("b/2", 5, (program(1, 7), "A"))
    for each in (".", folder):
        load_position(database, each)
        xmltools.load(xmltools.reconcile(each), database)
    assert lines(database, "lts_nominated", "interval quantity") == ["1 7", "2 5"]
    assert lines(database, "lts_program", "interval quantity") == ["1 5", "1 7", "2 5"]


def test_a_revoked_offer_does_not_come_back_from_an_old_copy_of_the_folder(database):
    exchange("now/1", 0, (offer(1), 11))
    shutil.copytree("now", "backup")
    exchange("now/2", 5, (change(11, "Revoke"), "A"))
    for folder in ("now", "backup"):
        load_position(database, folder)
    assert standing(database) == []


def test_files_that_were_renamed_or_passed_over_are_not_missing(database):
    exchange("a/1", 0, (offer(1), 11), (offer(1, day=NEXT_DAY), 12))
    exchange("a/2", 1, (change(11, "Edit", Qty=3), "A"))
    exchange("a/3", 2, (program(1, 5), "A"))
    request("a/unanswered.xml", 3, offer(2))
    load_position(database, "a")
    Path("a/unanswered.xml").unlink()
    Path("b").mkdir()
    for path in Path("a").iterdir():
        path.rename(Path("b", f"new-{path.name}"))
    one_day = {"first": date.fromisoformat(DAY), "last": date.fromisoformat(DAY)}
    for more in ({}, one_day, {"kind": "lts-standing"}, one_day | {"kind": "lts-nominated"}):
        assert "stays as it was" not in load_position(database, "b", **more).summary
    assert standing(database) == [f"OE1 {DAY} 11", f"OE1 {NEXT_DAY} 12"]


def test_an_mte_month_is_not_replaced_by_its_later_matches_alone(database, samples):
    text = (samples / "mte/match.xml").read_text()
    Path("later.xml").write_text(text.replace('IdAbbinamento="', 'IdAbbinamento="9'))
    load_position(database, samples / "mte/match.xml")
    with pytest.raises(xmltools.UsageError, match="mte-position of 2027-04 was loaded from"):
        load_position(database, "later.xml")


def test_mte_offers_are_not_replaced_by_later_ones_alone(database, samples):
    for name in ("otc-offers.xml", "ack.xml"):
        shutil.copy(samples / "mte" / name, name)
    xmltools.load(xmltools.reconcile("."), database)
    rewrite(".", 'MessageTime="10:', 'MessageTime="11:')
    with pytest.raises(xmltools.UsageError, match="mte-otc of BL-M-2027-10 and PL-Q-2028-01 was"):
        xmltools.load(xmltools.reconcile("."), database)


@pytest.mark.parametrize("step", [1, -1])
def test_a_trade_keeps_what_is_known_of_it_in_any_order(database, step):
    bare = Fill(7, None, None, Decimal(2), Decimal(50))
    sold = replace(bare, side=Side.SELL, unit="U\x00")
    cancelled = replace(sold, cancelled=APRIL)
    with_itself = replace(sold, side=Side.BUY)
    for fill in [bare, sold, cancelled, with_itself][::step]:
        xmltools.load([fill], database)
    assert lines(database, "omie_trades", "trade_id side mwh") == ["7 buy -", "7 sell 0"]
