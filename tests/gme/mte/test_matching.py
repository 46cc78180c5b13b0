import csv
from datetime import timedelta
from pathlib import Path

import pytest
from openpyxl import load_workbook

import xmltools

ACCEPTED, REJECTED = "OTC-0001 accepted 05120", "OTC-0002 rejected  0 0 SAMPLE_1"
NAMES = ("transaction_code", "outcome", "offer_id", "matched_quantity", "matched_mwh", "reason")


@pytest.fixture
def reconcile(run):
    def reconciled(*options):
        result = run("reconcile", "day", "--format", "csv", *options)
        rows = csv.DictReader(result.stdout.splitlines())
        return result, [" ".join(row[name] for name in NAMES).strip() for row in rows]

    return reconciled


def test_offers_answers_and_matches_are_joined_by_their_references(put, reconcile):
    put("ack")
    put("match-otc")
    put("session-opening")
    result, rows = reconcile()
    assert rows == [f"{ACCEPTED} 5 3725", REJECTED]
    assert (result.exit_code, result.stderr) == (
        1,
        "2 rows: 1 accepted, 1 rejected, 0 unanswered\n",
    )


def test_a_match_alone_shows_that_its_offer_was_accepted(put, reconcile):
    put("match-otc")
    result, rows = reconcile()
    assert (result.exit_code, rows) == (4, [f"{ACCEPTED} 5 3725", "OTC-0002 unanswered  0 0"])


def test_partial_matches_add_up(put, reconcile):
    put("ack")
    put("match-otc", ('Abbinata="5"', 'Abbinata="1"'))
    second = ('Abbinata="5"', 'Abbinata="2"'), ('"871"', '"872"')
    put("match-otc", *second, name="a-second")
    assert reconcile()[1][0] == f"{ACCEPTED} 3 2235"


@pytest.mark.parametrize(("reference", "matched"), [("OTHER", "0 0"), ("REQ-0001", "5 3725")])
def test_a_match_goes_by_the_offer_id_unless_it_names_another_offer(
    put, reconcile, reference, matched
):
    put("ack")
    put("match-otc", ("OTC-0001", reference))
    assert reconcile()[1][0] == f"{ACCEPTED} {matched}"


@pytest.mark.parametrize("command", ["reconcile", "position"])
@pytest.mark.parametrize(("matched", "missing"), [(0, 5), (2, 3), (5, 0)])
def test_an_offer_that_expires_without_its_whole_match_needs_attention(
    run, gme, offer, command, matched, missing
):
    offer_id = offer("BL-M-2027-10", 5, "100")
    if matched:
        gme.match(offer_id, matched)
    Path("xmltools.toml").write_text('[mte]\npositive = "buy"')
    expiry = gme.otc_offers[offer_id].expiry
    assert run(command, "gme", "--at", expiry - timedelta(seconds=1)).exit_code == 0
    result = run(command, "gme", "--at", expiry, "-o", "day.xlsx")
    assert result.exit_code == bool(missing)
    assert (f"for {missing} of its 5 contracts" in result.stderr) is bool(missing)
    summary = [row[0] for row in load_workbook("day.xlsx").active.values]
    assert ("Nothing needs attention" in summary) is not bool(missing)


def test_a_later_offer_that_is_matched_makes_up_for_an_expired_one(gme, offer):
    first = offer("BL-M-2027-10", 5, "100", otc_code="deal")
    gme.match(first, 2)
    gme.match(offer("BL-M-2027-10", 3, "100", otc_code="other"))
    at = gme.otc_offers[first].expiry + timedelta(days=1)
    assert [each.rule for each in xmltools.reconcile("gme", at=at).findings] == [
        "expired-unmatched"
    ]
    assert not xmltools.reconcile("gme", at=at, rules={"expired-unmatched": "warning"}).disagrees
    gme.match(offer("BL-M-2027-10", 3, "100", otc_code="deal"))
    assert xmltools.reconcile("gme", at=at).findings == ()


def test_an_offer_that_got_two_ids_has_two_rows_and_an_error(put, reconcile):
    put("ack")
    put("ack", ("05120", "05199"), ("10:05:03", "10:09:00"), name="second")
    put("match-otc", ("05120", "05199"))
    result, rows = reconcile()
    assert rows == [f"{ACCEPTED} 0 0", REJECTED, "OTC-0001 accepted 05199 5 3725"]
    assert "error uploaded-twice" in result.stderr


def test_a_repeated_file_or_match_counts_once(put, reconcile):
    for sample in ("otc-offers", "ack", "match-otc"):
        put(sample)
        put(sample, ("\n", "\r\n"), name=f"saved-again-{sample}")
    put("match-otc", ("10:48:12", "10:59:00"), name="told-again")
    result, rows = reconcile()
    assert rows == [f"{ACCEPTED} 5 3725", REJECTED]
    assert result.stderr.count("and counts once") == 3


def test_replies_that_belong_to_nothing_are_listed(put, reconcile):
    put("ack", ("OTC-0002", "OTC-0009"))
    put("match")
    result, rows = reconcile()
    assert rows == [f"{ACCEPTED} 0 0", "OTC-0002 unanswered  0 0"]
    assert [line.partition("stray-reply: ")[2] for line in result.stderr.splitlines()[:2]] == [
        "the answer to the transaction OTC-0009 belongs to no offer in these files",
        "the match 880 of the offer 05133 belongs to no offer in these files",
    ]


def test_a_match_outweighs_a_rejection(put, reconcile):
    put("ack", ("OTC-0001", "OTC-0009"), ("OTC-0002", "OTC-0001"))
    put("match-otc")
    result, rows = reconcile("--rejected", "again.csv")
    assert rows[0].startswith(f"{ACCEPTED} 5 3725")
    assert "warning doubtful-answer" in result.stderr
    assert len(Path("again.csv").read_text().splitlines()) == 1


@pytest.mark.parametrize(
    ("sample", "change", "words"),
    [
        ("otc-offers", ('Qty="5"', 'Qty="6"'), "also has the transaction OTC-0001"),
        ("match-otc", ('Abbinata="5"', 'Abbinata="4"'), "gives other values for the match 871"),
        ("ack", ("</Message>", ""), "malformed-xml"),
    ],
)
def test_files_that_disagree_or_cannot_be_read_give_no_outcomes(
    put, reconcile, sample, change, words
):
    put(sample)
    put(sample, change, name="other")
    result, rows = reconcile()
    assert (result.exit_code, rows) == (1, [])
    assert words in result.stderr


@pytest.mark.parametrize("sheet", ["again.csv", "again.xlsx"])
def test_a_rejected_offer_builds_again_under_a_new_code(run, put, reconcile, sheet):
    put("ack")
    reconcile("--rejected", sheet)
    run("build", "mte-otc", sheet, "--at", "2027-04-02T11:00", "-o", "again.xml")
    (offer,) = xmltools.read("again.xml").transactions
    first = xmltools.read("day/otc-offers.xml").transactions[1]
    assert offer.transaction_code != first.transaction_code
    assert offer.model_copy(update={"transaction_code": first.transaction_code}) == first


def test_the_table_masks_the_otc_code(run, put):
    shown = run("reconcile", "day").stdout
    assert "***" in shown
    assert "sample-code" not in shown


@pytest.mark.parametrize(
    ("change", "theirs", "ours"),
    [
        (('Prezzo="104.25"', 'Prezzo="140.25"'), "at 140.25", "at 104.25"),
        (('OTC="OE00002"', 'OTC="OE00009"'), "with OE00009", "with OE00002"),
        (('Abbinata="5"', 'Abbinata="-5"'), "to sell", "to buy"),
    ],
)
def test_a_match_on_other_terms_is_an_error_beside_the_rows(put, reconcile, change, theirs, ours):
    Path("xmltools.toml").write_text('[mte]\npositive = "buy"\n')
    put("match-otc", change)
    result, rows = reconcile()
    assert (result.exit_code, rows[0]) == (1, f"{ACCEPTED} 5 3725 other-terms")
    offers = Path("day/otc-offers.xml")
    assert f"the match 871 is {theirs}, but its offer in {offers} is {ours};" in result.stderr


@pytest.mark.parametrize(
    "change",
    [
        ('Prezzo="104.25"', 'Prezzo="104,250"'),
        ('Prezzo="104.25"', ""),
        ('OTC="OE00002"', 'OTC=" OE00002 "'),
        ('CodiceOperatoreOTC="OE00002"', ""),
    ],
)
def test_terms_that_are_absent_or_only_written_otherwise_agree(put, change):
    put("match-otc", change)
    assert xmltools.reconcile("day").findings == ()


def test_the_case_of_a_match_on_other_terms(run, shared):
    result = run("reconcile", shared / "cases/mte-other-terms")
    assert result.exit_code == 1
    assert "error other-terms: the match 500 is at 140.25 with OEZETA, but" in result.stderr
    assert "is at 104.25 with OEBETA;" in result.stderr


def test_an_offer_that_was_sent_again_is_not_among_the_rejected(run, gme, offer):
    for code in ("again", "forgotten", "cheaper"):
        gme.reject()
        offer("BL-M-2027-10", 5, "1000", otc_code=code)
    offer("BL-M-2027-10", 5, "1000", otc_code="again")
    offer("BL-M-2027-10", 5, "100", otc_code="cheaper")
    result = run("reconcile", "gme", "--rejected", "again.csv")
    rows = csv.DictReader(Path("again.csv").read_text().splitlines())
    assert [(row["otc_code"], row["later_offer"][:11]) for row in rows] == [
        ("forgotten", ""),
        ("cheaper", "5 MW at 100"),
    ]
    assert "error later-offer" in run("build", "mte-otc", "again.csv", "--dry-run").stderr
    assert "--rejected leaves out 1 row superseded or sent again since" in result.stderr
    later = [row["superseded_by"] for row in xmltools.reconcile("gme").rows]
    assert later == [str(Path("gme/upload/request-4.xml")), *[None] * 4]


def test_from_and_to_keep_the_offers_that_deliver_then(put, reconcile):
    put("ack")
    assert reconcile("--from", "2027-11-01")[1] == [REJECTED]
    result, rows = reconcile("--to", "2027-10-01")
    assert (result.exit_code, rows) == (0, [f"{ACCEPTED} 0 0"])


@pytest.mark.parametrize(("status", "in_doubt"), [("Accepted", True), ("Rejected", False)])
def test_an_acceptance_of_an_unknown_offer_is_a_doubt(put, status, in_doubt):
    put("ack")
    changes = ("OTC-000", "OTC-900"), (' Status="Accepted"', f' Status="{status}"')
    put("ack", *changes, name="other")
    assert xmltools.reconcile("day").in_doubt is in_doubt


def test_a_match_without_an_offer_is_a_doubt_until_its_side_is_given(put):
    put("ack")
    put("match")
    assert xmltools.reconcile("day").in_doubt
    assert not xmltools.reconcile("day", sides=[{"offer_id": "05133", "side": "buy"}]).in_doubt


def test_answers_that_disagree_are_a_doubt_until_a_match_decides(put):
    put("ack")
    put("ack", (' Status="Accepted"', ' Status="Rejected"'), name="other")
    assert xmltools.reconcile("day").in_doubt
    put("match-otc")
    assert not xmltools.reconcile("day").in_doubt


def test_more_contracts_matched_than_offered_are_a_doubt(put):
    put("ack")
    put("match-otc", ('Abbinata="5"', 'Abbinata="6"'))
    options = {"settings": xmltools.Settings(mte={"positive": "buy"})}
    assert xmltools.reconcile("day", **options).in_doubt
    assert xmltools.position("day", **options).in_doubt
