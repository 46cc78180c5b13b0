"""Saved MIBGAS files: their rows, their rules and their versions."""

import csv
import io
import shutil
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from pathlib import Path

import pytest
import xmlschema

import xmltools
from tests.mibgas.specimens import SAMPLES, ZONE, edited, enveloped, notice, outage
from xmltools import catalog, mibgas, periods
from xmltools.mibgas import message_types
from xmltools.mibgas.rules import RULES
from xmltools.xml.schema import OWN_SCHEMAS

TYPES = {each.name.partition("/")[2]: each for each in message_types.DOCUMENT_TYPES}
pytestmark = pytest.mark.filterwarnings("ignore::xmltools.MessageWarning")


def verdicts(data, **options):
    return [f"{f.severity} {f.rule}" for f in xmltools.validate(data, **options)]


@pytest.fixture(scope="module")
def peers():
    return [xmlschema.XMLSchema(path) for path in (OWN_SCHEMAS / "mibgas").glob("*.xsd")]


@pytest.mark.parametrize("name", TYPES)
def test_each_format_has_a_sample_that_both_validators_accept_and_that_survives(name, peers):
    data = edited(name)
    assert verdicts(data) == (["warning error-reply"] if name == "error" else [])
    assert any(TYPES[name].root in peer.elements and peer.is_valid(data.decode()) for peer in peers)
    message = xmltools.read(data)
    assert type(message) is TYPES[name].model
    assert xmltools.to_xml(xmltools.from_json(xmltools.to_json(message))) == data
    assert xmltools.read(enveloped(data, b"Wrapper")) == message
    assert xmltools.rows(message)


@pytest.mark.parametrize(
    ("name", "edits", "expected"),
    [
        ("prices", ['<Price v="', '<Price v="1,'], "error bad-value"),
        ("prices", ["<TradingDay", "<Day"], "error missing-element"),
        ("prices", ["<SenderId", '<New v="1"/><SenderId'], "warning unknown-element"),
        ("prices", ['ContractType v="AU"', 'ContractType v="OTC"'], "warning unknown-code"),
        ("prices", ['MessageScope v="CO"', 'MessageScope v=""'], "warning empty-value"),
        ("prices", ["2027-04-02T09:30", "2027-10-31T02:30"], "warning ambiguous-time"),
        ("prices", [' xmlns="http://www.omie.es/Gas/Schemas"', ""], "warning missing-namespace"),
        ("prices", ["/Gas/", "/Power/"], "error wrong-namespace"),
        ("annotations", ['AmountSign v="', 'AmountSign v="2'], "error bad-value"),
        ("table", ['"33.15"', '"33,15"'], "error bad-value"),
        ("table", ['"DiaGas" v="2027-04-02"', '"DiaGas" v="2027-02-30"'], "warning bad-value"),
        ("umm-gas", [' xmlns="http://www.omie.es/Gas/Schemas"', ""], "error wrong-namespace"),
        ("umm-gas", ["_001", "_1"], "error bad-value"),
        ("umm-gas", ["04:00:00Z", "04:00:00"], "error bad-value"),
        ("umm-gas", [">Active<", ">Open<"], "error unknown-code"),
        (
            "umm-gas",
            ["<affectedAsset>", f"<balancingZone>{ZONE}</balancingZone>" * 2 + "<affectedAsset>"],
            "error repeated-element",
        ),
        ("umm-other", ["<remarks>", "<note/><remarks>"], "error unknown-element"),
    ],
)
def test_what_is_sent_is_held_strictly_and_what_is_received_tolerantly(name, edits, expected):
    assert expected in (found := verdicts(edited(name, *edits)))
    assert expected.startswith("error") or found == [expected]


def test_a_repeated_hour_is_the_first_and_warns_each_time():
    data = edited("table", "2027-04-02T17:05", "2027-10-31T02:30")
    assert verdicts(data) == verdicts(data) == ["warning ambiguous-time"]
    assert xmltools.read(data).aggregates["FePub"] == datetime(2027, 10, 31, 0, 30, tzinfo=UTC)


def test_a_table_keeps_blanks_zeros_and_repeated_names_apart():
    more = '<Num n="a" v=""/><Num n="b" v="0"/><Txt n="b" v="007"/><Txt n="query" v="x"/></Fila>'
    table = xmltools.read(edited("table", "</Fila>", more))
    assert list(table.rows[0].items())[-4:] == [
        ("a", None),
        ("b", 0),
        ("b_2", "007"),
        ("query", "x"),
    ]
    first, second = xmltools.rows(table)
    assert (first["query"], first["query_2"], second["b"]) == (3101, "x", None)


def test_the_certificates_code_has_two_names():
    assert xmltools.read(edited("user", "CodTarjeta", "CodCertificado")) == xmltools.read(
        edited("user")
    )


@pytest.mark.parametrize(
    ("product", "days"),
    [
        ("GDAES_Th150702", ("2015-07-02", "2015-07-02")),
        ("GWDPT_We150701", ("2015-07-01", "2015-07-01")),
        ("GWEES_2403-29_01", ("2024-03-29", "2024-04-01")),
        ("GWEES_2212-31_01", ("2022-12-31", "2023-01-01")),
        ("GDAES_Fr150702", None),
        ("GDAES_Mo150231", None),
        ("GWEES_2403-09_01", None),
        ("GMAES_2405", None),
    ],
)
def test_a_products_gas_days(product, days):
    assert mibgas.gas_days(product) == (days and tuple(map(date.fromisoformat, days)))


@pytest.mark.parametrize(("saturday", "hours"), [(date(2027, 3, 27), 23), (date(2027, 10, 30), 25)])
def test_the_short_and_the_long_gas_day_start_on_a_saturday(saturday, hours):
    start, end = (periods.gas_day_start(saturday + timedelta(days=n)) for n in (0, 1))
    assert end - start == timedelta(hours=hours)


def test_a_weekends_energy_counts_its_days_and_an_unknown_product_has_none():
    data = edited(
        "transactions", "GWDES_Fr270402", "GWEES_2704-03_04", "GDAES_Sa270403", "GMAES_2705"
    )
    first, _, third, _ = xmltools.rows(xmltools.read(data))
    assert first["mwh"] == 2 * first["quantity"]
    assert (first["quantity"] > 0) == (first["side"] == "sell")
    assert (third["mwh"], third["first_gas_day"]) == (None, None)


def annotation(**changes):
    message = xmltools.read(edited("annotations"))
    values = {"side": "sell", "price": "30.125", "quantity": 3, "delivery": 3, "amount": "90.38"}
    values |= {"quantity_sign": 1, "amount_sign": 1}
    entry = message.products[0].entries[0].model_copy(update=values | changes)
    product = message.products[0].model_copy(update={"entries": [entry]})
    return message.model_copy(update={"products": [product]})


def umms(*items):
    numbered = [
        u.model_copy(update={"message_id": f"{u.thread:-<25}_{u.version or 1:03}"}) for u in items
    ]
    return (mibgas.GasUmms if isinstance(items[0], mibgas.GasUmm) else mibgas.OtherUmms)(
        umms=numbered
    )


MONTHLY = [xmltools.read(edited("prices")).products[0].model_copy(update={"product": "GMAES_2705"})]
PRODUCTION = "Gas production field unavailability"
BROKEN = [
    ("annotation-amount", annotation(amount="90.39")),
    ("annotation-delivery", annotation(quantity=4)),
    ("annotation-sign", annotation(amount_sign=-1)),
    ("annotation-sign", annotation(amount="-90.38")),
    ("annotation-sign", annotation(price="-30.125")),
    ("annotation-sign", annotation(amount_sign=0)),
    ("unknown-gas-days", xmltools.read(edited("prices")).model_copy(update={"products": MONTHLY})),
    ("active-but-ended", umms(outage(published=datetime(2027, 4, 17, tzinfo=UTC)))),
    ("unusual-event-type", umms(outage(event_type="Storge unavailabilty"))),
    ("unusual-event-type", umms(outage(event_type="Indisponibilidad de almacenamiento"))),
    ("unusual-length", umms(outage(asset="x" * 51))),
    ("unusual-length", umms(outage(remarks=""))),
    ("unusual-length", umms(outage(reason="x" * 501))),
    ("unusual-length", umms(notice(remarks="x" * 1001))),
    ("unusual-length", umms(notice(participant="x" * 301))),
    ("negative-quantity", annotation(quantity=-3, delivery=-3)),
    ("error-reply", xmltools.from_json('{"market": "mibgas", "message": "error", "code": "M-X"}')),
    ("stop-before-start", umms(outage(stop=outage().start))),
    ("stop-before-start", umms(notice(stop=outage().start, published=outage().start))),
    ("capacity-sum", umms(outage(available=Decimal("57.6")))),
    ("missing-asset-eic", umms(outage(asset_eic=None))),
    ("unusual-direction", umms(outage(event_type=PRODUCTION, direction="exit"))),
    ("unusual-direction", umms(outage(event_type="Consumption unavailability", direction="entry"))),
    ("endless-event", umms(outage(stop=datetime(2099, 12, 31, tzinfo=UTC)))),
    ("unusual-unit", umms(outage(unit="MWh/d"))),
    ("unusual-unit", umms(outage(unit="GWh/h"))),
    ("unusual-unit", umms(outage(unit="GW"))),
    ("bad-eic", umms(outage(asset_eic=ZONE[:-1] + "B"))),
    ("bad-eic", umms(outage(balancing_zones=[ZONE, "21Y"]))),
    ("bad-identifier", umms(notice(acer_code=None, lei="5493001KJTIIGC8Y1R13"))),
    ("bad-identifier", umms(notice(other_participants=[{"name": "Otra", "gln": "123"}]))),
    ("bad-acer-code", umms(notice(other_participants=[{"name": "Otra", "acer_code": "X"}]))),
    ("bad-acer-code", umms(notice(acer_code="A0000001XES"))),
    ("version-order", umms(notice(), notice("NOTE-1".ljust(25, "-") + "_003"))),
]


@pytest.mark.parametrize(("rule", "message"), BROKEN, ids=[rule for rule, _ in BROKEN])
def test_a_rule_finds_its_fault_and_no_other(rule, message):
    with pytest.raises(xmltools.InvalidMessage) as raised:
        xmltools.to_xml(message, strict=True)
    assert [finding.rule for finding in raised.value.findings] == [rule]


def test_every_rule_has_a_case_and_the_cases_start_from_sound_messages():
    assert {rule for rule, _ in BROKEN} == {rule.name for rule in RULES.rules}
    for message in (
        annotation(),
        annotation(price="-30.125", amount_sign=-1),
        umms(outage()),
        umms(outage(available=20, unit="TWh")),
        umms(outage(event_type=PRODUCTION, direction="entry")),
        umms(notice(remarks="x" * 1000)),
        annotation(tax=0, tax_sign=0),
        umms(outage(published=datetime(2027, 4, 16, tzinfo=UTC), asset="x" * 50)),
        umms(outage(published=datetime(2028, 1, 1, tzinfo=UTC), status="inactive")),
    ):
        assert verdicts(xmltools.to_xml(message, strict=True)) == []


def test_a_folder_counts_each_sessions_latest_version_once(run):
    Path("in/billing").mkdir(parents=True)
    for name, version in (("a", "2"), ("b", "10"), ("c", "10"), ("d", "1")):
        Path(f"in/{name}.xml").write_bytes(
            edited("prices", 'Version v="1"', f'Version v="{version}"')
        )
    Path("in/e.xml").write_bytes(edited("prices", 'Day v="2027-04-02"', 'Day v="2027-04-01"'))
    Path("in/billing/invoice.XML").write_bytes(b"<Statement/>")

    def versions(*options):
        result = run("read", "in", "--format", "csv", *options)
        assert result.exit_code == 0
        return [row["version"] for row in csv.DictReader(io.StringIO(result.stdout))][
            ::4
        ], result.stderr

    found, said = versions()
    assert found == ["10", "1"]
    assert "3 files left out as a copy or an earlier version" in said
    assert "warning unknown-root: " in said and "1 such file left out" in said
    assert versions("--all-versions")[0] == ["2", "10", "10", "1", "1"]
    Path("in/c.xml").write_bytes(
        edited("prices", 'Version v="1"', 'Version v="10"', 'Price v="', 'Price v="1')
    )
    assert "error conflicting-files" in run("read", "in").stderr


@pytest.mark.parametrize(("faulty", "shown"), [("1", {"2"}), ("2", {"2"}), ("3", set())])
def test_a_version_with_an_error_still_outdates_earlier_ones(run, faulty, shown):
    Path("in").mkdir()
    Path("in/good.xml").write_bytes(edited("prices", 'Version v="1"', 'Version v="2"'))
    Path("in/faulty.xml").write_bytes(
        edited("prices", 'Version v="1"', f'Version v="{faulty}"', 'Price v="', 'Price v="x')
    )
    result = run("read", "in", "--format", "csv")
    assert {row["version"] for row in csv.DictReader(io.StringIO(result.stdout))} == shown
    assert (result.exit_code, "error bad-value" in result.stderr) == (1, True)


def test_official_schemas_are_told_apart_by_their_file_names(tmp_path):
    folder = shutil.copytree(OWN_SCHEMAS / "mibgas", tmp_path / "xsd")
    (folder / "umm-gas.xsd").rename(folder / "REMITUMMGasSchema_V2.xsd")
    (folder / "umm-other.xsd").rename(folder / "REMITUMMOtherSchema_V1.xsd")
    assert [verdicts(edited(n), xsd=folder) for n in ("umm-gas", "umm-other", "prices")] == [[]] * 3


@pytest.mark.parametrize("kind", ["umm-gas", "umm-other"])
@pytest.mark.parametrize(
    "form", [["-o", "rows.csv"], ["-o", "rows.csv", "--locale", "es"], ["-o", "rows.xlsx"]]
)
def test_the_rows_of_a_umm_build_it_again(run, kind, form):
    assert run("read", SAMPLES / f"{kind}.xml", *form).exit_code == 0
    assert run("build", kind, form[1], "-o", "again.xml").exit_code == 0
    assert Path("again.xml").read_bytes() == edited(kind)


def test_every_kind_is_described(run):
    for kind in catalog.kinds():
        assert all(
            column.name in run("describe", kind.name).stdout for column in kind.sheet_columns[:1]
        )
    assert "The capacity that is lost." in run("describe", "umm-gas").stdout
    assert "negative in a purchase" in run("describe", "mibgas-annotations").stdout


@pytest.mark.parametrize(
    ("event_type", "at", "expected"),
    [
        ("storage  UNAVAILABILITY", "2027-04-10T00:00", []),
        ("Storge unavailabilty", "2027-04-10T00:00", ['did you mean "Storage unavailability"?']),
        ("Storage unavailability", "2028-04-10T00:00", ["ended 366 days earlier, but is active"]),
    ],
)
def test_a_strict_build_refuses_a_misspelt_type_and_an_old_event(run, event_type, at, expected):
    row = xmltools.rows(umms(outage()))[0] | {"event_type": event_type, "published": None}
    with Path("in.csv").open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([row, row.values()])
    result = run("build", "umm-gas", "in.csv", "--at", at, "--strict", "-o", "out.xml")
    assert result.exit_code == len(expected), result.output
    assert all(words in result.output for words in expected)
