"""Checks a compact JWS without joserfc, so that a fault there cannot pass on both sides."""

import base64
import json

from cryptography import x509
from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import padding

from xmltools.net.identity import Identity


def signed_payload(body: bytes, signer: Identity, key: str) -> bytes | None:
    """None unless the signer's certificate is in `x5c`, and its key made the signature."""
    try:
        header, payload, signature = json.loads(body)[key].split(".")
        facts = json.loads(_decoded(header))
        certificate = x509.load_der_x509_certificate(
            base64.b64decode(facts["x5c"][0], validate=True)
        )
        if facts["alg"] != "RS256" or certificate != signer.certificate:
            return None
        signer.key.public_key().verify(
            _decoded(signature), f"{header}.{payload}".encode(), padding.PKCS1v15(), hashes.SHA256()
        )
        return _decoded(payload)
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError, InvalidSignature):
        return None


def _decoded(part: str) -> bytes:
    return base64.urlsafe_b64decode(part + "=" * (-len(part) % 4))
