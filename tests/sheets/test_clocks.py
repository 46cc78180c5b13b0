"""Periods as clock times, and as hours beside their quarters."""

from datetime import date, time, timedelta

import pandas as pd
import pytest

PROGRAM = {"kind": "lts-program", "values": {"unit": "UP_1", "direction": "injection"}}
PLAIN, SHORT, LONG = "2027-04-03", "2027-03-28", "2027-10-31"
HOURS = {PLAIN: [*range(24)], SHORT: [0, 1, *range(3, 24)], LONG: [0, 1, 2, *range(2, 24)]}


def times(day, shift=0, step=15):
    minutes = [60 * hour + minute + shift for hour in HOURS[day] for minute in range(0, 60, step)]
    return [f"{each // 60:02}:{each % 60:02}" for each in minutes]


def sheet(day, labels, header="date,time,quantity"):
    return header + "\n" + "".join(f"{day},{each},{n}\n" for n, each in enumerate(labels, 1))


@pytest.fixture
def numbered(build):
    """Each period's number, by its quantity."""

    def found(source, **options):
        programs = build(source, **(PROGRAM | options)).messages[0].transactions
        return {int(each.quantity): each.interval.number for each in programs}

    return found


def in_order(count):
    return {number: number for number in range(1, count + 1)}


@pytest.mark.parametrize("day", HOURS)
@pytest.mark.parametrize(("shift", "step"), [(0, 15), (15, 15), (0, 60), (60, 60)])
def test_a_whole_day_of_starts_or_ends_needs_no_option(numbered, day, shift, step):
    labels = times(day, shift, step)
    assert numbered(sheet(day, labels)) == in_order(len(labels))
    quantities = ",".join(map(str, in_order(len(labels))))
    assert numbered(f"date,{','.join(labels)}\n{day},{quantities}\n") == in_order(len(labels))


@pytest.mark.parametrize("day", [SHORT, LONG])
def test_an_end_may_show_the_clock_after_it_changed(numbered, day):
    labels = [*times(day)[1:], "24:00"]
    assert numbered(sheet(day, labels)) == in_order(len(labels))


def test_the_long_day_in_order_needs_no_offsets_in_delivery_start(numbered):
    text = sheet(LONG, times(LONG), "delivery_start,quantity").replace(f"{LONG},", f"{LONG} ")
    assert numbered(text, resolution="quarter") == in_order(100)


@pytest.mark.parametrize(
    "text",
    [
        "Data;Ora;Quantità\n03/04/2027;0.15;1\n03/04/2027;24.00;96\n",
        "Forecast\r\n\r\nDate,Time,Quantity\r\n2027-04-03,00:15:00,1\r\n2027-04-03,24:00:00,96\r\n",
        "date,start time,quantity\n2027-04-03,11:45 PM,96\n2027-04-03,12:00 AM,1\n",
        "date,hour,quarter,quantity\n2027-04-03,1,1,1\n2027-04-03,24,4,96\n",
        "Fecha;Cuarto;Hora;Cantidad\n03/04/2027;1;01;1\n03/04/2027;4;24;96\n",
    ],
)
def test_ordinary_variants_give_the_clean_result(numbered, text):
    assert numbered(text) == {1: 1, 96: 96}


@pytest.mark.parametrize("shown", ["[h]:mm:ss", "h:mm"])
def test_time_cells_may_end_at_24(numbered, workbook, shown):
    day = date(2027, 4, 3)
    rows = [["date", "time", "quantity"], [day, time(0, 15), 1], [day, 1, 96]]
    book = workbook(rows, lambda page: setattr(page["B3"], "number_format", shown))
    assert numbered(book) == {1: 1, 96: 96}


def test_a_frame_may_have_times_or_durations(numbered):
    columns = {"date": PLAIN, "time": [time(0, 15), timedelta(days=1)], "quantity": [1, 96]}
    assert numbered(pd.DataFrame(columns)) == {1: 1, 96: 96}


def test_the_option_says_whether_times_start_or_end(numbered):
    text = sheet(PLAIN, ["10:00", "10:15"])
    assert numbered(text, times="start") == {1: 41, 2: 42}
    assert numbered(text, times="end") == {1: 40, 2: 41}
    assert numbered(sheet(PLAIN, ["23:45", "00:00"]), times="end") == {1: 95, 2: 96}


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        (sheet(PLAIN, ["10:00", "10:15"]), {}, "--times start or --times end"),
        (sheet(PLAIN, [*times(PLAIN)[1:], "00:00"]), {}, "--times start or --times end"),
        (sheet(PLAIN, ["00:00", "00:30"]), {}, "--resolution"),
        (sheet(PLAIN, ["00:00", "00:15", "24:00"]), {}, "write 24:00 beside the day"),
        (sheet(PLAIN, ["00:15", "24:00"]), {"times": "start"}, "starts at 24:00"),
        (sheet(PLAIN, ["00:00", "00:20"]), {}, "starts at 00:20"),
        (sheet(PLAIN, times(PLAIN)), {"timezone": "UTC"}, "use delivery_start"),
        (sheet(PLAIN, ["08:00"], "date,hour,quantity"), {}, "--times start or --times end"),
        (sheet(PLAIN, [1, 2, "08:00"], "date,hour,quantity"), {}, "looks like a clock time"),
        (sheet(LONG, sorted(times(LONG))), {}, "occurs twice"),
        (sheet(LONG, times(PLAIN)), {}, "occurs twice"),
        (sheet(SHORT, times(PLAIN)), {}, "starts at 02:00"),
        (sheet(SHORT, times(PLAIN, 60, 60)), {}, "ends at 03:00"),
        (sheet(PLAIN, ["0,1"], "date,hour,quarter,quantity"), {}, "not an hour from 1"),
        (sheet(PLAIN, ["2,5"], "date,hour,quarter,quantity"), {}, "not 1 to 4"),
    ],
)
def test_a_period_in_doubt_is_refused(refused, text, options, words):
    assert words in "\n".join(refused(text, **PROGRAM, **options))


@pytest.mark.parametrize("other_unit", ["UP_1", "UP_2"])
def test_hours_among_quarters_are_not_read_as_quarters(refused, other_unit):
    rows = [f"{PLAIN},{each},UP_1,8" for each in times(PLAIN, step=60)]
    text = "\n".join(["date,time,unit,quantity", *rows, f"{PLAIN},18:15,{other_unit},1\n"])
    findings = refused(text, kind="lts-program", values={"direction": "injection"}, times="start")
    assert "missing-resolution" in findings[0]
