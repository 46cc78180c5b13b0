"""A UMM is public and cannot be recalled, so one that may be wrong is refused."""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
import xlsxwriter

import xmltools
from tests.mibgas.specimens import notice, outage
from xmltools import mibgas

HEADER = (
    "thread,status,event_type,start,stop,unavailability,unit,unavailable,available,technical,"
    "reason,balancing_zone,asset,asset_eic,participant,acer_code"
)


def row(thread="OUT-1", status="active", unit="GWh/d", unavailable=40):
    return (
        f"{thread},{status},Storage unavailability,2027-04-05 06:00,2027-04-09 06:00,planned,"
        f"{unit},{unavailable},60,100,Leak,21YEXAMPLE-ZONEA,Norte,21YEXAMPLE-ZONEA,Gas,A0000001X.ES"
    )


def sheet(*rows):
    return "".join(f"{line}\n" for line in (HEADER, *rows)).encode()


def with_rules(sandbox, rules, **more):
    return sandbox.client(settings=sandbox.settings.replace(rules=rules, **more))


def rules_of(result):
    return [f"{finding.severity} {finding.rule}" for finding in result.findings]


def refusal(call, *arguments, **keywords):
    with pytest.raises(xmltools.InvalidMessage) as raised:
        call(*arguments, **keywords)
    return rules_of(raised.value)


def test_capacities_over_the_technical_one_are_refused_from_any_source(sandbox, gas):
    too_much = sheet(row(unavailable="40.5"))
    assert refusal(xmltools.build, "umm-gas", too_much) == ["error capacity-sum"]
    for source in (too_much, outage(unavailable=425)):
        assert refusal(gas.umm.submit, source) == ["error capacity-sum"]
    gas.umm.submit(outage())
    for changes in ({"unavailable": 60, "available": "57.5"}, {"unavailable": 101}):
        assert refusal(gas.umm.update, "OUT-1", changes) == ["error capacity-sum"]
    assert len(sandbox.umms) == 1


def test_overlapping_outages_in_terawatt_hours_are_no_fault(sandbox, gas):
    rows = row("A", unit="twh", unavailable=10), row("B", unit="TWh", unavailable=30)
    assert gas.umm.submit(sheet(*rows), strict=True).findings == ()
    assert [umm.unit for umm in sandbox.umms] == ["TWh", "TWh"]


@pytest.mark.parametrize("is_adopted", [False, True])
@pytest.mark.parametrize("rules", [{}, {"capacity-sum": "error"}])
@pytest.mark.parametrize(("ending", "status"), [("close", "inactive"), ("withdraw", "dismissed")])
def test_wrong_capacities_never_keep_a_thread_open(
    sandbox, tmp_path, ending, status, rules, is_adopted
):
    elsewhere = {"state": tmp_path / "colleague"} if is_adopted else {}
    with with_rules(sandbox, {"capacity-sum": "warning"}, **elsewhere) as lenient:
        assert rules_of(lenient.umm.submit(outage(unavailable=425))) == ["warning capacity-sum"]
        adopt = lenient.umm.export("OUT-1", tmp_path / "proof")[0] if is_adopted else None
    with with_rules(sandbox, rules) as gas:
        ended = getattr(gas.umm, ending)("OUT-1", adopt=adopt, strict=True)
    assert rules_of(ended) == ["warning capacity-sum"]
    assert [umm.status for umm in sandbox.umms] == ["active", status]


@pytest.mark.parametrize("thread", ["Planta Sur 7", "Planta  Sur", "Sur - 7 " + "_" * 17])
def test_a_thread_may_hold_spaces(sandbox, gas, tmp_path, thread):
    gas.umm.submit(sheet(row(thread)), strict=True)
    sandbox.drop(service="Umm")
    with pytest.raises(xmltools.OutcomeUnknown, match=f'`umm resolve "{thread}"`'):
        gas.umm.close(thread)
    assert [umm.message_id for umm in sandbox.umms] == [f"{thread:-<25}_00{n}" for n in (1, 2)]
    assert xmltools.read(gas.umm.export(thread, tmp_path)[0]).umms[0].thread == thread


def test_an_id_that_is_padded_with_spaces_is_sent_as_it_is(sandbox, gas):
    message_id = f"{'SUR':<25}_001"
    gas.umm.submit(xmltools.to_xml(mibgas.OtherUmms(umms=[notice(message_id)])), strict=True)
    assert [umm.message_id for umm in sandbox.umms] == [message_id]


@pytest.mark.parametrize("ending", ["close", "withdraw"])
def test_only_an_update_reopens_a_thread(sandbox, gas, ending):
    gas.umm.submit(sheet(row()))
    getattr(gas.umm, ending)("OUT-1")
    third = f"{'OUT-1':-<25}_003"
    for stale in (sheet(row()), sheet(row(unavailable=30)), sheet(row(third)), outage()):
        assert "error thread-reopened" in refusal(gas.umm.submit, stale)
    assert len(sandbox.umms) == 2
    assert rules_of(gas.umm.update("OUT-1", {"status": "active"})) == ["warning thread-state"]
    assert gas.umm.submit(sheet(row(unavailable=30)), strict=True).umms[0].version == 4


def test_a_sheet_cannot_reopen_what_it_closes_unless_the_rules_allow_it(sandbox, gas):
    rows = sheet(row(), row(status="inactive"), row(unavailable=30))
    assert refusal(gas.umm.submit, rows) == ["error thread-reopened"]
    assert not sandbox.umms
    with with_rules(sandbox, {"thread-reopened": "warning"}) as lenient:
        assert rules_of(lenient.umm.submit(rows)) == ["warning thread-reopened"]
    assert len(sandbox.umms) == 3


@pytest.mark.parametrize("twin", ["out-1", "OUT -1", "OUT-1" + "_" * 20])
def test_another_spelling_of_a_thread_is_refused_unless_the_rules_allow_it(sandbox, gas, twin):
    assert refusal(gas.umm.submit, [outage(), outage(twin)]) == ["error thread-case"]
    gas.umm.submit(outage())
    assert refusal(gas.umm.submit, sheet(row(twin))) == ["error thread-case"]
    with pytest.raises(xmltools.UsageError, match="did you mean OUT-1"):
        gas.umm.withdraw(twin)
    with with_rules(sandbox, {"thread-case": "warning"}) as lenient:
        assert rules_of(lenient.umm.submit(outage(twin))) == ["warning thread-case"]
    assert gas.umm.withdraw(twin, strict=True).findings == ()


def test_a_spelling_counts_only_if_it_may_have_been_published(sandbox, gas):
    sandbox.reject("out-1")
    with pytest.raises(mibgas.UmmRejected):
        gas.umm.submit(outage("out-1"))
    sandbox.drop(service="Umm")
    with pytest.raises(xmltools.OutcomeUnknown):
        gas.umm.submit(outage("OUT-1"))
    assert refusal(gas.umm.submit, outage("Out-1")) == ["error thread-case"]


def test_published_already_says_whose_word_that_is(cli, samples):
    command = "umm", "submit", samples / "sheets/umm-other.csv", "--set", "remarks=late"
    first, second = cli(*command), cli(*command)
    assert "note: the column remarks replaced by --set" in first.stderr
    assert "journal only" not in first.stderr
    assert "as version 1\nnote: this is according to the local journal" in second.stderr


def test_the_rules_decide_what_a_finding_of_the_sheet_is(sandbox):
    cut = f"{HEADER},remarks\n{row()}".encode()
    with with_rules(sandbox, {"short-row": "error"}) as gas:
        assert refusal(gas.umm.submit, cut) == ["error short-row"]
    with with_rules(sandbox, {"short-row": "off"}) as gas:
        assert gas.umm.submit(cut, strict=True, dry_run=True).findings == ()
    with with_rules(sandbox, {"short-row": "warning"}) as gas:
        assert rules_of(gas.umm.submit(cut)) == ["warning short-row"]
    assert len(sandbox.umms) == 1


@pytest.mark.parametrize("title", ["Capacities in kWh/d", "Capacidad (GWh/h)", ",,,,,,,mcm/d"])
def test_a_title_in_another_unit_is_refused_unless_the_rules_allow_it(sandbox, gas, title):
    titled = f"{title}\n".encode() + sheet(row())
    assert refusal(gas.umm.submit, titled) == ["error capacity-unit"]
    with with_rules(sandbox, {"capacity-unit": "warning"}) as lenient:
        assert rules_of(lenient.umm.submit(titled)) == ["warning capacity-unit"]


@pytest.mark.parametrize("title", ["En GWh/día", "Plant of 500 mcm", "GWh/d or mcm/d", "Outages"])
def test_a_title_that_fits_the_unit_is_skipped(title):
    assert xmltools.build("umm-gas", f"{title}\n".encode() + sheet(row())).findings == ()


def test_a_capacity_that_is_formatted_in_another_unit_is_refused(tmp_path):
    def workbook(shown):
        with xlsxwriter.Workbook(tmp_path / "outages.xlsx") as book:
            cells = book.add_worksheet()
            cells.write_row(0, 0, HEADER.split(","))
            cells.write_row(1, 0, row().split(","))
            cells.write(1, 7, 40, book.add_format({"num_format": f'0 "{shown}"'}))
        return tmp_path / "outages.xlsx"

    assert xmltools.build("umm-gas", workbook("GWh/d")).findings == ()
    for other in ("MWh", "kWh/d"):
        assert refusal(xmltools.build, "umm-gas", workbook(other)) == ["error capacity-unit"]


def test_an_error_page_in_a_journal_of_the_first_format_blocks_its_thread(sandbox, gas):
    gas.umm.journal.parent.mkdir()
    fixture = Path(__file__).parents[2] / "promises/data/umm-journal-format-1.sqlite"
    shutil.copy(fixture, gas.umm.journal)
    answer = '{"reason": "the server answers HTTP 404 with no SOAP message"}'
    with closing(sqlite3.connect(gas.umm.journal)) as database, database:
        database.execute(
            "UPDATE entries SET state = 'not-sent', answer = ? WHERE number = 4", [answer]
        )
    with pytest.raises(xmltools.OutcomeUnknown, match="umm resolve NOTE-1"):
        gas.umm.submit(notice())
    gas.umm.resolve("NOTE-1", arrived=False)
    gas.umm.submit(notice())
    assert [umm.thread for umm in sandbox.umms] == ["NOTE-1"]


@pytest.mark.parametrize("name", ["asset", "participant"])
def test_a_word_for_a_blank_is_not_published_as_a_name(name):
    cells = dict(zip(HEADER.split(","), row().split(","), strict=True)) | {name: "NA"}
    sheet = f"{','.join(cells)}\n{','.join(cells.values())}\n".encode()
    assert refusal(xmltools.build, "umm-gas", sheet) == ["error placeholder"]
