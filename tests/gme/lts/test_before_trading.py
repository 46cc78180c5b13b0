"""The checks before trading: the register of units, the gates, and crossing oneself."""

import json
import random
import shutil
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

import pytest

import xmltools
from xmltools.gme import lts
from xmltools.sandbox.gme import Sandbox

DAY = date(2027, 6, 5)
EVE = datetime(2027, 6, 4, 14, tzinfo=UTC)
START = lts.Interval.hour(10).start(DAY)
UNITS = {
    "UP_A": {"zone": "nord", "direction": "injection", "max_mw": 40},
    "UC_B": {"zone": "SUD", "direction": "withdrawal"},
    "UP_C": {"direction": "both"},
}
PERIOD = {"flow_date": DAY, "interval": 10, "resolution": "hour"}
pytestmark = pytest.mark.usefixtures("run")


def offer(side="sell", price=50, **more):
    return PERIOD | {"zone": "NORD", "side": side, "quantity": 10, "price": price} | more


def program(**more):
    return PERIOD | {"unit": "UP_A", "direction": "injection", "quantity": 10} | more


def without(name, row):
    return {key: value for key, value in row.items() if key != name}


def build(kind, rows, output=None, **options):
    return xmltools.build(f"lts-{kind}", rows, output, **{"operator": "OE1", "at": EVE} | options)


def findings(kind, rows, **options):
    try:
        return build(kind, rows, **options).findings
    except xmltools.InvalidMessage as invalid:
        return invalid.findings


def rules(kind, rows, **options):
    return [f"{each.severity} {each.rule}" for each in findings(kind, rows, **options)]


def send(**options):
    options = {"at": EVE} | options
    with Sandbox("gme", at=options["at"]) as gme:
        return xmltools.send("out", "sent", via=gme.uploader, **options)


def accepted_ids(offers):
    build("offer", offers, "out/")
    return [row["offer_id"] for row in send().files[0].rows]


@pytest.mark.parametrize(
    ("kind", "row", "rule"),
    [
        ("offer", offer(unit="UP_A", quantity=40), None),
        ("offer", offer("buy", unit="UP_A"), None),
        ("offer", offer(unit="UP_Z", quantity=99), None),
        ("offer", offer(unit="UP_A", zone="SUD"), "unit-zone"),
        ("offer", offer(unit="UP_A", quantity="40.01"), "unit-margin"),
        ("offer", offer(unit="UP_A", hidden_quantity=31, delta_price=0), "unit-margin"),
        ("program", program(quantity=41), "unit-margin"),
        ("program", program(direction="withdrawal"), "unit-direction"),
        ("program", program(direction="withdrawal", quantity=0), None),
        ("program", program(direction="withdrawal", unit="UP_C"), None),
    ],
)
def test_what_contradicts_the_register_is_not_built_or_sent_but_is_read(kind, row, rule):
    assert rules(kind, [row], units=UNITS) == ([f"error {rule}"] if rule else [])
    (path,) = build(kind, [row], "out/").paths
    assert len(xmltools.read(path, units=UNITS).transactions) == 1
    (file,) = send(units=UNITS).files
    assert [each.rule for each in file.findings] == ([rule] if rule else [])
    assert file.state == ("set-aside" if rule else "accepted")


@pytest.mark.parametrize(
    ("kind", "column", "rows"),
    [
        ("offer", "zone", [offer(unit="UP_A"), offer(unit="UC_B", zone="SUD")]),
        ("program", "direction", [program(), program(unit="UC_B", direction="withdrawal")]),
    ],
)
def test_the_register_fills_a_missing_column_or_a_blank(kind, column, rows):
    clean = build(kind, rows).documents
    assert build(kind, [without(column, row) for row in rows], units=UNITS).documents == clean
    assert build(kind, [rows[0], rows[1] | {column: ""}], units=UNITS).documents == clean


def test_a_unit_that_the_register_cannot_fill_is_named_once():
    rows = [without("direction", program(unit="UP_C", interval=n)) for n in range(1, 25)]
    (found,) = findings("program", rows, units=UNITS)
    assert found.rule == "missing-column"
    assert "no single direction under [units.UP_C]" in found.message
    assert rules("offer", [offer(zone="")], units=UNITS) == ["error blank-cell"]


def test_a_sign_is_never_overruled_by_the_register():
    rows = [without("direction", program(quantity=-5))]
    assert rules("program", rows, units=UNITS, positive="injection") == ["error unit-direction"]
    assert [each.is_error for each in findings("program", rows, units=UNITS)] == [True]


def test_an_edit_obeys_the_margin_of_its_offers_unit():
    (offer_id,) = accepted_ids([offer(unit="UP_A", hidden_quantity=20, delta_price=0)])
    edit = {"offer_id": offer_id, "operation": "edit"}
    options = {"units": UNITS, "against": "sent"}
    assert rules("change", [edit | {"quantity": 20}], **options) == []
    assert rules("change", [edit | {"quantity": 21}], **options) == ["error unit-margin"]


@pytest.mark.parametrize(
    ("kind", "gates", "minutes_before", "expected"),
    [
        ("offer", {}, 60, []),
        ("offer", {}, 59, ["warning near-delivery"]),
        ("offer", {}, 0, ["warning period-started"]),
        ("offer", {"offer_gate_minutes": 30}, 31, []),
        ("offer", {"offer_gate_minutes": 30}, 30, ["error gate-closed"]),
        ("offer", {"offer_gate_minutes": 0}, 0, ["error gate-closed"]),
        ("program", {"offer_gate_minutes": 60}, 1, []),
        ("program", {"program_gate_minutes": 57}, 58, []),
        ("program", {"program_gate_minutes": 57}, 57, ["error gate-closed"]),
    ],
)
def test_gates(kind, gates, minutes_before, expected):
    row = offer() if kind == "offer" else program()
    at = START - timedelta(minutes=minutes_before)
    assert rules(kind, [row], at=at, lts=gates) == expected


def test_a_file_whose_gate_closed_while_it_waited_is_set_aside():
    build("program", [program()], "out/")
    (file,) = send(at=START - timedelta(minutes=5), lts={"program_gate_minutes": 57}).files
    assert (file.state, file.findings[0].rule) == ("set-aside", "gate-closed")


def test_todays_gate_does_not_hide_what_was_sent():
    (path,) = build("offer", [offer()], "out/", at=START - timedelta(minutes=61)).paths
    assert xmltools.read(path, lts={"offer_gate_minutes": 90}).transactions


def test_a_strict_send_sets_aside_a_file_with_a_warning(run):
    build("offer", [offer(), offer("buy")], "out/")
    Path("in").mkdir()
    result = run(
        "send", "out", "--to=sent", "--inbox=in", "--strict", "--format=json", f"--at={EVE}"
    )
    (file,) = json.loads(result.stdout)["files"]
    assert (result.exit_code, file["state"]) == (1, "set-aside")
    assert file["findings"][0]["rule"] == "crossing-offers"
    assert not list(Path("sent").glob("*.xml"))


def test_a_sent_file_counts_its_rows():
    build("offer", [offer(), offer(price=51)], "out/")
    assert send(strict=True).files[0].counts == {"accepted": 2, "rejected": 0, "unanswered": 0}
    build("offer", [offer(price=52)], "out/")
    (file,) = xmltools.send("out", "sent", via=lambda path: b"junk", at=EVE).files
    assert file.counts == {"accepted": 0, "rejected": 0, "unanswered": 1}


@pytest.mark.parametrize(
    ("second", "crosses"),
    [
        (offer("buy"), True),
        (offer("buy", "49.99"), False),
        (offer("buy", "market"), True),
        (offer("buy", execution="ioc"), True),
        (offer("buy", zone="SUD"), False),
        (offer("buy", status="hidden"), False),
        (offer("buy", resolution="quarter", interval=40), True),
        (offer("buy", resolution="quarter", interval=41), False),
        (offer("buy", resolution="quarter", interval=10), False),
    ],
)
def test_a_buy_at_or_above_our_sell_is_a_warning(second, crosses):
    expected = ["warning crossing-offers"] * crosses
    assert rules("offer", [offer(), second]) == expected
    assert rules("offer", [second, offer()]) == expected
    (offer_id,) = accepted_ids([offer()])
    found = findings("offer", [second], against="sent")
    assert [f"(offer {offer_id}, in sent" in each.message for each in found] == [True] * crosses


def test_the_archive_and_the_outbox_count_without_against():
    desk = {"send": {"archive": "sent"}, "output": "out/"}
    build("offer", [offer()], **desk)
    assert rules("offer", [offer("buy")], dry_run=True, **desk) == ["warning crossing-offers"]
    send()
    assert rules("offer", [offer("buy")], dry_run=True, **desk) == ["warning crossing-offers"]
    assert rules("offer", [offer("buy")], against=[], **desk) == []


def test_changes_are_compared_as_the_offers_will_be():
    ids = accepted_ids([offer(), offer("buy", 40), offer("buy", 60, status="hidden")])
    sell, buy, hidden = ({"offer_id": each} for each in ids)
    raised = buy | {"operation": "edit", "price": 55}
    crossing = ["warning crossing-offers"]
    assert rules("change", [raised], against="sent") == crossing
    assert rules("change", [hidden | {"operation": "discover"}], against="sent") == crossing
    assert (
        rules("change", [raised, sell | {"operation": "edit", "price": 56}], against="sent") == []
    )
    assert rules("change", [raised, sell | {"operation": "revoke"}], against="sent") == []


def test_crossings_are_those_that_a_comparison_of_all_pairs_finds():
    rng = random.Random(4)
    rows, quarters = [], []
    for number in range(120):
        first, length = rng.choice([(rng.randrange(24) * 4, 4), (rng.randrange(96), 1)])
        period = {
            "interval": first // length + 1,
            "resolution": "hour" if length == 4 else "quarter",
        }
        side = rng.choice(["buy", "sell"])
        rows.append(offer(side, rng.randint(-3, 3), quantity=number + 1, **period))
        quarters.append(set(range(first, first + length)))

    def meet(one, other):
        prices = {rows[index]["side"]: rows[index]["price"] for index in (one, other)}
        is_shared = quarters[one] & quarters[other]
        return is_shared and len(prices) == 2 and prices["buy"] >= prices["sell"]

    expected = sum(any(meet(n, earlier) for earlier in range(n)) for n in range(len(rows)))
    assert expected > 10
    assert rules("offer", rows) == ["warning crossing-offers"] * expected


def test_a_healthy_hourly_run_is_strict_and_short_and_counts_in_numbers(run):
    units = [f"UP_{number:04}" for number in range(30)]
    register = "".join(f'[units.{unit}]\ndirection = "injection"\n' for unit in units)
    Path("xmltools.toml").write_text(
        'operator = "OE1"\n[send]\noutbox = "out"\narchive = "sent"\n'
        f"[lts]\nprogram_gate_minutes = 57\n{register}"
    )

    def hourly(mw, at, *more):
        header = ",".join(["flow_date", "unit", *(f"H{hour}" for hour in range(1, 25))])
        rows = [",".join([str(DAY), unit, *[str(mw)] * 24]) for unit in units]
        Path("plan.csv").write_text("\n".join([header, *rows, ""]))
        options = ["--changes-from", "--strict", f"--at={at.isoformat()}", *more]
        result = run("build", "lts-program", "plan.csv", *options)
        assert result.exit_code == 0, result.stderr
        assert all(file.state == "accepted" for file in send(at=at, strict=True).files)
        return result

    hourly(10, EVE)
    lines = hourly(11, START).stderr.splitlines()
    assert len(lines) <= 6
    assert "420 to send, 0 unchanged, 300 left out because the gate has passed" in lines[2]
    assert lines[-2].endswith("with no limits, and a register of 30 units")
    (sheet,) = json.loads(hourly(11, START, "--format=json").stdout)["sheets"]
    assert sheet["result"] == "nothing-to-send"
    assert sheet["counts"] == {"periods": 720, "to_send": 0, "unchanged": 420, "too_late": 300}


def test_a_sheet_of_offers_is_not_built_twice_for_one_archive(run, samples):
    shutil.copytree(samples / "day", ".", dirs_exist_ok=True)
    build = ("build", "lts-offer", "offers.csv", "--at", "2027-04-02T15:30")
    assert run(*build).exit_code == 0
    waiting = run(*build)
    assert (waiting.exit_code, waiting.stderr.count("this row already waits")) == (1, 3)

    at = datetime.fromisoformat("2027-04-02T15:31+02:00")
    with Sandbox("gme", at=at) as gme:
        xmltools.send("outbox", "sent", via=gme.uploader, at=at)
    sent = run(*build)
    assert (sent.exit_code, sent.stderr.count("this row was already sent")) == (1, 3)
    assert run(*build, "--again").exit_code == 0


def test_many_crossings_are_folded_whatever_their_zones_and_signs(run):
    rows = [
        f"2027-06-05,{zone},{hour},{side},1,{hour - 12}"
        for zone in ("NORD", "SUD", "SICI")
        for hour in range(1, 25)
        for side in ("sell", "buy")
    ]
    Path("day.csv").write_text("\n".join(["date,zone,hour,side,quantity,price", *rows, ""]))
    result = run("build", "lts-offer", "day.csv", "--operator", "OE1", "--at", EVE, "--dry-run")
    assert result.stderr.count("crossing-offers") == 5
    assert "(and 67 more like it)" in result.stderr
