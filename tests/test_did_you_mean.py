"""Advice offers a name only if it is near."""

import pytest
from click.testing import CliRunner

import xmltools
from xmltools.cli import cli
from xmltools.wording import choices, nearest
from xmltools.xml.similarity import most_similar

NEAR = [
    ("prize", "price"),
    ("unti", "unit"),
    ("quantty", "quantity"),
    ("FLOW DATE", "flow_date"),
    ("max_qty", "max_quantity"),
    ("Zone", "ZoneCode"),
    ("hiden_quantty", "hidden_quantity"),
    ("lts-ofer", "lts-offer"),
    ("NROD", "NORD"),
    ("prezo", "prezzo"),
    ("quantita", "quantità"),
    ("data di flsuso", "data di flusso"),
    ("aquisto", "acquisto"),
    ("cantiad", "cantidad"),
    ("presio", "precio"),
    ("Fecha_Sesio", "FechaSesion"),
    ("Almacen Nrote", "Almacén Norte"),
]
FAR = [
    ("operation", "operator"),
    ("trader", "trade_id"),
    ("comment", "amount"),
    ("state", "start_date"),
    ("region", "resolution"),
    ("mte-offer", "lts-offer"),
    ("min_price", "max_price"),
    ("buy", "bid"),
    ("ES", "PS"),
    ("", "a"),
    ("?", "-"),
    ("Zona", "azione"),
    ("Zona", "operazione"),
    ("nota", "quantità"),
    ("portafoglio", "periodo"),
    ("cliente", "cesta"),
    ("CNOR", "NORD"),
    ("venta", "cesta"),
    ("precio", "periodo"),
    ("unidad", "cantidad"),
    ("compra", "hora"),
]


@pytest.mark.parametrize(("typed", "known"), NEAR)
def test_a_near_name_is_offered(typed, known):
    assert choices(typed, ["other", known]) == f"did you mean {known}?"


@pytest.mark.parametrize(("typed", "known"), FAR)
def test_a_far_name_is_only_listed(typed, known):
    assert choices(typed, ["other", known]) == f"expected other or {known}"


def test_the_nearest_of_several_is_offered():
    assert nearest("unavailble", ["available", "unavailability", "unavailable"]) == "unavailable"


def test_the_check_for_misnamed_data_is_more_generous_than_advice():
    assert nearest("MatchedQty", ["MatchedQuantity"]) is None
    assert most_similar("MatchedQty", ["MatchedQuantity"], 0.8) == "MatchedQuantity"


def findings_of(**row):
    with pytest.raises(xmltools.InvalidMessage) as refused:
        xmltools.build("lts-change", [{"offer_id": 1, **row}], operator="OE1")
    return {finding.rule: finding.message for finding in refused.value.findings}


@pytest.mark.parametrize(
    ("header", "kind"),
    [("Zona", "lts-offer"), ("fecha", "lts-program"), ("counterparty", "mte-otc")],
)
def test_a_column_of_another_kind_is_named_as_such(header, kind):
    found = findings_of(**{header: "x"})
    _, elsewhere, here = found["unknown-column"].split("; ")
    assert elsewhere.startswith("it belongs in a sheet of ")
    assert kind in elsewhere
    assert here.startswith("the columns here are offer_id, operation")
    assert "operation" in found["missing-column"]


@pytest.mark.parametrize("header", ["operaton", "operazone", "operacon"])
def test_a_misspelt_header_is_recognised_in_each_language(header):
    assert "did you mean operat" in findings_of(**{header: "edit"})["unknown-column"]


@pytest.mark.parametrize("word", ["revok", "revocca"])
def test_a_misspelt_word_is_recognised_in_each_language(word):
    assert findings_of(operation=word)["bad-cell"].endswith("did you mean revoke?")


@pytest.mark.parametrize(
    ("arguments", "meant"),
    [
        (["valdate"], "validate"),
        (["mibgas", "dowload"], "download"),
        (["omie", "modes"], None),
        (["build", "--stict"], "--strict"),
        (["build", "--zone"], None),
    ],
)
def test_only_a_near_command_or_option_is_offered(arguments, meant):
    result = CliRunner().invoke(cli, arguments)
    _, offer, rest = result.stderr.partition("Did you mean")
    assert result.exit_code == 2
    assert meant in rest if meant else not offer
