"""xmlsec1 judges the bytes that the server received."""

import pytest
from lxml import etree

from tests.mibgas.specimens import notice, outage, services
from xmltools import mibgas
from xmltools.mibgas.soap import signature

DS = "{http://www.w3.org/2000/09/xmldsig#}"


@pytest.mark.parametrize("digest", ["sha256", "sha1"])
@pytest.mark.parametrize("profile", ["soap-sec", "enveloped"])
@pytest.mark.parametrize(
    "umm", [outage(remarks="línea 1\r\n\tlínea 2 ]]> PAYLOAD"), notice()], ids=["gas", "other"]
)
def test_xmlsec1_accepts_the_signature_and_not_one_changed_digit(
    sandbox, verifies, profile, digest, umm
):
    with sandbox.client(signature=profile, digest=digest) as gas:
        gas.umm.submit(umm)
    body = services(sandbox, "Umm")[0].body
    assert not body.isascii()
    assert verifies(body)
    assert not verifies(body.replace(b"2027-04-05T04", b"2027-04-05T05"))
    assert sandbox.umms[0].remarks == umm.remarks
    assert (
        etree.fromstring(body)
        .find(f".//{DS}SignatureMethod")
        .get("Algorithm")
        .endswith(f"rsa-{digest}")
    )


def test_the_default_profile_has_the_form_that_was_seen(gas):
    envelope = etree.fromstring(gas.umm.submit(outage(), dry_run=True).envelope)
    header, body = envelope
    security = "{http://schemas.xmlsoap.org/soap/security/2000-12}"
    signed = header.find(f"{security}Signature/{DS}Signature")
    assert (body.attrib, header[0].prefix) == ({f"{security}id": "DS-OMEL"}, "SOAP-SEC")
    assert [each.get("URI") for each in signed.iter(f"{DS}Reference")] == ["#DS-OMEL"]
    assert signed.find(f".//{DS}CanonicalizationMethod").get("Algorithm").endswith("c14n-20010315")
    assert signed.find(f".//{DS}X509Certificate").text
    assert body[0][0].prefix is None


@pytest.mark.parametrize("fault", ["unsigned", "changed", "another signer"])
def test_the_sandbox_refuses_a_signature_that_is_wrong(sandbox, gas, monkeypatch, fault):
    sign = signature.signed

    def badly(envelope, identity, settings):
        if fault == "unsigned":
            return etree.tostring(envelope)
        if fault == "changed":
            return sign(envelope, identity, settings).replace(b">42.5<", b">42.6<")
        return sign(envelope, sandbox.issue("AGE1"), settings)

    monkeypatch.setattr(signature, "signed", badly)
    with pytest.raises(mibgas.SoapFault) as raised:
        gas.umm.submit(outage())
    assert (raised.value.code, sandbox.umms) == ("DigitalSignatureError", [])


def test_the_sandbox_validates_requests(gas):
    request = gas._services.request(
        "ServicioConsultaConfiguracionConsulta",
        mibgas.messages.queries.ConfigurationRequest(code=3101),
    )
    object.__setattr__(request, "envelope", request.envelope.replace(b"3101", b"31010"))
    with pytest.raises(mibgas.SoapFault, match="'31010' is greater than the maximum"):
        gas._services.send(request)
