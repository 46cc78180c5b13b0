import json
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal

import pytest

import xmltools
from tests.omie.support import order
from xmltools import omie, periods
from xmltools.omie.live.trade_history import open_history

HOUR, QUARTER = timedelta(hours=1), timedelta(minutes=15)
START = datetime(2027, 10, 31, tzinfo=UTC)


def fill(number, start=START, length=HOUR, side=omie.Side.SELL, mw="2.5", price="61.41"):
    period = {"delivery_start": start, "delivery_end": start + length}
    return omie.Fill(number, 1, START, Decimal(mw), Decimal(price), side, "WIND7", **period)


def position(*fills):
    return omie.Position(omie.TradeHistory(fills, (), is_current=True))


def test_an_hour_is_spread_over_its_quarters_and_a_cancelled_trade_is_left_out():
    purchase = fill(2, START + QUARTER, QUARTER, omie.Side.BUY, "4", "-10")
    found = position(fill(1), purchase, replace(fill(3), cancelled=START))
    figures = [[row[name] for name in list(row)[-4:]] for row in xmltools.rows(found)]
    alone = list(map(Decimal, ("0", "0.625", "0.625", "38.38125")))
    both = list(map(Decimal, ("1", "0.625", "-0.375", "48.38125")))
    assert (figures, found.is_complete) == ([alone, both, alone, alone], True)


@pytest.mark.parametrize(("day", "hours"), [(date(2027, 3, 28), 23), (date(2027, 10, 31), 25)])
def test_a_day_on_which_the_clocks_change_has_all_its_quarters(tmp_path, day, hours):
    first = periods.day_start(day, periods.MADRID).astimezone(UTC)
    with open_history(tmp_path / "trades.sqlite", "CN=A", "BRISA") as history:
        history.save([fill(n + 2, first + n * HOUR) for n in range(-1, 26)], {}, [])
        rows = omie.Position(history.of_days(day, day, START)).quarters
    assert [row.delivery_start for row in rows] == [first + n * QUARTER for n in range(hours * 4)]
    assert {row.net_mwh for row in rows} == {Decimal("0.625")}


@pytest.mark.parametrize("name", ["side", "delivery_start", "delivery_end", "unit"])
def test_a_trade_that_is_not_fully_known_is_never_summed_as_zero(name):
    found = position(fill(1), replace(fill(2), **{name: None}))
    assert not found.is_complete
    assert any(row.net_mwh is None or row.unit is None for row in found.quarters)


def test_the_command_shows_the_position_and_exits_with_4_for_a_gap(omie_sandbox, run):
    with omie_sandbox.client() as client:
        client.place(order(quantity="2.5", price=52))
    command = "--config", omie_sandbox.config, "omie", "position", "--from", "-2"
    result = run(*command, "--format", "json")
    (row,) = json.loads(result.stdout)
    assert (row["kind"], row["unit"]) == ("omie-position", "RETAIL1")
    assert (Decimal(row["net_mwh"]), Decimal(row["eur"])) == (Decimal("-0.625"), Decimal("-32.5"))
    assert (result.exit_code, "history-gap" in result.stderr) == (4, True)
