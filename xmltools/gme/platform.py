"""The declaration of one of GME's platforms, LTS or MTE.

The models say what a message may hold: the classes in its `transactions` that derive from
`Request` are the requests, and the others are the replies. The shared rules, the test for a reply
and the rows of `reconcile` all follow from that, so no other list of requests exists.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from xmltools import periods
from xmltools.findings import Rulebook
from xmltools.gme import envelope
from xmltools.gme.rules import shared_rules
from xmltools.pipeline.document_types import DocumentType
from xmltools.pipeline.kinds import MessageKind
from xmltools.pipeline.market import Content, Market
from xmltools.xml.document import Element, local_name
from xmltools.xml.model import Model


class Fit(NamedTuple):
    """How well a reply fits a request."""

    obstacle: str | None = None
    """Why it cannot be the answer."""
    is_whole: bool = False
    """Whether it answers every row."""
    is_referenced: bool = False
    """Whether it echoes a reference of the request."""


class GmeMarket(Market[Content], ABC):
    """A market whose requests go up as files."""

    @abstractmethod
    def fit(self, request: Content, reply: Content) -> Fit:
        """Judge whether a reply can answer a request."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Platform:
    """Raises TypeError if the kinds and the models disagree: a request would be lost silently."""

    name: str
    namespace: str
    encoding: str
    message: type[envelope.Message]
    acknowledgement: type[Model]
    """The reply that accepts or rejects one transaction."""
    kinds: Sequence[MessageKind]
    rules: Rulebook
    """Its own rules. The shared ones are added."""
    secrets: frozenset[str] = frozenset()
    spellings: Mapping[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if mistakes := list(self._mistakes()):
            raise TypeError(f"{self.name}: {'; '.join(mistakes)}")

    def _mistakes(self) -> Iterator[str]:
        requests = envelope.requests(self.message)
        built = [kind.models[0] for kind in self.kinds if kind.builder]
        for model in built:
            if model not in requests:
                yield f"{model.__name__} must derive from Request, and be in Message.transactions"
        for model in requests:
            if model not in built and not envelope.entry_fields(model):
                yield f"the request {model.__name__} has no kind, so reconcile would ignore it"

    @cached_property
    def document_type(self) -> DocumentType:
        """How the pipeline reads, checks and writes its messages."""
        return DocumentType(
            name=self.name,
            namespace=self.namespace,
            root="Message",
            model=self.message,
            encoding=self.encoding,
            zone=periods.ROME,
            is_reply=self._is_reply,
            written_at=lambda message: message.written_at,
            rules=[*shared_rules(self.message, self.acknowledgement).rules, *self.rules.rules],
            kinds=self.kinds,
            secrets=self.secrets,
            spellings=self.spellings,
        )

    @cached_property
    def _request_tags(self) -> set[str]:
        names = (model._body.partition("/")[0] for model in envelope.requests(self.message))
        return {f"{{*}}{name}" for name in names}

    def _is_reply(self, root: Element) -> bool:
        """By the content and the sender, because `MessageType` is not reliable."""
        for body in root.iter(*self._request_tags):
            around = [local_name(each.tag) for each in body.iterancestors()]
            if around == ["Transaction", local_name(root.tag)]:
                return False
        sender = root.findtext("{*}Header/{*}Sender/{*}OperatorMsgCode", "").strip()
        return sender == self.message._exchange if sender else root.get("MessageType") == "Response"
