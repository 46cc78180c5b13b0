"""The errors of a sheet hold for each command that sends one, and `[rules]` can lower them."""

import pytest

import xmltools
from xmltools import omie
from xmltools.sandbox.mibgas import Sandbox

OFFER = "flow_date,zone,hour,side,quantity,price,unit,notes\n2027-06-05,SUD,8,sell,3,70,UP_7,a\n"
ORDER = "client_order_id,unit,side,contract_id,quantity,price,notes\nA,RETAIL1,buy,1005,3,40,a\n"


@pytest.mark.parametrize(
    ("rule", "text", "sent"),
    [
        ("title", f"In kW\n{OFFER}", "UP_7 3"),
        ("short-row", OFFER[:-3], "UP_7 3"),
        ("placeholder", OFFER.replace("UP_7", "NA"), "NA 3"),
        ("decimal-point", OFFER.replace(",3,", ",3.125,"), "UP_7 3,125"),
    ],
)
def test_in_build(build, refused, written, rule, text, sent):
    assert f"error {rule}:" in refused(text)[0]
    assert [each.rule for each in build(text, rules={rule: "warning"}).findings] == [rule]
    assert written(text, "UnitId Qty", rules={rule: "off"}, strict=True) == [sent]


def test_a_lowered_error_hides_no_other(refused):
    text = "In kW\nflow_date,hour,UP_7\n2027-06-05,3,2\n2027-06-05,3,-3\n"
    findings = refused(text, kind="lts-program", positive="injection", rules={"title": "off"})
    assert any("error conflicting-cells" in each for each in findings)


@pytest.mark.parametrize(
    ("rule", "text"),
    [
        ("title", f"In kW\n{ORDER}"),
        ("short-row", ORDER[:-3]),
        ("placeholder", ORDER.replace("\nA,", "\nNA,")),
    ],
)
def test_in_omie_submit(omie_sandbox, rule, text):
    with omie_sandbox.client() as client:
        with pytest.raises(xmltools.InvalidMessage, match=f"error {rule}"):
            client.submit(text.encode())
        assert not client.orders()
    settings = omie_sandbox.settings.replace(rules={rule: "off"})
    with omie.Client("sandbox", omie_sandbox.identities["TRADER1"], settings=settings) as client:
        client.submit(text.encode())
        assert len(client.orders()) == 1


def test_in_umm_submit(samples, tmp_path):
    text = b"Times in UTC\n" + (samples / "sheets/umm-other.csv").read_bytes()
    with Sandbox(tmp_path) as sandbox:
        with sandbox.client() as gas, pytest.raises(xmltools.InvalidMessage, match="error title"):
            gas.umm.submit(text)
        assert not sandbox.umms
        with sandbox.client(settings=sandbox.settings.replace(rules={"title": "off"})) as gas:
            gas.umm.submit(text)
    assert len(sandbox.umms) == 1


@pytest.mark.parametrize(
    ("name", "kind", "rule"),
    [("title-kw", "lts-program", "title"), ("cut-short", "lts-offer", "short-row")],
)
def test_the_shared_cases_are_refused(refused, shared, name, kind, rule):
    (finding,) = refused(shared / f"cases/files/{name}.csv", kind=kind)
    assert f"error {rule}:" in finding
