"""A sandbox that runs on schemas with the spellings of OMIE's electricity service."""

import shutil
from datetime import date, timedelta
from pathlib import Path

import pytest

import xmltools
from tests.gme.specimens import edited_schemas
from tests.mibgas.specimens import outage, services
from xmltools import mibgas
from xmltools.mibgas.umm.drafts import from_xml
from xmltools.sandbox.mibgas import Sandbox
from xmltools.xml.schema import OWN_SCHEMAS

NAMES = {"ACE": "ace", "EIC": "eic", "Secmens": "SecMens"}
UMM = outage(asset_eic="21YEXAMPLE-ZONEA")


@pytest.fixture(scope="module")
def xsd(tmp_path_factory):
    folder = shutil.copytree(OWN_SCHEMAS / "mibgas", tmp_path_factory.mktemp("xsd") / "official")
    for path in folder.glob("*.xsd"):
        text = path.read_text("utf-8")
        for ours, theirs in {**NAMES, "DatosCertificado": "DatosTarjeta"}.items():
            text = text.replace(f'element name="{ours}"', f'element name="{theirs}"')
        path.write_text(text, "utf-8")
    return folder


@pytest.fixture
def sandbox(xsd, tmp_path):
    with Sandbox(tmp_path / "box", xsd=xsd) as running:
        yield running


@pytest.mark.parametrize("given", ["xsd", "names"])
def test_a_client_that_knows_them_publishes_and_downloads(sandbox, xsd, verifies, tmp_path, given):
    options = {"xsd": {"settings": sandbox.settings.replace(xsd=xsd)}, "names": {"names": NAMES}}
    day = date.today() - timedelta(days=3)
    with sandbox.client(**options[given]) as gas:
        gas.umm.submit(UMM)
        saved = gas.remit(day, day, tmp_path / "remit").new
    body = services(sandbox, "Umm")[0].body
    assert b"<ace>A0000001X.ES</ace>" in body
    assert b"<eic>21YEXAMPLE-ZONEA</eic>" in body
    assert verifies(body)
    assert sandbox.umms[0].acer_code == "A0000001X.ES"
    assert b"<SecMens " in services(sandbox, "DescargaREMIT")[0].body
    assert len(saved) == 2


def test_a_client_without_them_is_told_which_setting_to_add(sandbox):
    with sandbox.client() as gas:
        with pytest.raises(
            mibgas.SoapFault, match=r'ACE = "ace", EIC = "eic" under \[mibgas.names'
        ):
            gas.umm.submit(UMM)
        with pytest.raises(mibgas.SoapFault, match=r'Secmens = "SecMens" under \[mibgas.names\]'):
            gas.remit_file(1)
    assert sandbox.umms == []
    with sandbox.client(names=NAMES) as gas:
        assert gas.umm.submit(UMM).outcomes[0].umm.version == 1


def test_the_usual_sandbox_takes_only_the_guides_spelling(mibgas_sandbox):
    with mibgas_sandbox.client(names=NAMES) as gas, pytest.raises(mibgas.SoapFault) as raised:
        gas.umm.submit(UMM)
    assert "eic" in str(raised.value)
    assert "mibgas.names" not in str(raised.value)


def test_a_value_that_only_their_umm_has_is_sent_kept_updated_and_exported(run, samples, tmp_path):
    zone = '<xs:element name="balancingZone"'
    added = f'<xs:element name="contact" type="xs:string"/>{zone}'
    folder = edited_schemas(tmp_path, "mibgas/umm.xsd", zone, added)
    with Sandbox(tmp_path / "box", xsd=folder) as box:
        with box.client() as gas, pytest.raises(mibgas.SoapFault, match="with the setting xsd"):
            gas.umm.submit(UMM)
        config = box.config.with_name("official.toml")
        config.write_text(f'xsd = "{folder.as_posix()}"\n{box.config.read_text()}')
        umm, sheet = ("--config", config, "mibgas", "umm"), samples / "sheets/umm-gas.csv"
        assert "lacks the column contact" in run(*umm, "submit", sheet).stderr
        assert run(*umm, "submit", sheet, "--set", "contact=Ana").exit_code == 0
        assert run(*umm, "update", "SUR-2027-003", "reason=Otro").exit_code == 0
        assert "contact: Ana -> Eva" in run(*umm, "update", "SUR-2027-003", "contact=Eva").stderr
        assert [each.extra["contact"] for each in box.umms] == ["Ana", "Ana", "Ana", "Eva"]
        assert "Eva" in run(*umm, "history").stdout
        assert run(*umm, "export", "SUR-2027-003", "-o", "proof").exit_code == 0
    assert b"<contact>Eva<" in Path("proof/SUR-2027-003_003.xml").read_bytes()


def test_a_value_may_be_the_text_of_its_element(tmp_path):
    edits = '"SeleccionIdioma" type="CodeValue"', '"SeleccionIdioma" type="xs:string"'
    edits += '"CodAgente" type="CodeValue"', '"CodAgente" type="xs:token"'
    folder = edited_schemas(tmp_path, "mibgas/account.xsd", *edits)
    assert xmltools.doctor(xsd=folder).can_be_met
    records = []
    with Sandbox(tmp_path / "box", xsd=folder) as box:
        settings = box.settings.replace(xsd=folder)
        with box.client(settings=settings, on_trace=records.append) as gas:
            gas.select_language("en")
            assert gas.whoami().agent == "AGE1"
    assert b">en</SeleccionIdioma>" in records[0].body
    assert b"<CodAgente>AGE1</CodAgente>" in records[-1].body


def test_a_reply_that_lacks_a_required_extra_is_read(tmp_path):
    first = '<xs:element name="IdAgente"'
    edit = first, f'<xs:element name="Servidor" type="CodeValue"/>{first}'
    folder = edited_schemas(tmp_path, "mibgas/account.xsd", *edit)
    with Sandbox(tmp_path / "box", xsd=folder) as box:
        gas = box.client(settings=box.settings.replace(xsd=folder))
        with gas, pytest.warns(xmltools.MessageWarning, match="lacks <Servidor>"):
            assert gas.whoami().agent == "AGE1"


@pytest.mark.parametrize(
    ("gas", "other"), [("a", "b"), ("MIBGAS_UMM", "MIBGAS_Otros"), ("other", "gas")]
)
def test_the_umm_schemas_are_told_apart_whatever_their_names(xsd, tmp_path, samples, gas, other):
    folder = shutil.copytree(xsd, tmp_path / "official")
    (folder / "umm-gas.xsd").rename(folder / f"{gas}.xsd")
    (folder / "umm-other.xsd").rename(folder / f"{other}.xsd")
    assert xmltools.doctor(xsd=folder).can_be_met
    for kind in ("umm-gas", "umm-other"):
        (data,) = xmltools.build(kind, samples / f"sheets/{kind}.csv", xsd=folder).documents
        assert b"<ace>" in data


@pytest.mark.parametrize(("absent", "present"), [("gas", "other"), ("other", "gas")])
def test_a_umm_is_never_judged_by_the_schema_of_the_other_sort(tmp_path, samples, absent, present):
    folder = shutil.copytree(OWN_SCHEMAS / "mibgas", tmp_path / "official")
    (folder / f"umm-{absent}.xsd").unlink()
    (remark,) = xmltools.doctor(xsd=folder).differences["mibgas"]
    assert remark.text.endswith(f"our schemas for REMITUrgentMarketMessages ({absent})")
    assert xmltools.doctor(samples / f"mibgas/umm-{absent}.xml", xsd=folder).can_be_met
    assert xmltools.validate(samples / f"mibgas/umm-{present}.xml", xsd=folder) == []
    (finding,) = xmltools.validate(samples / f"mibgas/umm-{absent}.xml", xsd=folder)
    assert finding.rule == "no-schema"
    assert finding.message.endswith(f"is for {absent} UMMs")
    # `umm submit` takes our own schema for the sort that the folder lacks.
    for sort in (absent, present):
        assert from_xml(
            samples / f"mibgas/umm-{sort}.xml", xmltools.Settings(xsd=folder), None
        ).umms


def test_two_schemas_for_one_sort_of_umm_are_not_chosen_between(tmp_path, samples):
    folder = shutil.copytree(OWN_SCHEMAS / "mibgas", tmp_path / "official")
    shutil.copy(folder / "umm-gas.xsd", folder / "version 3.xsd")
    with pytest.raises(xmltools.UsageError, match="each declare <REMITUrgentMarketMessages>"):
        xmltools.validate(samples / "mibgas/umm-gas.xml", xsd=folder)


def test_a_receipt_is_read_though_each_sort_of_umm_declares_it(tmp_path, samples):
    folder = shutil.copytree(OWN_SCHEMAS / "mibgas", tmp_path / "official")
    (folder / "umm.xsd").rename(folder / "MIBGAS_1.xsd")
    shutil.copy(folder / "MIBGAS_1.xsd", folder / "MIBGAS_2.xsd")
    (folder / "umm-gas.xsd").unlink()
    (folder / "umm-other.xsd").unlink()
    assert xmltools.validate(samples / "mibgas/umm-receipt.xml", xsd=folder) == []
