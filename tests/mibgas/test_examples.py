"""The guide's examples, which are the only messages that MIBGAS itself wrote."""

import warnings
from datetime import UTC, date, datetime
from decimal import Decimal

import pytest

import xmltools
from xmltools import mibgas


def at(*parts):
    return datetime(*parts, tzinfo=UTC)


JULY_1, JULY_2 = date(2015, 7, 1), date(2015, 7, 2)
INVOICE = "FCG_201540_V_1_MIBGAS_AGE2"
# Some columns of each row.
ROWS = {
    "annotations": (
        "annotation_id side price quantity delivery amount tax delivery_start",
        ("9234567", "sell", Decimal("50.12"), 105, 105, Decimal("5262.6"), 0, at(2015, 7, 1, 4)),
        ("9234568", "buy", Decimal("48.32"), -120, -120, Decimal("-5798.4"), 0, at(2015, 7, 1, 4)),
    ),
    "attachment": ("query name size day", (3191, f"{INVOICE}.PDF", 16640, JULY_1)),
    "columnar-error": ("code", ("M-SESION-NO-PUBLICADA",)),
    "columnar": (
        "query CdProd UltPrc FePub",
        (3101, "GDAES_We150701", Decimal("31.2"), at(2015, 7, 1, 10, 56, 42)),
        (3101, "GDAES_Th150702", Decimal("35.7"), at(2015, 7, 1, 10, 56, 42)),
    ),
    "directory": ("section code type", ("Productos", 3101, "ENCOL"), ("Productos", 3102, "ENCOL")),
    "error-message": ("code", ("M-INFO-NO-DISPONIBLE",)),
    "fault-maintenance": ("code", ("M-SIS-MANTENIMIENTO",)),
    "fault-parameters": ("code", ("ErrorParametros",)),
    "fault-signature": ("code", ("DigitalSignatureError",)),
    "file-types": (
        "pattern rest_of_name query query_type parameters modes max_files period",
        ("Prices_", "FSES.NVER.xml", 5200, "RES", "FECHASESION", "automatic; manual", 10, 120),
    ),
    "languages": ("code name", ("es", "Español"), ("en", "Inglés"), ("pt", "Portugués")),
    "new-billing-files-request": ("value", (123,), ("FACTSEM; REMIT",)),
    "new-billing-files": (
        "cursor document_type scope recipient has_pdf has_xml published",
        (127, "FCG", "FACTSEM", "AGE2", True, True, at(2015, 9, 15, 8, 15, 31)),
        (127, "FVG", "FACTSEM", "AGE2", True, True, at(2015, 9, 15, 8, 15, 31)),
    ),
    "new-files-request": ("value", (2926399,), ("Prices_; Transactions_",)),
    "new-files": (
        "cursor name trading_day version",
        (2926399, "Prices_20150915.2.xml", date(2015, 9, 15), 2),
        (2926399, "Transactions_20150915.2.xml", date(2015, 9, 15), 2),
    ),
    "prices": (
        "first_gas_day trading auction price quantity time version",
        (JULY_1, "auction", 1, Decimal("50.12"), 5245, at(2015, 7, 1, 7, 30, 47), 2),
        (JULY_1, "continuous", None, Decimal("48.32"), 120, at(2015, 7, 1, 7, 51, 54), 2),
        (JULY_2, "auction", 1, Decimal("51.92"), 4454, at(2015, 7, 1, 7, 30, 47), 2),
        (JULY_2, "continuous", None, Decimal("49.12"), 110, at(2015, 7, 1, 7, 55, 48), 2),
    ),
    "query-configuration": (
        "role name type length",
        ("parameter", "DiaGas", "date", None),
        ("parameter", "Zona", "text", 2),
        ("column", "CdProd", "text", 50),
        ("column", "DescProd", "text", 100),
        ("column", "DiaGasIni", "date", None),
    ),
    "query-request": ("value", (3101,), ("GDAES_We141105",), (date(2010, 1, 1),)),
    "remit-request": ("value", ("AAAA",), ("submission",), (123,)),
    "remit": ("code acer_id", ("0", "20151118_REMITTable1_V2_B00003262L.ES")),
    "transactions": (
        "transaction_id side price quantity mwh last_gas_day",
        ("1234567891", "sell", Decimal("50.12"), 105, 105, JULY_1),
        ("1234567898", "buy", Decimal("48.32"), -120, -120, JULY_1),
        ("1234567999", "sell", Decimal("51.92"), 106, 106, JULY_2),
    ),
    "umm-gas": (
        "thread version start unavailable available technical unit balancing_zone direction",
        ("ABCDE", 1, at(2020, 12, 25, 14, 16), 150, 50, 200, "GWh", "21Y---A002A005-T", "entry"),
    ),
    "umm-other": ("thread version status stop", ("VWXYZ", 1, "active", at(2020, 12, 31, 1, 16))),
    "umm-receipt": (
        "outcome acer_id stored",
        ("accepted", "AAAAA___________000000582_013", at(2020, 12, 24, 13, 25, 26)),
    ),
    "user": (
        "agent certificate registry_access valid_until",
        ("AAAA", "12345AB_AAAA", "write", date(2018, 5, 2)),
    ),
}
WARNINGS = {"missing-namespace", "error-reply", "bad-eic", "bad-acer-code"}


@pytest.fixture
def examples(shared):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", xmltools.MessageWarning)
        yield shared / "examples" / "mibgas"


def test_no_example_is_left_out(examples):
    assert {path.stem for path in examples.iterdir()} == ROWS.keys()


@pytest.mark.filterwarnings("ignore::xmltools.MessageWarning")
@pytest.mark.parametrize("name", ROWS)
def test_an_example_is_read_with_the_right_values_and_survives_json(examples, name):
    columns, *expected = ROWS[name]
    findings = xmltools.validate(examples / f"{name}.xml")
    assert not [f for f in findings if f.is_error or f.rule not in WARNINGS]
    message = xmltools.read(examples / f"{name}.xml")
    assert [tuple(row[c] for c in columns.split()) for row in xmltools.rows(message)] == expected
    assert xmltools.read(xmltools.to_xml(xmltools.from_json(xmltools.to_json(message)))) == message


@pytest.mark.filterwarnings("ignore::xmltools.MessageWarning")
def test_a_saved_error_reply_is_not_an_empty_table(examples):
    with pytest.raises(mibgas.ReplyError, match="M-SESION-NO-PUBLICADA"):
        xmltools.read(examples / "columnar-error.xml").rows  # noqa: B018
