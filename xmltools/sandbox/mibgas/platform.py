"""The transparency platform: it checks signatures and keeps the UMM threads."""

from collections.abc import Callable
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import Any, cast

from cryptography import x509
from lxml import etree
from signxml.algorithms import DigestAlgorithm, SignatureMethod
from signxml.exceptions import SignXMLException
from signxml.verifier import SignatureConfiguration, XMLVerifier

from xmltools import files
from xmltools.api.read import from_json
from xmltools.api.write import to_json
from xmltools.mibgas.messages import envelope as soap
from xmltools.mibgas.messages.basics import Response
from xmltools.mibgas.messages.umm import Answer, Receipt, Umm, Umms
from xmltools.mibgas.umm.journaling import batch_of
from xmltools.sandbox.mibgas.answers import FaultReply
from xmltools.xml.document import Document

_ANY_ALGORITHM = SignatureConfiguration(
    signature_methods=frozenset(SignatureMethod), digest_algorithms=frozenset(DigestAlgorithm)
)


def check_signature(envelope: bytes, caller: x509.Certificate) -> None:
    """Check that the signature is the caller's, and covers every UMM."""
    root = Document(envelope, "request").tree
    if root.find(f".//{soap.SIGNATURE}") is None:
        raise FaultReply("DigitalSignatureError", "The request is not signed.")
    try:
        # signxml reads its own schemas in the locale's encoding, which fails if that is ASCII.
        result: Any = XMLVerifier().verify(
            envelope, x509_cert=caller, expect_config=_ANY_ALGORITHM, validate_schema=False
        )
    except (SignXMLException, etree.LxmlError, ValueError) as cause:
        raise FaultReply(
            "DigitalSignatureError", f"The signature is not the caller's, or is wrong: {cause}"
        ) from None
    covered = [] if result.signed_xml is None else list(result.signed_xml.iter("{*}UMM"))
    if not covered or len(covered) != len(list(root.iter("{*}UMM"))):
        raise FaultReply("DigitalSignatureError", "The signature does not cover the messages.")


class Platform:
    """Each accepted message is a file, so that the threads survive a restart."""

    def __init__(self, folder: Path, clock: Callable[[], datetime]) -> None:
        self._folder = folder
        self._clock = clock
        self.refusals: dict[str, Response] = {}

    @cached_property
    def umms(self) -> list[tuple[str, Umm]]:
        """Each accepted message with its agent, starting with those of earlier runs."""
        umms: list[tuple[str, Umm]] = []
        for path in sorted(self._folder.glob("*.json")):
            _, _, agent = path.stem.partition("-")
            batch = cast(Umms, from_json(path.read_bytes()))
            umms.append((agent, batch.umms[0]))
        return umms

    def submit(self, batch: Umms, agent: str) -> Receipt:
        """Publish each message that follows its thread's last version."""
        now = self._clock().replace(microsecond=0)
        answers = tuple(self._take(umm, agent, now) for umm in batch.umms)
        return Receipt(
            receipt_id=f"RECEIPT_{agent}_{now:%Y%m%d%H%M%S}",
            time=now,
            sender="MIBGAS",
            agent=agent,
            response=Response(code="0", texts=("Envío leído",)),
            processed=len(answers),
            accepted=sum(not answer.response.is_error for answer in answers),
            answers=answers,
        )

    def _take(self, umm: Umm, agent: str, now: datetime) -> Answer:
        earlier = [old for owner, old in self.umms if owner == agent and old.thread == umm.thread]
        refusal = self.refusals.pop(umm.thread, None)
        if refusal is None and umm.version != len(earlier) + 1:
            refusal = Response(code="M-UMM-VERSION", texts=(f"Toca la versión {len(earlier) + 1}",))
        if refusal:
            return Answer(umm=umm.message_id, response=refusal)
        path = self._folder / f"{len(self.umms):08}-{files.safe_name(agent)}.json"
        files.write_all({path: to_json(batch_of([umm])).encode()})
        self.umms.append((agent, umm))
        threads = [(owner, old.thread) for owner, old in self.umms]
        first = threads.index((agent, umm.thread)) + 1
        acer_id = f"{agent:_<16}{first:09}_{umm.version:03}"
        return Answer(
            umm=umm.message_id,
            stored=now,
            acer_id=acer_id,
            response=Response(code="0", texts=("Publicado",)),
        )
