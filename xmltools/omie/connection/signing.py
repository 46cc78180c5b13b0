"""A management request as a compact JWS."""

import base64

from cryptography.hazmat.primitives.serialization import Encoding
from joserfc import jws
from joserfc.jwk import RSAKey

from xmltools.net.identity import Identity


class Signer:
    """Signs with the certificate that the connection uses, as OMIE requires."""

    def __init__(self, identity: Identity) -> None:
        self._key = RSAKey.import_key(identity.key)
        self._certificate = base64.b64encode(identity.certificate.public_bytes(Encoding.DER))

    def sign(self, payload: str) -> str:
        """The payload with its signature and the certificate."""
        header = {"alg": "RS256", "x5c": [self._certificate.decode()]}
        return jws.serialize_compact(header, payload, self._key, ["RS256"])
