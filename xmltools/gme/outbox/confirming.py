"""For `pair`: ask a person which LTS answer is whose, and record the pairs that are confirmed."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from xmltools.errors import UsageError
from xmltools.gme.lts.elimination import certain_pairs
from xmltools.gme.outbox import keeping
from xmltools.gme.outbox.gme_file import Ask
from xmltools.pipeline.sidecars import Event, request_stem
from xmltools.wording import counted

ASSUMED = "if each file was uploaded at most once, and no request is missing from the folders"
_MOST_CHOICES = 20


@dataclass(frozen=True)
class Proposal:
    """A request, and the acknowledgement that seems to answer it."""

    request: str
    answer: str
    kept_as: Path | None = None
    """The copy beside the request. None if the pair was not confirmed."""


@dataclass(kw_only=True)
class PairDialogue:
    """A pair is recorded as soon as it is confirmed, so that an interruption loses none."""

    undecided: dict[str, list[str]]
    """The requests that each answer may be for. A pair that is proposed leaves it."""
    times: Mapping[str, str]
    """The time in each file, as it is shown."""
    load: Callable[[str], bytes]
    yes: bool
    ask: Ask | None
    _asked: set[str] = field(default_factory=set)

    def propose_all(self) -> list[Proposal]:
        """Propose the only possible pairs, and let a person choose among twins."""
        proposals = self._propose_certain()
        while chosen := self._choose_twin():
            proposals.append(chosen)
            # Each choice of a person's may leave other pairs as the only possible ones.
            proposals += self._propose_certain()
        return proposals

    def _propose_certain(self) -> list[Proposal]:
        pairs = certain_pairs(self.undecided)
        if not pairs:
            return []
        self._remove(pairs)
        if self.yes or self._is_confirmed(pairs):
            return [self._record(request, answer) for answer, request in pairs.items()]
        return [Proposal(request, answer) for answer, request in pairs.items()]

    def _is_confirmed(self, pairs: Mapping[str, str]) -> bool:
        if self.ask is None:
            return False
        lines = "".join(f"{request} <- {answer}\n" for answer, request in pairs.items())
        question = f"{lines}These are the only possible pairs, {ASSUMED}."
        return self.ask(question, [f"record {counted(len(pairs), 'pair')}"]) is not None

    def _choose_twin(self) -> Proposal | None:
        """Ask about each answer once, until the person chooses a request for one."""
        if self.ask is None:
            return None
        for answer, requests in self.undecided.items():
            if not requests or answer in self._asked:
                continue
            self._asked.add(answer)
            shown = requests[:_MOST_CHOICES]
            labels = [f"{request}, built at {self.times[request]}" for request in shown]
            index = self.ask(
                f"Which request does {answer}, of {self.times[answer]}, answer?", labels
            )
            if index is not None:
                self._remove({answer: shown[index]})
                return self._record(shown[index], answer)
        return None

    def _remove(self, pairs: Mapping[str, str]) -> None:
        taken = set(pairs.values())
        self.undecided = {
            answer: [request for request in requests if request not in taken]
            for answer, requests in self.undecided.items()
            if answer not in pairs
        }

    def _record(self, request: str, answer: str) -> Proposal:
        path = Path(request)
        if not path.is_file() or request_stem(path.name) == path.name:
            raise UsageError(f"nothing can be recorded beside {request}; save it as an .xml file")
        data = self.load(request)
        kept = keeping.keep_answer(path, self.load(answer))
        record = keeping.new_record(Event.ANSWERED, data, answer=kept.name, source=answer)
        keeping.add_record(path, record)
        return Proposal(request, answer, kept)
