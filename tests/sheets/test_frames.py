"""pandas and polars frames, and their records."""

import io
from datetime import UTC, date, datetime
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pytest

import xmltools
from xmltools.sandbox.mibgas import Sandbox

FIELDS = "FlowDate UnitId Interval Qty Price"
COLUMNS = {
    "flow_date": [date(2027, 6, 5)] * 2,
    "zone": ["SUD"] * 2,
    "unit": ["UP_7", None],
    "hour": [10.0, 11.0],
    "side": ["sell"] * 2,
    "quantity": [0.1 + 0.2, 4.0],
    "price": [98.4, -0.01],
}
SENT = ["2027-06-05 UP_7 10 0,3 98,4", "2027-06-05 - 11 4 -0,01"]
ROW = {name: values[0] for name, values in COLUMNS.items()}


def saved(write):
    write(buffer := io.BytesIO())
    return buffer.getvalue()


FORMS = {
    "pandas": lambda frame: frame,
    "records": lambda frame: frame.to_dict("records"),
    "nullable types": lambda frame: frame.convert_dtypes(),
    "categories": lambda frame: frame.astype({"unit": "category", "hour": "category"}),
    "timestamps": lambda frame: frame.astype({"flow_date": "datetime64[ns]"}),
    "named index": lambda frame: frame.set_index(["flow_date", "hour"]),
    "other row labels": lambda frame: frame.set_axis([7, 3]),
    "blank times": lambda frame: frame.assign(expiry=pd.NaT, hidden_quantity=np.nan),
    "pandas workbook": lambda frame: saved(lambda file: frame.to_excel(file, index=False)),
    "polars": lambda _: pl.DataFrame(COLUMNS),
    "polars records": lambda _: pl.DataFrame(COLUMNS).to_dicts(),
    "polars workbook": lambda _: saved(pl.DataFrame(COLUMNS).write_excel),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_of_a_frame_gives_the_same_offers(written, form):
    assert written(FORMS[form](pd.DataFrame(COLUMNS)), FIELDS) == SENT


@pytest.mark.parametrize("unit", ["D", "s", "ns"])
def test_numpy_values_are_read(written, unit):
    row = ROW | {
        "flow_date": np.datetime64("2027-06-05", unit),
        "unit": np.str_("UP_7"),
        "hour": np.int8(10),
        "quantity": np.float32(2.5),
        "price": np.float64(98.4),
        "expiry": np.datetime64("NaT", unit),
    }
    assert written([row], FIELDS) == ["2027-06-05 UP_7 10 2,5 98,4"]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"price": 100 / 3}, "at most 3 decimals"),
        ({"price": np.float32(98.4)}, "at most 3 decimals"),
        ({"price": np.nan}, "price: is blank"),
        ({"price": pd.NA}, "price: is blank"),
        ({"price": np.inf}, "more than the 15 digits"),
        ({"hour": 10.5}, '"10.5" is not a whole number'),
        ({"hour": np.True_}, "not bool"),
        ({"hour": np.timedelta64(10_000, "ns")}, "not timedelta"),
        ({"flow_date": np.datetime64("2027-06-05T00:00:00.000000001")}, "whole microseconds"),
        ({"flow_date": pd.Timestamp("2027-06-05T00:00:00.000000001")}, "than a microsecond"),
        ({"delivery_start": pd.Timestamp("2027-06-05 09:00")}, "has no time zone"),
    ],
)
def test_nothing_is_rounded_or_guessed(refused, change, words):
    (finding,) = refused([ROW | change])
    assert words in finding


def test_the_hour_that_autumn_repeats_is_told_apart_in_both_libraries(written):
    starts = [datetime(2027, 10, 31, hour, tzinfo=UTC) for hour in (0, 1)]
    index = pd.DatetimeIndex(starts, name="delivery_start").tz_convert("Europe/Rome")
    local = pl.Series(starts).dt.convert_time_zone("Europe/Rome")
    for frame in (
        pd.DataFrame({"UP_7": [5.5, -2]}, index),
        pl.DataFrame({"delivery_start": local, "UP_7": [5.5, -2.0]}),
    ):
        options = {"kind": "lts-program", "resolution": "hour", "positive": "injection"}
        assert written(frame, "Interval Direction Qty", **options) == ["3 I 5,5", "4 W 2"]


def test_two_columns_of_one_name_are_refused(refused):
    frame = pd.DataFrame(COLUMNS)
    assert "means the same as" in refused(pd.concat([frame, frame["price"]], axis=1))[0]


def test_a_float_as_an_argument_is_still_refused(build):
    with pytest.raises(ValueError, match="is a float"):
        build([ROW], values={"price": 98.4})


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])
def test_umm_submit_takes_a_frame(frame, samples, tmp_path):
    rows = pd.read_csv(samples / "sheets/umm-other.csv").to_dict("records")
    with Sandbox(tmp_path) as sandbox, sandbox.client() as gas:
        gas.umm.submit(frame([rows[0] | {"version": 1.0}]))
    assert [(umm.thread, umm.version) for umm in sandbox.umms] == [("AVISO-2027-002", 1)]


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])
def test_omie_submit_takes_a_frame(frame, omie_sandbox):
    row = {"client_order_id": "a", "unit": "RETAIL1", "side": "buy", "contract_id": 1005.0}
    with omie_sandbox.client() as client:
        client.submit(frame([row | {"quantity": 0.1 + 0.2, "price": 40.1}]))
        (order,) = client.orders()
    assert (order.quantity, order.price) == (Decimal("0.3"), Decimal("40.1"))


def test_a_lazy_frame_is_told_to_collect(build):
    with pytest.raises(xmltools.UsageError, match=r"LazyFrame has no rows yet; call its collect"):
        build(pl.LazyFrame([ROW]))


def test_a_period_is_named_and_its_advice_works(refused, written):
    days = pd.PeriodIndex(["2027-06-05"], freq="D", name="flow_date")
    frame = pd.DataFrame([ROW]).drop(columns="flow_date").set_index(days)
    (finding,) = refused(frame)
    assert "flow_date: 2027-06-05 is a pandas Period" in finding
    assert written(frame.to_timestamp(), "FlowDate") == ["2027-06-05"]
