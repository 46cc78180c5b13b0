"""Text that was read in a wrong encoding is refused, wherever it comes from."""

import pytest

import xmltools
from tests.gme.specimens import ACK, AT, OFFERS, SAMPLES, edited, offer, request, verdicts
from xmltools.xml.garbling import describe_garbling

WORDS = [
    *("città", "CITTÀ", "quantità", "già", "sarà", "perché", "cioè", "non è", "più", "può"),
    *("lunedì", "presión", "código", "energía", "año", "señal", "ESPAÑA", "número", "también"),
    *("Mérida", "São", "UP_CITTÀ_1", "FORLÌ", "CANTÙ", "NARDÒ", "MÁLAGA", "LEÓN", "ALMERÍA"),
    *("20°C", "compañía", "válvula", "Cádiz", "Ávila", "Cantù", "sí"),
]
REAL = [
    *WORDS,
    "L’unità è ferma: 5 €/MWh, 20 °C, 3 m³, ±2 %",
    "«CITTÀ» e “PERCHÉ”… È così – forse — d’acqua, un’ora, senz’altro, quattr’ore, c’è",
    "entrata–uscita, centro–est, lunedì–venerdì, • primo • secondo, in corso…",
    "¿Cuándo? ¡Mañana! El 1.º y la 2.ª —según él— Álvaro, pingüino, por revisar…",
    "SÃO JOÃO, COVILHÃ, Câmara, instal·lació, cœur, Müller, Škoda, £5, MW·h",
    "30 µg, 10\xa0MW, a\xa0las 10, il n.\xa03, ÖSTERREICH, FRANÇA, Bragança, 2ª, 1º",
    "with caps lock: CITTà, FORLì, ESPAñA",
    "the operator’s outage—expected “soon”",
]


def misread(text, written_as, read_as="cp1252"):
    return text.encode(written_as).decode(read_as, "replace")


@pytest.mark.parametrize("text", REAL)
def test_real_text_passes(text):
    assert describe_garbling(text) is None


@pytest.mark.parametrize(
    ("written_as", "read_as"),
    [
        ("utf-8", "cp1252"),
        ("utf-8", "latin-1"),
        ("mac-roman", "cp1252"),
        ("cp850", "cp1252"),
        ("cp1252", "utf-8"),
    ],
)
def test_every_accented_word_is_caught_in_a_wrong_encoding(written_as, read_as):
    texts = [misread(word, written_as, read_as) for word in WORDS]
    assert [text for text in texts if describe_garbling(text) is None] == []


@pytest.mark.parametrize("written_as", ["utf-8", "mac-roman", "cp858"])
def test_a_garbled_euro_sign_is_caught(written_as):
    assert describe_garbling(misread("5 €/MWh", written_as))


def test_a_message_from_python_or_json_is_refused_at_its_field():
    message = request(offer(), offer(price="99", notes=misread("più", "utf-8")))
    for each in (message, xmltools.from_json(xmltools.to_json(message))):
        with pytest.raises(xmltools.InvalidMessage) as caught:
            xmltools.to_xml(each, at=AT)
        found = [(finding.rule, finding.place.field) for finding in caught.value.findings]
        assert found == [("garbled-text", "transactions[1].notes")]


@pytest.mark.parametrize("encoding", ["mac-roman", "cp850"])
def test_a_sheet_is_refused_at_its_cell(tmp_path, encoding):
    rows = [
        "flow_date,zone,hour,side,quantity,price,notes",
        "2027-04-03,NORD,10,sell,1,90,ferma",
        "2027-04-03,NORD,11,sell,1,90,fermata in città",
    ]
    sheet = tmp_path / "offers.csv"
    sheet.write_bytes("\n".join([*rows, ""]).encode(encoding))
    with pytest.raises(xmltools.InvalidMessage) as caught:
        xmltools.build("lts-offer", sheet, operator="OE00001", at=AT)
    (finding,) = caught.value.findings
    assert (finding.rule, finding.line) == ("garbled-text", 3)
    assert finding.message.startswith("notes")


def test_a_umm_is_refused_at_its_cells(tmp_path):
    sheet = tmp_path / "umm.csv"
    sheet.write_bytes((SAMPLES / "sheets/umm-gas.csv").read_text("utf-8").encode("mac-roman"))
    with pytest.raises(xmltools.InvalidMessage) as caught:
        xmltools.build("umm-gas", sheet)
    garbled = [each for each in caught.value.findings if each.rule == "garbled-text"]
    cells = {(each.line, each.message.partition(":")[0]) for each in garbled}
    assert cells >= {(2, "reason"), (2, "asset"), (3, "reason"), (3, "remarks")}


def test_it_is_an_error_in_a_request_and_a_warning_in_a_reply():
    assert verdicts(edited(OFFERS, "oltre", "piÃ¹")) == ["31 error garbled-text"]
    reply = edited(ACK, "</ReasonText>", " piÃ¹</ReasonText>")
    assert [each.partition(" ")[2] for each in verdicts(reply)] == ["warning garbled-text"]


def test_the_settings_can_let_such_a_text_through_unchanged():
    settings = xmltools.Settings(rules={"garbled-text": "off"})
    message = request(offer(notes="Ã¨"))
    written = xmltools.to_xml(message, settings=settings, at=AT)
    assert xmltools.read(written, settings=settings) == message
