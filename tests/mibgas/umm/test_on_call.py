"""UMMs typed as COLUMN=VALUE, by an operator who may run each command twice."""

from datetime import UTC, datetime, timedelta
from decimal import Decimal

import pytest

import xmltools
from tests.mibgas.specimens import ASSET_EIC, ZONE, outage
from xmltools import mibgas
from xmltools.mibgas.umm import times
from xmltools.periods import MADRID, clock

NORTH = {"balancing_zone": ZONE, "unit": "GWh/d", "technical": 100, "eic": ASSET_EIC}
DESK = {
    "participant": "Gas Ejemplo S.A.",
    "acer_code": "A0000001X.ES",
    "assets": {"Almacén Norte": NORTH},
}
OUTAGE = {
    "thread": "N1",
    "asset": "almacen norte",
    "event_type": "Storage unavailability",
    "unavailability": "unplanned",
    "reason": "Fallo",
    "start": "now",
    "stop": "+6h",
    "unavailable": "40,5",
}
WITH_OWN_ASSET = {name: NORTH[name] for name in ("unit", "technical", "balancing_zone")}
WITHOUT_SETTINGS = [
    f"{name}={value}"
    for name, value in (OUTAGE | NORTH | DESK | {"asset_eic": ASSET_EIC}).items()
    if name not in ("eic", "assets")
]


@pytest.fixture
def desk(sandbox):
    with sandbox.client(**DESK) as client:
        yield client.umm


def submit(desk, **changes):
    return desk.submit(values=OUTAGE | changes)


def refused(rule):
    return pytest.raises(xmltools.InvalidMessage, match=f"^N[12]: error {rule}")


def test_a_first_message_is_filled_from_the_settings_and_worked_out(sandbox, desk):
    submit(desk)
    (umm,) = sandbox.umms
    assert (umm.status, umm.asset, umm.asset_eic) == ("active", "Almacén Norte", ASSET_EIC)
    assert (umm.unavailable, umm.available) == (Decimal("40.5"), Decimal("59.5"))
    assert (umm.start, umm.stop) == (umm.published, umm.published + timedelta(hours=6))


@pytest.mark.parametrize(
    ("now", "typed", "meant"),
    [
        ("2027-03-28T00:30Z", "+6h", "2027-03-28 08:30+02:00"),
        ("2027-10-30T23:30Z", "+6h", "2027-10-31 06:30+01:00"),
        ("2027-10-30T23:30Z", "14:00", "2027-10-31 14:00+01:00"),
        ("2027-10-31T01:30Z", "NOW", "2027-10-31 02:30+01:00"),
        ("2027-10-31T01:30Z", "-1h30m", "2027-10-31 02:00+02:00"),
        ("2027-03-27T12:00Z", "+1d", "2027-03-28 14:00+02:00"),
        ("2027-03-27T12:00Z", "tomorrow 6:00", "2027-03-28 06:00+02:00"),
    ],
)
def test_short_times_follow_madrids_clock(now, typed, meant):
    now = datetime.fromisoformat(now).astimezone(MADRID)
    assert clock(times.read("stop", typed, now, MADRID), MADRID) == meant


@pytest.mark.parametrize(
    ("day", "typed", "cause"),
    [
        ((3, 28), "02:30", "does not exist"),
        ((10, 31), "02:30", "occurs twice"),
        *(
            ((5, 1), text, "is not a time")
            for text in ("+6", "+", "24:00", "14", "+1.5h", "now+1h")
        ),
    ],
)
def test_a_short_time_that_is_not_one_instant_is_refused(day, typed, cause):
    with pytest.raises(xmltools.UsageError, match=f"stop: .*{cause}"):
        times.read("stop", typed, datetime(2027, *day, tzinfo=UTC), MADRID)


def test_a_clock_time_that_may_mean_another_day_must_name_it(sandbox, desk):
    with refused('doubtful-day.*"tomorrow 14:00"'):
        submit(desk, start="10:00", stop="14:00")
    submit(desk, start="10:00", stop="tomorrow 14:00")
    with refused("doubtful-day"):
        desk.update("N1", {"fin": "14:00"})
    with refused("doubtful-day"):
        desk.close("N1", {"stop": "23:00"})
    desk.close("N1", {"stop": "14:00"})
    sandbox.advance(timedelta(hours=4, minutes=10))
    with refused('doubtful-day.*"yesterday 23:50"'):
        submit(desk, thread="N2", start="23:50", stop="+2d")
    stops = [clock(umm.stop, MADRID) for umm in sandbox.umms]
    assert stops == ["2027-04-08 14:00+02:00", "2027-04-07 14:00+02:00"]


def test_a_first_message_is_never_sent_again(sandbox, desk):
    submit(desk)
    sandbox.advance(timedelta(minutes=5))
    assert [umm.version for umm in submit(desk).already] == [1]
    for changes in ({"stop": "+7h"}, {"reason": "Otro"}, {"thread": " N1--", "stop": "+7h"}):
        with refused("thread-exists"):
            submit(desk, **changes)
    sandbox.advance(timedelta(days=1))
    with refused("thread-exists"):
        submit(desk)
    assert len(sandbox.umms) == 1


def test_a_lost_answer_blocks_the_repeat_until_it_is_resolved(sandbox, desk):
    sandbox.drop("after", service="Umm")
    for _ in range(2):
        with pytest.raises(xmltools.OutcomeUnknown):
            submit(desk)
        sandbox.advance(timedelta(minutes=2))
    assert [len(each.unknown) for each in desk.open_threads()] == [1]
    with refused("available-needed"):
        submit(desk, thread="N2")
    desk.resolve("N1", arrived=True)
    assert (submit(desk).umms, len(sandbox.umms)) == ((), 1)


def test_an_update_is_a_repeat_at_first_then_doubtful_then_an_extension(sandbox, desk):
    submit(desk)
    sandbox.advance(timedelta(minutes=5))
    assert desk.update("N1", {"stop": "+6h"}).umms
    desk.update("N1", {"remarks": "Sigue"})
    sandbox.advance(timedelta(minutes=5))
    assert not desk.update("N1", {"stop": "+6h"}).umms
    sandbox.advance(timedelta(minutes=30))
    with refused("possible-repeat"):
        desk.update("N1", {"stop": "+6h"})
    sandbox.advance(timedelta(hours=1))
    assert desk.update("N1", {"stop": "+6h"}).umms
    desk.close("N1", {"stop": "now"})
    sandbox.advance(timedelta(hours=5))
    with refused("possible-repeat"):
        desk.close("N1", {"stop": "now"})
    assert (desk.close("N1").umms, len(sandbox.umms)) == ((), 5)


def test_available_must_be_given_while_another_thread_overlaps(sandbox, desk):
    submit(desk, start="-1h")
    with refused("available-needed: this overlaps N1"):
        submit(desk, thread="N2", asset="Norte", asset_eic=ASSET_EIC, **WITH_OWN_ASSET)
    assert submit(desk, thread="LATER", start="+7h", stop="+9h").umms
    assert "overlaps N1" in submit(desk, thread="N2", available=19).notes[-1]
    with refused("available-needed"):
        desk.update("N2", {"unavailable": 10})
    desk.close("N1")
    assert desk.update("N2", {"unavailable": 10}).umms[0].available == 90
    with pytest.raises(xmltools.UsageError, match="give technical= too"):
        desk.update("N2", {"unavailable": 10000, "unit": "kWh/d"})


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"reason": ""}, "also needs reason="),
        ({"asset": "Almacén Nrote"}, 'did you mean "Almacén Norte"'),
        ({"remark": "x"}, "did you mean remarks"),
        ({"fin": "+1h"}, "stop is given twice"),
        ({"published": "2027-04-07 10:00"}, "with their dates"),
        ({"unavailable": 101}, "N1: error capacity-sum"),
        ({"unit": "kWh/d"}, "technical"),
    ],
)
def test_a_slip_is_named_and_nothing_is_sent(sandbox, desk, changes, cause):
    with pytest.raises(xmltools.Error, match=cause):
        submit(desk, **changes)
    assert sandbox.umms == []


def test_a_refused_version_leads_to_the_colleagues_folder(sandbox, desk, tmp_path):
    submit(desk, thread="N/1", start="-1h")
    desk.update("N/1", {"unavailable": 50})
    desk.export("N/1", tmp_path / "proof")
    settings = sandbox.settings.replace(state=tmp_path / "other")
    with mibgas.Client(None, sandbox.identity, settings=settings, **DESK) as colleague:
        with pytest.raises(mibgas.UmmRejected, match=r"colleague.*`umm update N/1 --from FOLDER`"):
            submit(colleague.umm, thread="N/1")
        with pytest.raises(xmltools.UsageError, match="no published version of N2"):
            colleague.umm.update("N2", {}, adopt=tmp_path / "proof")
        (umm,) = colleague.umm.withdraw("N/1", adopt=tmp_path / "proof").umms
    assert (umm.version, umm.available) == (3, 50)


def test_a_finding_names_its_thread_whatever_the_source(desk, samples):
    sheet = (samples / "sheets/umm-gas.csv").read_bytes().replace(b",18,0,", b",19,0,")
    xml = (samples / "mibgas/umm-gas.xml").read_bytes().replace(b">18<", b">19<", 1)
    for source in (sheet, xml, [outage(), outage("SUR-2027-003", unavailable=99)]):
        with pytest.raises(xmltools.InvalidMessage, match=r"capacity-sum.*thread SUR-2027-003"):
            desk.submit(source)
    with pytest.raises(xmltools.InvalidMessage):
        desk.submit(xml[:-40])
    submit(desk)
    with refused("stop-before-start"):
        desk.update("N1", {"stop": "-1h"})


def test_the_command_line_shows_the_message_and_lists_it_in_madrids_zone(cli, mibgas_sandbox):
    fixed = [each for each in WITHOUT_SETTINGS if not each.startswith(("start", "stop"))]
    command = ["umm", "submit", *fixed, "start=2026-07-01 08:00Z", "stop=2026-07-01 09:00Z"]
    shown = cli(*command, "--timezone", "UTC").stderr
    assert "start           2026-07-01 10:00+02:00\n" in shown
    assert "available       59.5\n" in shown
    assert "nothing to send" in cli(*command).stderr
    listed = cli("umm", "list").stdout.splitlines()[1]
    assert " ".join(listed.split()) == (
        "N1 almacen norte 2026-07-01 10:00+02:00 2026-07-01 11:00+02:00 40.5 59.5 GWh/d end passed"
    )
    assert "stop: 2026-07-01 11:00+02:00 -> " in cli("umm", "update", "N1", "stop=+1h").stderr
    mibgas_sandbox.drop("after", service="Umm")
    assert [cli("umm", "close", "N1").exit_code, cli("umm", "list").exit_code] == [4, 4]
    cli("umm", "resolve", "N1", "--arrived")
    assert "no open thread" in cli("umm", "list").stderr
    assert cli("umm", "submit", "day.csv", "stop=now").exit_code == 2
