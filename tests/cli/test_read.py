import csv
import json
import os
import subprocess
import sys
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest

from tests.gme.specimens import ACK, OFFERS, SAMPLES, content, edited


def rows(result, *names):
    table = csv.DictReader(result.stdout.splitlines())
    return [",".join(row[name] for name in names) for row in table]


@pytest.mark.parametrize(
    ("name", "columns", "expected"),
    [
        (
            OFFERS,
            "interval resolution side quantity price hidden_quantity",
            [
                *("10,hour,sell,12.5,98.4,", "41,quarter,buy,2,-0.01,"),
                *("12,hour,sell,5,101.125,20", "13,hour,buy,1.5,market,"),
            ],
        ),
        ("lts/changes.xml", "offer_id operation price", ["700101,edit,0", "700103,revoke,"]),
        ("lts/basket-submit.xml", "basket basket_execution", ["B1,linked"] * 2),
        ("lts/program.xml", "direction quantity", ["injection,12.5", "withdrawal,0"]),
        ("lts/warranty.xml", "trading_date amount", ["2027-04-02,250000.5"]),
        (
            ACK,
            "position status offer_id reason",
            [
                "1,accepted,700101,",
                "2,rejected,,SAMPLE.1",
                "3,accepted,700103,",
                "4,accepted,700104,",
            ],
        ),
        ("mte/otc-offers.xml", "product quantity", ["BL-M-2027-10,5", "PL-Q-2028-01,-2"]),
        ("mte/ack.xml", "reference offer_id", ["OTC-0001,05120", "OTC-0002,"]),
        ("mte/match.xml", "price mwh first_day last_day", ["117.5,240,2027-04-12,2027-04-18"]),
        ("mte/session-opening.xml", "hours reference_price", ["744,96.1", "3120,"]),
        ("mte/session-closing.xml", "book volume", ["market,9", "market,", "otc,5"]),
        ("mte/operator-status.xml", "operator status", ["OE00001,enabled"]),
        ("mte/delivery.xml", "hour due delivered", ["23,5,5", "24,5,5", "24,5,5", "25,5,3"]),
    ],
)
def test_csv_has_a_row_for_each_item_with_its_values(run, name, columns, expected):
    result = run("read", SAMPLES / name, "--format", "csv")
    assert rows(result, *columns.split()) == expected
    assert (result.exit_code, result.stderr) == (0, "")


@pytest.mark.parametrize(
    ("kind", "name", "at"),
    [
        ("lts-offer", "offers", "15:30"),
        ("lts-offer", "basket-submit", "15:35"),
        ("lts-change", "changes", "16:30"),
        ("lts-change", "basket-edit", "16:00"),
        ("lts-program", "program", "16:40"),
        ("lts-warranty", "warranty", "09:15"),
    ],
)
def test_the_csv_of_a_request_builds_the_same_file(run, kind, name, at):
    path = SAMPLES / "lts" / f"{name}.xml"
    run("read", path, "-o", "rows.csv")
    sender = "--user", "DESK_1", "--company", "Società Esempio"
    run("build", kind, "rows.csv", *sender, "--at", f"2027-04-02T{at}", "-o", "again.xml")
    assert content(Path("again.xml").read_bytes()) == content(path.read_bytes())


def test_the_csv_of_otc_offers_builds_the_same_offers_under_new_codes(run):
    path = SAMPLES / "mte" / "otc-offers.xml"
    run("read", path, "-o", "rows.csv")
    run("build", "mte-otc", "rows.csv", "--at", "2027-04-02T10:05", "-o", "again.xml")
    pairs = zip(content(path.read_bytes()), content(Path("again.xml").read_bytes()), strict=True)
    changed = [name for old, new in pairs for name in old[1] if old[1][name] != new[1][name]]
    assert changed == ["MessageCode", "TransactionCode", "TransactionCode"]


def test_a_sheet_of_the_longest_day_comes_back_as_100_consecutive_quarters(run):
    sheet = SAMPLES / "sheets" / "quarter-hours.csv"
    run("build", "lts-offer", sheet, "--operator", "OE1", "--at", "2027-10-30T15:30", "-o", "a.xml")
    assert run("validate", "--strict", "a.xml").exit_code == 0
    starts = rows(run("read", "a.xml", "--format", "csv"), "delivery_start")
    midnight = datetime(2027, 10, 30, 22, tzinfo=UTC)
    assert list(map(datetime.fromisoformat, starts)) == [
        midnight + timedelta(minutes=15 * number) for number in range(100)
    ]


def test_the_default_is_a_table_without_its_blank_columns(run):
    header, *lines = run("read", SAMPLES / ACK).stdout.splitlines()
    assert "status" in header.split()
    assert "mpn" not in header.split()
    assert ["rejected" in line for line in lines] == [False, True, False, False]


def test_json_is_an_object_for_a_file_and_an_array_for_a_wildcard(run):
    one = json.loads(run("read", "-", "--format", "json", input=edited(ACK)).stdout)
    assert one["status"] == "partly_accepted"
    assert json.loads(run("read", SAMPLES / "lts/ack-p*", "--format", "json").stdout) == [one]


def test_a_bad_file_gives_findings_and_no_rows_while_the_others_are_read(run):
    Path("a.xml").write_bytes(edited(OFFERS, "98,4", "98.4"))
    Path("b.xml").write_bytes(edited(OFFERS))
    result = run("read", "*.xml", "--format", "csv")
    assert (result.exit_code, rows(result, "file")) == (1, ["b.xml"] * 4)
    assert result.stderr.startswith("a.xml:23: error bad-value")
    assert run("read", "*.xml", "-o", "all.csv").exit_code == 1
    assert not Path("all.csv").exists()


def test_one_csv_holds_one_kind_and_the_others_get_no_note(run):
    paths = SAMPLES / OFFERS, SAMPLES / ACK
    result = run("read", *paths, "--format", "csv")
    assert (result.exit_code, result.stdout) == (2, "")
    assert "choose one with --kind" in result.stderr
    result = run("read", *paths, "--format", "csv", "--kind", "lts-ack")
    assert rows(result, "position") == ["1", "2", "3", "4"]
    assert result.stderr == ""


def test_a_mixed_basket_is_not_flattened_into_csv(run):
    result = run("read", SAMPLES / "lts/basket-mixed.xml", "--format", "csv", "--kind", "lts-offer")
    assert (result.exit_code, result.stdout) == (1, "")
    assert "error not-tabular" in result.stderr
    assert "--format json" in result.stderr


def test_a_closed_pipe_ends_the_command_in_silence(samples):
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "xmltools", "read", samples / "mte/delivery.xml"]
    done = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, check=False)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")


def test_json_of_one_kind_has_the_flat_rows_of_its_csv(run):
    arguments = "read", SAMPLES / OFFERS, SAMPLES / ACK, "--kind", "lts-offer", "--format"
    result = run(*arguments, "json")
    found = json.loads(result.stdout)
    table = list(csv.DictReader(run(*arguments, "csv").stdout.splitlines()))
    assert (result.exit_code, result.stderr) == (0, "")
    assert [list(row) for row in found] == [["kind", *row] for row in table]
    assert [row["price"] for row in found] == ["98.4", "-0.01", "101.125", "market"]


def test_a_copy_is_noted_only_if_it_is_of_the_kind_that_was_asked_for(run):
    Path("copy.xml").write_bytes((SAMPLES / OFFERS).read_bytes())
    arguments = "read", SAMPLES / OFFERS, "copy.xml", SAMPLES / ACK, "--kind"
    assert run(*arguments, "lts-ack").stderr == ""
    assert "counts once" in run(*arguments, "lts-offer").stderr


def test_a_kind_without_rows_gives_none_and_says_what_the_files_hold(run):
    result = run("read", SAMPLES / OFFERS, "--kind", "lts-ack", "--format", "json")
    assert json.loads(result.stdout) == []
    assert result.stderr == "note: no row is of lts-ack; the files hold lts-offer\n"


def test_reconcile_prints_the_rejected_row_and_counts_the_accepted(run):
    result = run("reconcile", SAMPLES / OFFERS, SAMPLES / ACK)
    _, rejected, count = result.stdout.splitlines()
    assert (result.exit_code, "SAMPLE.1" in rejected) == (1, True)
    assert count == "3 other rows need no attention (--all lists all)"
    assert "700101" in run("reconcile", SAMPLES / OFFERS, SAMPLES / ACK, "--all").stdout
