"""What stands, what is nominated, and what `--rejected` and `--accepted` make of that."""

import csv
import re
import shutil
import zipfile
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

import pytest
from openpyxl import load_workbook

import xmltools
from tests.gme.lts.desk import (
    EVENING,
    NOON,
    basket,
    change,
    copy_of,
    exchange,
    lines,
    offer,
    position,
    program,
    reply,
    request,
    rules,
)
from xmltools.xml.schema import OWN_SCHEMAS


def nominated(names="interval resolution quantity state", **more):
    return lines(position("nominated", **more), names)


def standing(names="offer_id quantity price status state", **more):
    return lines(position("standing", **more), names)


def saved(option, names, source=".", at=EVENING):
    result = xmltools.reconcile(source, at=at)
    result.save(**{option: "sheet.csv"}, force=True)
    rows = csv.DictReader(Path("sheet.csv").read_text().splitlines())
    return [" ".join(row[name] for name in names.split()) for row in rows], result.summary


def test_the_latest_accepted_program_counts_whatever_its_direction():
    exchange("a", 0, (program(70, 60), "A"), (program(71, 60), "A"), (program(72, 60), "R"))
    exchange("b", 30, (program(70, 45, direction="W"), "A"), (program(71, 45), "R"))
    assert nominated("interval direction quantity file") == [
        "70 withdrawal 45 b.xml",
        "71 injection 60 a.xml",
    ]


def test_the_order_is_that_of_the_answers_and_not_of_the_requests():
    request("early.xml", 0, program(70, 60))
    exchange("late", 5, (program(70, 45), "A"))
    reply("early.ack.xml", 9, "Program", "A")
    assert nominated() == ["70 quarter 60 accepted"]


def test_hours_and_quarters_replace_each_other():
    exchange("a", 0, (program("h1", 10), "A"), (program("h2", 20), "A"), (program(10, 1), "A"))
    exchange("b", 30, (program(6, 7), "A"), (program("h3", 30), "A"))
    assert nominated("interval resolution quantity") == [
        "1 hour 10",
        *(f"{n} quarter {mw}" for n, mw in [(5, 20), (6, 7), (7, 20), (8, 20)]),
        "3 hour 30",
    ]
    assert nominated("delivery_start")[3] == "2027-06-04 23:30:00+00:00"


def test_the_last_hour_of_the_long_day_is_its_last_four_quarters():
    exchange("a", 0, (program("h25", 10, day="2027-10-31"), "A"))
    exchange("b", 30, (program(100, 3, day="2027-10-31"), "A"))
    assert nominated("interval quantity delivery_start")[2:] == [
        "99 10 2027-10-31 22:30:00+00:00",
        "100 3 2027-10-31 22:45:00+00:00",
    ]


def test_an_unanswered_program_puts_its_periods_in_doubt(run):
    exchange("a", 0, (program(1, 10), "A"), (program(2, 10), "A"))
    assert run("position", ".").exit_code == 0
    request("b.xml", 30, program(2, 20), program(3, 20))
    assert nominated("interval quantity state pending_quantity pending_file") == [
        "1 10 accepted - -",
        "2 10 in-doubt 20 b.xml",
        "3 - in-doubt 20 b.xml",
    ]
    result = run("position", ".")
    assert result.exit_code == 4
    assert "3 periods nominated, 2 in doubt\nnote: b.xml has no answer\n" in result.stderr


def test_two_programs_accepted_at_one_time_are_in_doubt_until_a_later_one():
    exchange("a", 0, (program(1, 10), "A"), (program(1, 4, direction="W"), "A"))
    result = position("nominated")
    assert (lines(result, "state"), rules(result)) == (["in-doubt"], [("doubtful-answer", "a.xml")])
    exchange("b", 30, (program(1, 7), "A"))
    assert nominated() == ["1 quarter 7 accepted"]


def test_an_acceptance_without_a_request_puts_in_doubt_what_it_may_have_replaced():
    exchange("a", 0, *((program(n, 10), "A") for n in (1, 2, 3)))
    exchange("b", 700, (program(3, 20), "A"))
    five_past_midnight = 605
    reply("x.xml", five_past_midnight, "Program", "R")
    assert not position("nominated").in_doubt
    reply("x.xml", five_past_midnight, "Program", "A")
    assert nominated("interval state") == ["1 accepted", "2 in-doubt", "3 accepted"]


def test_a_change_that_was_uploaded_again_puts_its_offer_in_doubt():
    exchange("a", 0, (offer(1), 1), (offer(2), 2))
    exchange("b", 60, (change(1, "Edit", Qty=10), 1))
    exchange("c", 120, (change(1, "Edit", Qty=20), 1))
    reply("again.xml", 180, "OfferManagement", 1)
    assert standing("offer_id state") == ["1 in-doubt", "2 accepted"]


def test_offers_stand_with_their_accepted_changes():
    exchange("a", 0, *((offer(n), n) for n in (1, 2, 3, 4)), (offer(5), "R"))
    exchange(
        "b",
        30,
        (change(1, "Edit", Price="99,5"), 1),
        (change(2, "Revoke"), 2),
        (change(3, "Hide"), 3),
        (change(4, "Hide"), 4),
    )
    exchange(
        "c",
        60,
        (change(1, "Edit", Qty=2), 1),
        (change(3, "Revoke"), "R"),
        (change(4, "Discover"), 4),
    )
    assert standing() == [
        "1 2 99.5 active accepted",
        "3 5 90 hidden accepted",
        "4 5 90 active accepted",
    ]
    assert "LTS files do not show fills" in position("standing").summary
    rows, _ = saved("accepted", "offer_id offered_quantity offered_price")
    assert rows == ["1 2 99.5", "3 5 90", "4 5 90"]


def test_an_offer_ends_at_its_expiry_or_the_start_of_its_period_and_ioc_at_once():
    expiring = "<Mode>GTD</Mode><ExpiryTime>2027-06-04T13:00:00Z</ExpiryTime>"
    ioc = "<Execution>IOC</Execution>"
    exchange("a", 0, (offer(9, more=expiring), 1), (offer(2), 2), (offer(9, more=ioc), 3))
    start = datetime(2027, 6, 4, 22, 15, tzinfo=UTC)
    assert standing("offer_id", at=NOON + timedelta(minutes=1)) == ["1", "2"]
    assert standing("offer_id", at=NOON + timedelta(hours=1)) == ["2"]
    assert standing("offer_id", at=start - timedelta(seconds=1)) == ["2"]
    rows, summary = saved("accepted", "offer_id", at=start)
    assert rows == []
    assert "offers no longer in the book: 1 expired, 1 past and 1 ioc or fok" in summary


def test_an_unanswered_offer_or_change_is_in_doubt():
    exchange("a", 0, (offer(1), 1), (offer(2), 2))
    request("b.xml", 30, change(1, "Revoke"))
    request("c.xml", 60, offer(3))
    assert standing("offer_id state pending_file") == [
        "1 in-doubt b.xml",
        "2 accepted -",
        "- in-doubt c.xml",
    ]
    rows, summary = saved("accepted", "offer_id")
    assert rows == ["1", "2"]
    assert "--accepted is incomplete: it leaves out 1 offer without an id" in summary


def test_a_change_to_an_unknown_offer_is_reported_and_may_be_for_one_without_an_id():
    exchange("a", 0, (basket(1, 2), 55))
    assert standing("offer_id state") == ["- accepted"] * 2
    exchange("b", 30, (change(77, "Revoke"), 77))
    result = position("standing")
    assert (lines(result, "state"), rules(result)) == (
        ["in-doubt"] * 2,
        [("unknown-offer", "b.xml")],
    )


def test_two_offers_with_one_id_are_both_in_doubt():
    exchange("a", 0, (offer(1), 7))
    exchange("b", 30, (offer(2), 7))
    assert standing("interval state") == ["1 in-doubt", "2 in-doubt"]


def test_two_changes_accepted_at_one_time_leave_the_offer_in_doubt():
    exchange("a", 0, (offer(1), 7))
    exchange("b", 30, (change(7, "Edit", Qty=1), 7), (change(7, "Edit", Qty=2), 7))
    assert standing("quantity state") == ["2 accepted"]
    request("c.xml", 29, change(7, "Edit", Qty=3))
    reply("c.ack.xml", 30.5, "OfferManagement", 7)
    assert standing("state") == ["in-doubt"]


def test_baskets_of_different_files_have_different_labels():
    exchange("a", 0, (basket(1, 2), "R"))
    exchange("b", 30, (basket(3, 4), "R"))
    assert saved("rejected", "basket")[0] == ["B1", "B1", "B2", "B2"]


def test_a_rejected_program_is_left_out_once_anything_later_touches_its_period():
    exchange("old", -30, (program(5, 1), "A"))
    exchange("a", 0, *((program(n, 60), "R") for n in (1, 2, 3, 5, 9)))
    exchange("b", 30, (program(1, 45), "A"), (program(2, 45), "R"), (program("h3", 45), "A"))
    request("c.xml", 60, program(3, 45))
    rows, summary = saved("rejected", "interval quantity")
    assert rows == ["5 60", "2 45"]
    assert "--rejected leaves out 4 rows superseded or sent again since" in summary
    superseded = lines(xmltools.reconcile("."), "superseded_by")[:5]
    assert superseded == ["b.xml", "b.xml", "c.xml", "-", "b.xml"]


def test_only_an_exact_repeat_stands_for_a_rejected_offer_and_only_for_one():
    exchange("a", 0, (offer(1, 5, 80), "R"), *[(offer(1, 5, 90), "R")] * 2, (offer(2), "R"))
    exchange("b", 30, (offer(1, 5, 90), "A"), (offer(3), "A"))
    assert saved("rejected", "interval price later_offer")[0] == ["1 80 ", "1 90 ", "2 90 "]


@pytest.mark.parametrize("sheet", ["again.csv", "again.xlsx"])
def test_a_row_names_a_later_offer_on_other_terms_and_builds_only_with_again(run, sheet):
    exchange("a", 0, (offer(1, 50, 98), "R"))
    exchange("b", 30, (offer(1, 1, 300), 77))
    assert run("reconcile", ".", "--rejected", sheet).exit_code == 1
    build = ("build", "lts-offer", sheet, "--at", EVENING, "-o", "-")
    refused = run(*build)
    assert (refused.exit_code, refused.stdout) == (1, "")
    assert "error later-offer: " in refused.stderr
    assert "(1 MW at 300 in b.xml, accepted as 77)" in refused.stderr
    assert "<Qty>50</Qty>" in run(*build, "--again").stdout


def test_the_advice_for_a_rejected_program_is_the_present_sheet():
    exchange("a", 0, (program(1, 60), "R"))
    assert "build your current sheet with --changes-from" in xmltools.reconcile(".").summary
    exchange("b", 30, (program(1, 45), "A"))
    assert "--changes-from" not in xmltools.reconcile(".").summary


def test_with_at_later_files_do_not_count_and_without_it_all_do(run):
    exchange("a", 0, (program(1, 10), "A"))
    exchange("b", 30, (program(1, 20), "A"))
    minutes = (1, 30, 31)
    assert [nominated("quantity state", at=NOON + timedelta(minutes=n)) for n in minutes] == [
        ["10 accepted"],
        ["10 in-doubt"],
        ["20 accepted"],
    ]
    exchange("c", 60 * 24 * 365 * 50, (program(1, 30), "A"))
    assert nominated("quantity") == ["30"]
    early = run("position", ".", "--at", "2027-06-01T00:00")
    assert (early.exit_code, early.stderr) == (0, "note: 6 files written after --at left out\n")


@pytest.mark.parametrize(
    ("pending", "state"),
    [
        ([program(1, "10,0")], "accepted"),
        ([program("h1", 10)], "accepted"),
        ([program(1, 10, direction="W")], "in-doubt"),
        ([program(1, 20), program(1, 10)], "in-doubt"),
    ],
)
def test_an_unanswered_program_casts_no_doubt_where_it_has_the_accepted_value(pending, state):
    exchange("a", 0, *((program(n, 10), "A") for n in (1, 2, 3, 4)))
    for number, body in enumerate(pending):
        request(f"b{number}.xml", 30 + number, body)
    assert nominated("quantity state")[0] == f"10 {state}"
    assert position("nominated").in_doubt is (state == "in-doubt")


def test_a_rejected_change_is_superseded_only_by_a_like_change_or_a_revocation():
    exchange("a", 0, *((offer(n), n) for n in (1, 2, 3, 4)))
    edits = [(change(n, "Edit", Price=1), "R") for n in (1, 2, 3)]
    exchange("b", 30, *edits, (change(4, "Revoke"), "R"))
    exchange(
        "c",
        60,
        (change(1, "Edit", Price=2), 1),
        (change(2, "Hide"), 2),
        (change(3, "Revoke"), 3),
        (change(4, "Edit", Qty=1), 4),
    )
    assert saved("rejected", "offer_id operation")[0] == ["2 edit", "4 revoke"]


def test_the_shared_cases_give_their_results(shared):
    at = datetime(2027, 10, 29, 11, tzinfo=UTC)
    superseded, edited = (copy_of(shared / f"cases/lts-{n}") for n in ("superseded", "edited"))
    for folder in (superseded, edited):
        assert xmltools.position(folder, at=at).in_doubt
        assert not xmltools.pair(folder, yes=True).in_doubt
    assert saved("rejected", "quantity", superseded, None)[0] == []
    assert lines(xmltools.position(superseded), "quantity state") == ["45 accepted"]
    rows, _ = saved("accepted", "offer_id offered_quantity offered_price", edited, at)
    assert rows == ["700001 11.8 99.5", "700004 3.5 81.7"]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("reconcile x.xml", "nothing to reconcile"),
        ("reconcile empty", "nothing to reconcile"),
        ("reconcile umm.xml", "nothing to reconcile"),
        ("position umm.xml", "no file gives a position"),
        ("position . --kind lts-offer", "gives no rows of lts-offer; expected lts-standing, "),
        ("reconcile . --kind lts-ack", "gives no rows of lts-ack"),
        ("position . --from 2027-06-05 --to 2027-06-04", "is after the last"),
    ],
)
def test_files_that_give_nothing_are_an_error(run, samples, arguments, words):
    reply("x.xml", 0, "Offer", "R")
    Path("empty").mkdir()
    shutil.copy(next(samples.glob("mibgas/umm*gas*.xml")), "umm.xml")
    result = run(*arguments.split(), "-o", "out.csv")
    assert (result.exit_code, Path("out.csv").exists()) == (2, False)
    assert words in result.stderr


def test_a_damaged_file_stops_the_position_but_other_xml_in_a_folder_does_not(run):
    exchange("a", 0, (program(1, 10), "A"))
    Path("other.xml").write_text("<settings/>")
    assert run("position", ".").exit_code == 0
    Path("cut.xml").write_text(Path("a.xml").read_text()[:-20])
    result = run("position", ".")
    assert (result.exit_code, result.stdout) == (1, "")


def test_a_day_without_rows_is_an_empty_table(run):
    exchange("a", 0, (program(1, 10), "A"))
    result = run(
        "position", ".", "--from", "2027-07-01", "--kind", "lts-nominated", "--format", "csv"
    )
    assert (result.exit_code, result.stdout.count("\n")) == (0, 1)
    assert result.stdout.startswith("flow_date,unit,interval,resolution,direction,quantity,state,")
    with pytest.raises(xmltools.UsageError, match="first must be a date, not datetime"):
        xmltools.position(".", first=NOON)


def test_reconcile_keeps_a_change_with_the_day_of_its_offer():
    exchange("a", 0, (offer(1), 1), (offer(1, day="2027-06-06"), 2))
    exchange("b", 30, (change(1, "Hide"), 1), (change(2, "Hide"), 2))
    result = xmltools.reconcile(".", first=date(2027, 6, 6))
    assert lines(result, "kind offer_id") == ["lts-offer 2", "lts-change 2"]


@pytest.mark.parametrize("command", ["position", "reconcile"])
def test_a_workbook_opens_on_what_needs_attention_and_has_a_grid_and_a_chart(run, command):
    exchange("a", 0, (program("h1", 10), "A"), (program(2, 6, "UC_B", direction="W"), "A"))
    exchange("b", 30, (offer(1, 8, 100), 7), (offer(2), "R"))
    request("c.xml", 60, program(4, 20))
    assert run(command, ".", "--at", EVENING, "-o", "day.xlsx").exit_code == 4
    book = load_workbook("day.xlsx")

    def values(name):
        rows = book[name].iter_rows(values_only=True)
        return [[value for value in row if value not in (None, "")] for row in rows]

    assert (book.active.title, len(book.active._charts)) == ("summary", 1)
    day = datetime(2027, 6, 5)
    assert values("nominations")[1:] == [
        ["1", "2", "3", "4"],
        ["flow_date", "unit", "day_mwh", "00:00", "00:15", "00:30", "00:45"],
        [day, "UC_B", -1.5, -6],
        [day, "UP_A", 10, 10, 10, 10],  # Neither its energy nor the last total is known.
        [day, "(total)", 10, 4, 10],
    ]
    summary = values("summary")
    assert [day, 2, 7.5, 1.5, 1] in summary
    doubt = "UP_A, 5 June 2027, quarter 4 (00:45-01:00): the program is in doubt"
    assert [f"{doubt}: c.xml has no answer."] in summary
    if command == "position":
        assert [day, "sell", "accepted", 1, 2, 200, 100, 100] in summary
    else:
        assert ["1 row of c.xml unanswered, and may be live."] in summary
        assert [day, "SUD", 2, "sell", 5, 90, "quarter", "rejected"] in summary
        assert ["lts-offer", 1, 1, 0] in summary


def test_a_rejected_row_keeps_the_value_that_only_the_official_schema_has():
    shutil.copytree(OWN_SCHEMAS / "lts", "official")
    for path in Path("official").glob("*.xsd"):
        bank = r'<\1element name="Bank" type="\1string" minOccurs="0"/>\g<0>'
        path.write_text(re.sub(r'<(\w+:|)element name="Qty"', bank, path.read_text()))
    exchange("sent/a", 0, (offer(1, more="<Bank>B</Bank>"), "R"), (offer(2), "R"))
    xmltools.reconcile("sent", xsd="official").save(rejected="again.csv")
    batch = xmltools.build("lts-offer", "again.csv", xsd="official", at=NOON)
    assert batch.documents[0].count(b"<Bank>B</Bank>") == 1


def test_a_pair_may_name_files_inside_archives():
    request("a.xml", 0, offer(1))
    reply("x.xml", 60, "Offer", 7)
    with zipfile.ZipFile("x.zip", "w") as archive:
        archive.write("x.xml")
    Path("x.xml").unlink()
    result = xmltools.position(".", pairs=[("a.xml", "x.zip")], at=EVENING)
    assert (lines(result, "offer_id state"), rules(result)) == (["7 accepted"], [])
    assert "repeats" not in result.summary
    with pytest.raises(xmltools.UsageError, match="form must be table, csv, xlsx or json"):
        result.to_bytes("xls")


@pytest.mark.parametrize(
    ("answer", "state"),
    [
        (("OfferManagement", 8), "in-doubt"),
        (("OffersBasket", 8), "in-doubt"),
        (("OfferManagement", "R"), "accepted"),
        (("Offer", 8), "accepted"),
    ],
)
def test_a_stray_change_that_names_no_known_offer_may_be_for_any_earlier_one(answer, state):
    exchange("without-ids", 0, (basket(1), 6))
    exchange("earlier", 1, (offer(2), 7))
    reply("stray.xml", 60, *answer)
    exchange("later", 90, (offer(3), 9))
    assert sorted(line for line in standing("interval state") if line[0] != "-") == [
        f"1 {state}",
        f"2 {state}",
        "3 accepted",
    ]


@pytest.mark.parametrize("kind", ["lts-program", "lts-change", "mte-otc"])
def test_the_sheet_of_standing_offers_does_not_depend_on_the_kind_shown(kind):
    exchange("offers", 0, (offer(1), 7))
    exchange("programs", 60, (program(1, 10), "A"))
    xmltools.reconcile(".", kind=kind, at=EVENING).save(accepted="standing.csv")
    assert Path("standing.csv").read_text().splitlines()[1].startswith("7,OE1,2027-06-05,")


def test_the_sheet_of_standing_offers_has_its_header_without_any_lts_file(samples):
    xmltools.reconcile(samples / "mte/otc-offers.xml").save(accepted="standing.csv")
    (header,) = Path("standing.csv").read_text("utf-8-sig").splitlines()
    assert header.startswith("offer_id,operator,flow_date,")


@pytest.mark.parametrize("sheet", ["all.csv", "all.xlsx"])
def test_building_a_superseded_row_again_gives_a_warning(sheet):
    exchange("old", 0, (program(1, 60), "R"), (program(2, 60), "R"))
    exchange("new", 60, (program(1, 45), "A"))
    xmltools.reconcile(".").save(sheet)
    with pytest.raises(xmltools.InvalidMessage) as raised:
        xmltools.build("lts-program", sheet, at=NOON)
    assert [f.message for f in raised.value.findings if f.rule == "already-sent"] == [
        "this row was already sent, and its outcome is accepted",
        "this row was superseded or sent again, in new.xml; delete it from the sheet",
    ]


def test_the_summary_of_a_position_names_a_rejected_program_until_it_is_sent_again():
    def attention():
        xmltools.position(".", at=EVENING).save("position.xlsx", force=True)
        texts = [row[0] for row in load_workbook("position.xlsx").active.values if row[0]]
        start = next(n for n, text in enumerate(texts) if "attention" in text)
        return texts[start : texts.index("Totals")]

    exchange("a", 0, (program(1, 10), "A"), (program(2, 10), "R"))
    assert attention() == [
        "Needs attention",
        "UP_A, 5 June 2027, quarter 2 (00:15-00:30): the program of a.xml was rejected, "
        "and not sent again.",
    ]
    exchange("b", 60, (program(2, 9), "A"))
    assert attention() == ["Nothing needs attention"]
    reply("x.xml", 120, "Offer", "R")
    assert attention()[1].startswith("x.xml: warning stray-reply: nothing shows which request")


@pytest.mark.parametrize(
    ("is_answered", "cause"),
    [
        (True, "GME's answers do not show what is nominated"),
        (False, "`xmltools resolve` records it"),
    ],
)
def test_a_revision_says_why_a_period_in_doubt_is_sent_again(is_answered, cause):
    request("a.xml", 0, program(1, 10))
    if is_answered:
        reply("a.ack.xml", 1, "Program", "A")
    reply("stray.xml", 60, "Program", "A")
    row = {"flow_date": "2027-06-05", "unit": "UP_A", "qh": 1, "direction": "I", "quantity": 10}
    batch = xmltools.build("lts-program", [row], operator="OE1", changes_from=".", at=EVENING)
    assert [cause in finding.message for finding in batch.findings] == [True]
