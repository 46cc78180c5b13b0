"""The content of one PKCS#7 envelope, and whether it is what was signed (RFC 5652)."""

from typing import Any

from asn1crypto import cms, core
from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec, padding, rsa
from cryptography.hazmat.primitives.serialization import load_der_public_key

from xmltools.files.pkcs7.results import DAMAGED, NoContent, Unreadable, Verdict

_ENCRYPTED = "is an encrypted file (PKCS#7); decrypt it first"
_TIME_STAMPED = "is a time-stamped file (.tsd); take the document or its .p7m out first"
_OTHER_TYPES = {
    "1.2.840.113549.1.7.3": _ENCRYPTED,
    "1.2.840.113549.1.7.4": _ENCRYPTED,
    "1.2.840.113549.1.7.6": _ENCRYPTED,
    "1.2.840.113549.1.9.16.1.23": _ENCRYPTED,
    "1.2.840.113549.1.9.16.1.31": _TIME_STAMPED,
}
_HASHES: dict[str, hashes.HashAlgorithm] = {
    "md5": hashes.MD5(),
    "sha1": hashes.SHA1(),
    "sha224": hashes.SHA224(),
    "sha256": hashes.SHA256(),
    "sha384": hashes.SHA384(),
    "sha512": hashes.SHA512(),
    "sha3_256": hashes.SHA3_256(),
    "sha3_384": hashes.SHA3_384(),
    "sha3_512": hashes.SHA3_512(),
}
_MOST_SIGNERS = 16
_SET_TAG = b"\x31"
# asn1crypto parses a value when it is first used, and raises any of these for a damaged one.
_DAMAGE = (ValueError, TypeError, LookupError, AttributeError, OverflowError, RecursionError)


class _Pieces(core.SequenceOf):  # type: ignore[misc]
    _child_spec = core.OctetString


def open_envelope(data: bytes) -> tuple[bytes, Verdict]:
    """Give the content, and the worst verdict among its signers. Raises Unreadable."""
    try:
        envelope = cms.ContentInfo.load(data)
        if envelope["content_type"].native != "signed_data":
            other = "is a PKCS#7 file that is not signed; take the document out first"
            raise Unreadable(_OTHER_TYPES.get(envelope["content_type"].dotted, other))
        signed = envelope["content"]
        content = _content(signed["encap_content_info"]["content"])
        if len(signed["signer_infos"]) > _MOST_SIGNERS:
            raise Unreadable(f"has more than {_MOST_SIGNERS} signatures")
        verdicts = [_verdict(signer, signed, content) for signer in signed["signer_infos"]]
    except _DAMAGE:
        raise Unreadable(DAMAGED) from None
    return content, max(verdicts, default=Verdict.NOT_VERIFIED)


def _content(octets: Any) -> bytes:
    if isinstance(octets, core.Void):
        raise NoContent("holds only a signature; give the file that was signed")
    if not octets.method:
        return bytes(octets.contents)
    # A streamed content comes in pieces, which asn1crypto itself would join in quadratic time.
    return b"".join(piece.native for piece in _Pieces(contents=octets.contents))


def _verdict(signer: Any, signed: Any, content: bytes) -> Verdict:
    algorithm = _HASHES.get(signer["digest_algorithm"]["algorithm"].native)
    if algorithm is None:
        return Verdict.NOT_VERIFIED
    covered = content
    if attributes := signer["signed_attrs"]:
        # The signature then covers the attributes, which hold the content's digest.
        digest = hashes.Hash(algorithm)
        digest.update(content)
        stated = [a["values"].native for a in attributes if a["type"].native == "message_digest"]
        if stated != [[digest.finalize()]]:
            return Verdict.ALTERED
        covered = _SET_TAG + attributes.dump()[1:]
    certificate = _certificate(signer["sid"], signed)
    if certificate is None:
        return Verdict.NOT_VERIFIED
    try:
        _verify(signer, certificate, covered, algorithm)
    except InvalidSignature:
        return Verdict.ALTERED
    except UnsupportedAlgorithm:
        return Verdict.NOT_VERIFIED
    return Verdict.INTACT


def _certificate(signer_id: Any, signed: Any) -> Any:
    """Find the signer's certificate. None if the file does not hold it."""
    wanted = signer_id.chosen
    for choice in signed["certificates"] or ():
        if choice.name != "certificate":
            continue
        certificate = choice.chosen
        if signer_id.name == "subject_key_identifier":
            if certificate.key_identifier == wanted.native:
                return certificate
        elif (
            certificate.serial_number == wanted["serial_number"].native
            and certificate.issuer == wanted["issuer"]
        ):
            return certificate
    return None


def _verify(signer: Any, certificate: Any, covered: bytes, algorithm: hashes.HashAlgorithm) -> None:
    """Raises InvalidSignature or UnsupportedAlgorithm."""
    key = load_der_public_key(certificate.public_key.dump())
    signature, method = signer["signature"].native, signer["signature_algorithm"]
    if isinstance(key, ec.EllipticCurvePublicKey):
        key.verify(signature, covered, ec.ECDSA(algorithm))
    elif not isinstance(key, rsa.RSAPublicKey):
        raise UnsupportedAlgorithm("the key is neither RSA nor elliptic")
    elif method["algorithm"].native == "rsassa_pss":
        mask = method["parameters"]["mask_gen_algorithm"]["parameters"]["algorithm"].native
        scheme = padding.PSS(padding.MGF1(_HASHES.get(mask, algorithm)), padding.PSS.AUTO)
        key.verify(signature, covered, scheme, algorithm)
    else:
        key.verify(signature, covered, padding.PKCS1v15(), algorithm)
