"""A sheet of programs against what is nominated: --changes-from and --against."""

from datetime import UTC, date, datetime, timedelta
from pathlib import Path

import pytest

import xmltools
from xmltools.gme import lts

DAY = date(2027, 6, 5)
EVE = datetime(2027, 6, 4, 12, tzinfo=UTC)
FLAT = dict.fromkeys(range(1, 25), 10)


def programs(quantities, **more):
    common = {"flow_date": DAY, "unit": "UP_A", "direction": "injection", "resolution": "hour"}
    return [common | more | {"interval": n, "quantity": mw} for n, mw in quantities.items()]


class Desk:
    """The folders sent and acks, a minute later with each file."""

    def __init__(self):
        self.at = EVE
        Path("sent").mkdir()
        Path("acks").mkdir()

    def send(self, rows, answer="accepted"):
        self.at += timedelta(minutes=1)
        name = f"{self.at:%H%M}"
        batch = xmltools.build("lts-program", rows, f"sent/{name}.xml", operator="OE1", at=self.at)
        (asked,) = batch.messages
        if answer:
            answers = [
                lts.FunctionalAcknowledgement(status=answer, position=n)
                for n in range(1, len(rows) + 1)
            ]
            parties = {"sender": asked.receiver, "receiver": asked.sender}
            reply = asked.model_copy(update={"type": "response", "transactions": answers} | parties)
            xmltools.write(reply, f"acks/{name}.ack.xml")
        return Path(f"sent/{name}.xml")

    def build(self, rows, how="changes_from", **options):
        options = {"at": EVE + timedelta(hours=1), how: ["sent", "acks"]} | options
        return xmltools.build("lts-program", rows, operator="OE1", **options)


@pytest.fixture
def desk(run):
    return Desk()


def written(batch):
    rows = [row for data in batch.documents for row in xmltools.rows(xmltools.read(data))]
    return {row["interval"]: row["quantity"] for row in rows}


def said(batch):
    return [f"{each.rule}: {each.message}" for each in batch.findings]


def wide(quantities, name="day.csv"):
    header = ",".join(f"Hour {n}" for n in quantities)
    values = ",".join(map(str, quantities.values()))
    Path(name).write_text(f"flow_date,unit,direction,{header}\n{DAY},UP_A,I,{values}\n")
    return name


def test_only_the_periods_that_differ_are_written_and_no_gap_is_reported(desk):
    desk.send(programs(FLAT))
    batch = desk.build(programs(FLAT | {3: "10.000", 7: 0, 20: "12.5"}), strict=True)
    assert written(batch) == {7: 0, 20: 12.5}
    assert batch.totals == [{"flow_date": DAY, "direction": "injection", "rows": 2, "mwh": 12.5}]
    assert "of 24 periods: 2 to send, 22 unchanged" in batch.notes
    assert xmltools.validate(batch.documents[0]) == []
    unmarked = xmltools.to_xml(
        batch.messages[0], settings=xmltools.Settings(rules={"program-gap": "off"})
    )
    assert [each.rule for each in xmltools.validate(unmarked)] == ["program-gap"]


def test_with_nothing_nominated_everything_is_written(desk):
    assert written(desk.build(programs(FLAT))) == FLAT


@pytest.mark.parametrize("other", [{"direction": "withdrawal"}, {"unit": "UP_B"}])
def test_another_direction_or_unit_is_a_change(desk, other):
    desk.send(programs(FLAT))
    assert written(desk.build(programs({5: 10}, **other))) == {5: 10}


def test_a_program_may_go_from_10_to_0_and_back(desk):
    desk.send(programs({5: 10}))
    zero = desk.send(programs({5: 0}))
    assert written(desk.build(programs({5: 10}))) == {5: 10}
    assert said(desk.build(programs({5: 10}), "against")) == []
    assert said(desk.build(programs({5: 0}), "against")) == [
        f"already-sent: 0 MW for UP_A in hour 5 was already sent, in {zero}"
    ]


def test_against_follows_the_latest_file_also_without_any_answer(desk):
    desk.send(programs({5: 10}), None)
    desk.send(programs({5: 0}), None)
    found = [len(desk.build(programs({5: mw}), "against").findings) for mw in (10, 0)]
    assert found == [0, 1]


def test_a_rejected_program_does_not_count(desk):
    desk.send(programs({5: 10}))
    desk.send(programs({5: 60}), "rejected")
    assert [written(desk.build(programs({5: mw}))) for mw in (10, 60)] == [{}, {5: 60}]
    assert said(desk.build(programs({5: 60}), "against")) == []


def test_a_period_in_doubt_is_written_whichever_value_the_sheet_has(desk):
    desk.send(programs({5: 10}))
    lost = desk.send(programs({5: 60}), None)
    back, again = (desk.build(programs({5: mw})) for mw in (10, 60))
    assert (written(back), written(again)) == ({5: 10}, {5: 60})
    assert said(back) == said(again)
    assert said(again)[0].startswith(
        f"program-in-doubt: 1 period will be sent, changed or not, because the outcome of {lost}"
    )


def test_hours_and_quarters_are_compared_with_each_other(desk):
    desk.send(programs(FLAT))
    quarters = dict.fromkeys(range(1, 97), 10) | {70: 4}
    assert written(desk.build(programs(quarters, resolution="quarter"))) == {70: 4}
    desk.send(programs({70: 4}, resolution="quarter"))
    assert written(desk.build(programs(FLAT))) == {18: 10}


@pytest.mark.parametrize(
    ("injected", "withdrawn", "kept"),
    [(10, 0, "injection 10"), (0, 4, "withdrawal 4"), (0, 0, "withdrawal 0")],
)
def test_of_both_directions_the_one_with_0_is_left_out(desk, injected, withdrawn, kept):
    rows = programs({5: injected}) + programs({5: withdrawn}, direction="withdrawal")
    batch = desk.build(rows)
    assert [f"{each.direction} {each.quantity}" for each in batch.messages[0].transactions] == [
        kept
    ]
    assert "1 program of 0 left out" in batch.summary


@pytest.mark.parametrize(
    "withdrawn",
    [
        programs({5: 4}, direction="withdrawal"),
        programs({18: 4}, direction="withdrawal", resolution="quarter"),
    ],
)
def test_both_directions_are_refused_unless_one_can_be_left_out(desk, withdrawn):
    # The 0 of a whole hour says more than a withdrawal in one of its quarters.
    injected = programs({5: 10 if withdrawn[0]["resolution"] == "hour" else 0})
    with pytest.raises(xmltools.InvalidMessage, match="error both-directions"):
        desk.build(injected + withdrawn)


def test_a_change_to_a_period_that_has_started_is_counted_and_is_not_written(desk):
    desk.send(programs(FLAT))
    batch = desk.build(programs(FLAT | {10: 1, 11: 2}), at=lts.Interval.hour(10).start(DAY))
    assert written(batch) == {11: 2}
    assert said(batch) == []
    note = "of 24 periods: 1 to send, 22 unchanged, 1 left out because the start has passed"
    assert note in batch.notes


@pytest.mark.parametrize(("minutes", "sent"), [(59, {11: 2, 12: 3}), (60, {12: 3})])
def test_a_change_after_the_gate_is_left_out(desk, minutes, sent):
    desk.send(programs(FLAT))
    at = lts.Interval.hour(10).start(DAY)
    rows = programs(FLAT | {10: 1, 11: 2, 12: 3})
    batch = desk.build(rows, at=at, lts={"program_gate_minutes": minutes}, strict=True)
    assert written(batch) == sent
    assert f"{3 - len(sent)} left out because the gate has passed" in batch.summary


def test_changes_to_a_day_that_is_over_are_a_warning(desk):
    desk.send(programs(FLAT))
    batch = desk.build(programs(FLAT | {10: 1}), at=EVE + timedelta(days=2))
    assert said(batch) == [
        "period-started: the sheet ends on 5 June 2027, which is over, so no change is written"
    ]


def test_the_programs_that_many_units_keep_are_one_note(desk):
    units = [f"UP_{letter}" for letter in "ABCDE"]
    desk.send([row for unit in units for row in programs(FLAT, unit=unit)])
    batch = desk.build([row for unit in units for row in programs({1: 10}, unit=unit)])
    assert batch.notes[-1].startswith(
        "UP_A, UP_B, UP_C and 2 more units keep their programs in 115 periods"
    )


def test_a_period_that_the_sheet_lacks_is_not_cancelled(desk):
    desk.send(programs(FLAT))
    batch = desk.build(programs(dict.fromkeys(range(1, 22), 10)))
    assert batch.notes[-1].startswith("UP_A keeps its program in 3 periods that the sheet lacks")


def test_the_whole_sheet_is_still_checked(desk):
    desk.send(programs(FLAT))
    with pytest.raises(xmltools.InvalidMessage) as raised:
        desk.build([*programs(FLAT | {2: "x", 25: 1}), *programs({5: 3})])
    rules = [each.rule for each in raised.value.findings]
    assert rules == ["bad-cell", "interval-out-of-day", "program-twice"]


def test_96_columns_on_a_day_of_100_quarters_are_refused(desk):
    header = ",".join(f"QH {n}" for n in range(1, 97))
    sheet = f"flow_date,unit,direction,{header}\n2027-10-31,UP_A,I{',5' * 96}\n".encode()
    for how in ("changes_from", "against"):
        with pytest.raises(xmltools.InvalidMessage, match="error clock-change"):
            desk.build(sheet, how)
    batch = desk.build(sheet, rules={"clock-change": "warning"})
    assert ([each.rule for each in batch.findings], len(written(batch))) == (["clock-change"], 96)


def test_offers_for_24_of_25_hours_are_refused_but_a_part_of_the_whole_day_is_valid(desk):
    common = {"flow_date": "2027-10-31", "zone": "SUD", "side": "sell", "quantity": 1, "price": 9}
    rows = [common | {"hour": hour} for hour in range(1, 26)]
    options = {"operator": "OE1", "at": EVE}
    with pytest.raises(xmltools.InvalidMessage, match=r"error clock-change: .* offers end at 24"):
        xmltools.build("lts-offer", rows[:24], **options)
    assert xmltools.build("lts-offer", rows[17:24], **options).findings == ()
    first, _ = xmltools.build("lts-offer", rows, max_per_file=24, **options).documents
    assert len(xmltools.read(first, strict=True).transactions) == 24


def test_a_file_that_cannot_be_read_stops_changes_from(desk):
    cut = desk.send(programs(FLAT))
    cut.write_bytes(cut.read_bytes()[:-40])
    with pytest.raises(xmltools.InvalidMessage, match="malformed-xml"):
        desk.build(programs(FLAT))


def test_against_points_at_the_cell_of_a_wide_sheet(desk):
    openpyxl = pytest.importorskip("openpyxl")
    desk.send(programs({5: 10}))
    book = openpyxl.Workbook()
    book.active.append(["flow_date", "unit", "direction", *(f"Hour {n}" for n in FLAT)])
    book.active.append([DAY, "UP_A", "I", *FLAT.values()])
    book.save("day.xlsx")
    assert [each.place.cell for each in desk.build("day.xlsx", "against").findings] == ["H2"]


COMMAND = ("build", "lts-program", "--operator", "OE1", "--at", "2027-06-04T18:00")


def test_the_command_takes_several_paths_after_the_option(run, desk):
    desk.send(programs(FLAT))
    result = run(*COMMAND, wide(FLAT | {7: 0}), "--changes-from", "sent", "acks", "-o", "new.xml")
    assert (result.exit_code, "warning" in result.stderr) == (0, False)
    assert [p.interval.number for p in xmltools.read("new.xml", strict=True).transactions] == [7]


def test_the_sheet_may_still_follow_the_option(run, desk):
    desk.send(programs(FLAT))
    result = run(*COMMAND, "--against", "sent", wide(FLAT), "--dry-run")
    assert (result.exit_code, "already-sent" in result.stderr) == (0, True)


def test_with_nothing_to_send_nothing_is_written_and_an_old_output_is_named(run, desk):
    desk.send(programs(FLAT))
    command = (*COMMAND, wide(FLAT), "--changes-from=sent", "acks", "-o", "new.xml", "--force")
    result = run(*command)
    assert (result.exit_code, Path("new.xml").exists()) == (0, False)
    assert result.stderr.endswith("nothing to send, so nothing was written\n")
    Path("new.xml").write_text("old")
    assert "note: new.xml is from an earlier run" in run(*command).stderr


def test_against_may_be_a_setting_which_an_argument_replaces(run, desk):
    desk.send(programs({5: 10}))
    Path("xmltools.toml").write_text('against = ["sent", "acks"]\n')
    assert "already-sent" in run(*COMMAND, wide(FLAT), "--dry-run").stderr
    settings = xmltools.Settings.load("xmltools.toml")
    assert said(desk.build(programs({5: 10}), "against", against=[], settings=settings)) == []
    assert said(desk.build(programs({5: 10}), settings=settings)) == []
    Path("xmltools.toml").write_text('against = ["snet"]\n')
    assert "the setting against names " in run(*COMMAND, "day.csv", "--dry-run").stderr


@pytest.mark.parametrize(
    ("kind", "options", "words"),
    [
        ("lts-offer", {"changes_from": "sent"}, "no row of lts-offer replaces another"),
        ("lts-program", {"changes_from": "sent", "against": "sent"}, "give one of them"),
        ("lts-program", {"changes_from": []}, "names no file or folder"),
        ("lts-program", {"changes_from": "snet"}, "no file matches snet"),
    ],
)
def test_changes_from_is_refused_where_it_means_nothing(desk, kind, options, words):
    with pytest.raises(xmltools.UsageError, match=words):
        xmltools.build(kind, programs(FLAT), operator="OE1", **options)


def test_the_parts_of_a_whole_day_have_no_gaps(run):
    assert run(*COMMAND, wide(FLAT), "--max-per-file", "10", "-o", "parts").exit_code == 0
    assert run("validate", "--strict", "parts").output == "3 files checked: 0 errors, 0 warnings\n"
