"""A UMM is public and cannot be recalled, so one that may be wrong is refused."""

import pytest

import xmltools
from tests.mibgas.specimens import notice, outage
from xmltools import mibgas

HEADER = (
    "thread,status,event_type,start,stop,unavailability,unit,unavailable,available,technical,"
    "reason,balancing_zone,asset,asset_eic,participant,acer_code"
)


def row(thread="OUT-1", status="active", unit="GWh/d", unavailable=40):
    return (
        f"{thread},{status},Storage unavailability,2027-04-05 06:00,2027-04-09 06:00,planned,"
        f"{unit},{unavailable},60,100,Leak,21YEXAMPLE-ZONEA,Norte,21YEXAMPLE-ZONEA,Gas,A0000001X.ES"
    )


def sheet(*rows):
    return "".join(f"{line}\n" for line in (HEADER, *rows)).encode()


def with_rules(sandbox, rules, **more):
    return sandbox.client(settings=sandbox.settings.replace(rules=rules, **more))


def rules_of(result):
    return [f"{finding.severity} {finding.rule}" for finding in result.findings]


def refusal(call, *arguments, **keywords):
    with pytest.raises(xmltools.InvalidMessage) as raised:
        call(*arguments, **keywords)
    return rules_of(raised.value)


def test_capacities_over_the_technical_one_are_refused_from_any_source(sandbox, gas):
    too_much = sheet(row(unavailable="40.5"))
    assert refusal(xmltools.build, "umm-gas", too_much) == ["error capacity-sum"]
    for source in (too_much, outage(unavailable=425)):
        assert refusal(gas.umm.submit, source) == ["error capacity-sum"]
    gas.umm.submit(outage())
    assert refusal(gas.umm.update, "OUT-1", {"unavailable": 60}) == ["error capacity-sum"]
    assert len(sandbox.umms) == 1


def test_overlapping_outages_in_terawatt_hours_are_no_fault(sandbox, gas):
    rows = row("A", unit="twh", unavailable=10), row("B", unit="TWh", unavailable=30)
    assert gas.umm.submit(sheet(*rows), strict=True).findings == ()
    assert [umm.unit for umm in sandbox.umms] == ["TWh", "TWh"]


@pytest.mark.parametrize("is_adopted", [False, True])
@pytest.mark.parametrize("rules", [{}, {"capacity-sum": "error"}])
@pytest.mark.parametrize(("ending", "status"), [("close", "inactive"), ("withdraw", "dismissed")])
def test_wrong_capacities_never_keep_a_thread_open(
    sandbox, tmp_path, ending, status, rules, is_adopted
):
    elsewhere = {"state": tmp_path / "colleague"} if is_adopted else {}
    with with_rules(sandbox, {"capacity-sum": "warning"}, **elsewhere) as lenient:
        assert rules_of(lenient.umm.submit(outage(unavailable=425))) == ["warning capacity-sum"]
        adopt = lenient.umm.export("OUT-1", tmp_path / "proof")[0] if is_adopted else None
    with with_rules(sandbox, rules) as gas:
        ended = getattr(gas.umm, ending)("OUT-1", adopt=adopt, strict=True)
    assert rules_of(ended) == ["warning capacity-sum"]
    assert [umm.status for umm in sandbox.umms] == ["active", status]


@pytest.mark.parametrize("thread", ["Planta Sur 7", "Planta  Sur", "Sur - 7 " + "_" * 17])
def test_a_thread_may_hold_spaces(sandbox, gas, tmp_path, thread):
    gas.umm.submit(sheet(row(thread)), strict=True)
    sandbox.drop(service="Umm")
    with pytest.raises(xmltools.OutcomeUnknown, match=f'`umm resolve "{thread}"`'):
        gas.umm.close(thread)
    assert [umm.message_id for umm in sandbox.umms] == [f"{thread:-<25}_00{n}" for n in (1, 2)]
    assert xmltools.read(gas.umm.export(thread, tmp_path)[0]).umms[0].thread == thread


def test_an_id_that_is_padded_with_spaces_is_sent_as_it_is(sandbox, gas):
    message_id = f"{'SUR':<25}_001"
    gas.umm.submit(xmltools.to_xml(mibgas.OtherUmms(umms=[notice(message_id)])), strict=True)
    assert [umm.message_id for umm in sandbox.umms] == [message_id]
