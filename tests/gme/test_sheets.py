"""GME's kinds as rows: what `read` writes builds again, and rows group into baskets."""

from datetime import UTC, datetime
from pathlib import Path

import pytest

import xmltools
from xmltools.gme import lts

AT = datetime(2027, 4, 2, 8, tzinfo=UTC)
FORMS = [("rows.csv",), ("rows.csv", "--locale", "it"), ("rows.csv", "--locale", "es")]
FORMS += [("rows.xlsx",)]
OFFER = {"flow_date": "2027-06-05", "zone": "SUD", "side": "sell", "quantity": 3, "price": 70}
OTC = {"product": "bl-m-2027-10", "price": 90, "counterparty": "OE2", "otc_code": "hush"}
OTC |= {"expiry": "2027-10-31T02:30+01:00"}


def build(kind, rows, **options):
    return xmltools.build(kind, rows, operator="OE00001", at=AT, **options)


def offers(*changes):
    return [OFFER | {"hour": hour} | change for hour, change in enumerate(changes, 1)]


def refusal(kind, rows, **options):
    with pytest.raises(xmltools.InvalidMessage) as invalid:
        build(kind, rows, **options)
    return str(invalid.value)


def transactions(path):
    """Every build gives OTC offers new codes."""
    message = xmltools.read(path)
    return [part.model_dump(exclude={"transaction_code"}) for part in message.transactions]


def rebuilt(run, kind, source, form):
    assert run("read", source, "-o", *form).exit_code == 0
    result = run("build", kind, form[0], "--at", AT.isoformat(), "-o", "again.xml")
    assert result.exit_code == 0, result.stderr
    return transactions("again.xml")


@pytest.mark.parametrize("form", FORMS, ids=" ".join)
@pytest.mark.parametrize(
    ("kind", "name"),
    [
        ("lts-offer", "lts/offers"),
        ("lts-offer", "lts/basket-submit"),
        ("lts-change", "lts/changes"),
        ("lts-change", "lts/basket-edit"),
        ("lts-change", "lts/basket-status"),
        ("lts-program", "lts/program"),
        ("lts-warranty", "lts/warranty"),
        ("mte-otc", "mte/otc-offers"),
    ],
)
def test_what_read_writes_builds_the_same_transactions(run, samples, kind, name, form):
    source = samples / f"{name}.xml"
    assert rebuilt(run, kind, source, form) == transactions(source)


AWKWARD = {
    "baskets among single offers": offers(
        {"basket": "a", "basket_execution": "valid"},
        {"basket": "a"},
        {},
        {"basket": "b", "basket_execution": "valid"},
        {"basket": "c"},
    ),
    "text like a formula": offers(
        *({"notes": text} for text in ("=1+1", "+x", "-5", "@x", "'=x", "'x", "#N/A", "_x000A_")),
        {"notes": 'a, "b"; c', "unit": "0031", "price": -7},
        {"notes": "Total", "unit": "-1"},
    ),
    "no number that shows the mark": offers({"quantity": "2.1250"}),
    "whole numbers only": offers({"quantity": 2125}),
    "the hour that autumn repeats": offers(
        *({"flow_date": "2027-10-31", "expiry": f"2027-10-31T02:30+0{n}:00"} for n in (1, 2)),
        {"flow_date": "2027-10-31", "hour": 4, "expiry": "2027-10-30T22:00:00.123456Z"},
    ),
}


@pytest.mark.parametrize("form", FORMS, ids=" ".join)
@pytest.mark.parametrize("case", AWKWARD)
def test_awkward_offers_survive_the_round_trip(run, case, form):
    build("lts-offer", AWKWARD[case], output="first.xml")
    assert rebuilt(run, "lts-offer", "first.xml", form) == transactions("first.xml")


def test_baskets_of_different_files_stay_apart(run):
    for name, price in (("a.xml", 70), ("b.xml", 71)):
        build("lts-offer", offers({"price": price}), output=name, basket="valid")
    both = transactions("a.xml") + transactions("b.xml")
    assert rebuilt(run, "lts-offer", "*.xml", ["rows.csv"]) == both


def test_a_mixed_basket_is_never_flattened(run, samples):
    result = run("read", samples / "lts/basket-mixed.xml", "-o", "rows.xlsx")
    assert (result.exit_code, Path("rows.xlsx").exists()) == (1, False)
    assert "rows cannot hold a basket of offers and changes; use --format json" in result.stderr


def test_rows_with_one_label_form_a_basket_where_the_first_stands():
    rows = offers({"basket": "a"}, {}, {"basket": "a", "basket_execution": "Valido"})
    batch = build("lts-offer", rows)
    basket, single = batch.messages[0].transactions
    assert [offer.interval.number for offer in basket.offers] == [1, 3]
    assert (basket.execution, single.interval.number) == (lts.BasketExecution.VALID, 2)
    assert "1 basket with execution valid" in batch.notes


def test_the_basket_option_puts_all_rows_in_one():
    (basket,) = build("lts-offer", offers({}, {}), basket="none").messages[0].transactions
    assert (basket.execution, len(basket.offers)) == (lts.BasketExecution.NONE, 2)


@pytest.mark.parametrize(
    ("rows", "basket", "words"),
    [
        (offers({"basket": "Peak 1"}, {"basket": "peak1"}), None, 'may be the basket "Peak 1"'),
        (offers({"basket_execution": "linked"}), None, "is given, but the row has no basket"),
        (offers({"basket": "a"}, {"basket": "b"}), "valid", "the column basket divides them"),
        (offers({"basket_execution": "none"}), "valid", "says none, but this basket is valid"),
        (offers({"hidden_quantity": 5}), None, "an iceberg needs it beside hidden_quantity"),
    ],
)
def test_rows_that_leave_their_grouping_in_doubt_are_refused(rows, basket, words):
    assert words in refusal("lts-offer", rows, basket=basket)


def test_in_a_change_a_blank_is_left_out_and_a_zero_is_sent():
    rows = [{"offer_id": 7, "operation": "Modifica", "quantity": None, "price": 0}]
    (document,) = build("lts-change", rows).documents
    assert b"<Price>0</Price>" in document
    assert b"<Qty>" not in document


@pytest.mark.parametrize(("positive", "signs"), [("buy", [2, -3]), ("sell", [-2, 3])])
def test_an_otc_side_gives_the_sign_that_the_settings_state(positive, signs):
    rows = [OTC | {"side": "acquisto", "quantity": 2}, OTC | {"side": "S", "quantity": 3}]
    batch = build("mte-otc", rows, settings=xmltools.Settings(mte={"positive": positive}))
    assert [offer.quantity for offer in batch.messages[0].transactions] == signs
    assert [(row["side"], row["mwh"]) for row in batch.totals] == [("buy", 1490), ("sell", 2235)]


@pytest.mark.parametrize(
    ("row", "positive", "words"),
    [
        ({"side": "buy", "quantity": 2}, None, "[mte] positive"),
        ({"side": "buy", "quantity": -2}, "buy", "has a sign, and the row a side too"),
        ({"quantity": "2.5"}, None, "must be a whole number of 1 MW contracts"),
        ({"quantity": 2, "otc_code": "hush" * 99}, None, "otc_code"),
    ],
)
def test_a_doubtful_otc_row_is_refused_without_showing_its_code(row, positive, words):
    text = refusal("mte-otc", [OTC | row], settings=xmltools.Settings(mte={"positive": positive}))
    assert words in text
    assert "hush" not in text
