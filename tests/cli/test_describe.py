import re

import pytest

from xmltools import catalog
from xmltools.sheets.headers import Vocabulary

KINDS = [kind for name in ("lts", "mte") for kind in catalog.BY_NAME[name].kinds]
COLUMNS = {
    "lts-offer": "flow_date* zone* interval* side* quantity* price* unit resolution status "
    "execution mode expiry hidden_quantity delta_price notes basket basket_execution operator "
    "delivery_start",
    "lts-change": "offer_id* operation* quantity price hidden_quantity delta_price basket "
    "basket_execution operator",
    "lts-program": "flow_date* unit* interval* direction* quantity* resolution operation operator "
    "delivery_start",
    "lts-warranty": "trading_date* flow_date* amount* operator",
    "mte-otc": "product* price* quantity* counterparty* otc_code* expiry* side note operator",
}


def entries(text):
    """Each column's name with its explanation."""
    body = re.sub(r"\n +", " ", text.split("\n\n")[1])
    return {name: rest.strip() for name, _, rest in (e.partition(" ") for e in body.splitlines())}


def test_without_a_kind_it_lists_requests_and_replies(run):
    requests, replies = run("describe").stdout.split("Results", 1)
    for kind in KINDS:
        assert f"  {kind.name}  " in (requests if kind.name in COLUMNS else replies)


@pytest.mark.parametrize(("kind", "columns"), COLUMNS.items(), ids=COLUMNS)
def test_a_request_has_the_agreed_columns_with_a_star_on_the_required(run, kind, columns):
    assert list(entries(run("describe", kind).stdout)) == columns.split()


@pytest.mark.parametrize("kind", KINDS, ids=lambda kind: kind.name)
def test_every_column_is_explained_and_the_key_is_named(run, kind):
    text = run("describe", kind.name).stdout
    assert [name for name, about in entries(text).items() if not re.match(r"[A-Z]", about)] == []
    assert not any(about.startswith(("Values:", "XML:")) for about in entries(text).values())
    assert f"A row is identified by {kind.key[0]}" in text


def test_the_explanation_comes_from_the_schema(run):
    assert entries(run("describe", "lts-offer").stdout)["zone*"] == (
        "The bidding zone. Values: a code of 1 to 8 characters. XML: ZoneCode. "
        "Also headed: ZoneCode, bidding zone, area, Zona, zona di mercato, zona de oferta."
    )


def test_an_unknown_kind_is_wrong_usage_with_a_suggestion(run):
    result = run("describe", "lts-offers")
    assert result.exit_code == 2
    assert result.stderr == 'error: "lts-offers" is not a kind; did you mean lts-offer?\n'


def test_the_protocols_own_kinds_are_listed_under_all_only(run):
    usual, everything = run("describe").stdout, run("describe", "--all").stdout
    assert ["  mibgas-prices " in text for text in (usual, everything)] == [True, True]
    assert ["  mibgas-languages " in text for text in (usual, everything)] == [False, True]


@pytest.mark.parametrize("kind", [k for k in catalog.kinds() if k.is_sheet], ids=lambda k: k.name)
def test_each_header_that_is_listed_is_read_as_its_column(run, kind):
    vocabulary = Vocabulary(kind.sheet_columns)
    for name, about in entries(run("describe", kind.name).stdout).items():
        headers = about.partition("Also headed: ")[2].removesuffix(".").split(", ")
        assert {vocabulary.heading(each).column.name for each in headers} == {name.rstrip("*")}
