"""Signed PKCS#7 files, such as an Italian `.p7m`.

`wrappings` recognises one and takes off its base64 or MIME. `signed_data` gives its content and
checks it against the signature. Who signed is not checked.
"""

from xmltools.files.pkcs7.results import NoContent, Unreadable, Verdict
from xmltools.files.pkcs7.wrappings import START, is_envelope, to_binary

__all__ = ["START", "NoContent", "Unreadable", "Verdict", "is_envelope", "unwrap"]

_MOST_ENVELOPES = 8


def unwrap(data: bytes) -> tuple[bytes, Verdict]:
    """Give the document inside all envelopes, and the worst of their verdicts.

    Each signer may add an envelope. Raises Unreadable.
    """
    from xmltools.files.pkcs7.signed_data import open_envelope  # Its libraries are slow to import.

    verdicts = []
    for _ in range(_MOST_ENVELOPES):
        data, verdict = open_envelope(to_binary(data))
        verdicts.append(verdict)
        if not is_envelope(data[:START]):
            return data, max(verdicts)
    raise Unreadable(f"has more than {_MOST_ENVELOPES} signed envelopes around its document")
