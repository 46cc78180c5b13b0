"""Which decimal mark and which date order a sheet uses, from the evidence in it."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal
from typing import Any

from xmltools import amounts
from xmltools.periods import spelled
from xmltools.wording import quoted

DESCRIPTIONS = {
    "point": "a decimal point",
    "comma": "a decimal comma",
    "dmy": "the day first",
    "mdy": "the month first",
}


class Ambiguous(ValueError):
    """A cell can be read two ways, and an option would settle it."""


@dataclass
class Convention:
    """A choice between two ways of writing, which holds for a whole sheet."""

    option: str
    stated: str | None
    evidence: dict[str, str] = field(default_factory=dict)
    """The first piece of evidence for each answer."""
    mattered: bool = False
    _votes: Counter[str] = field(default_factory=Counter)

    def observe(self, texts: Iterable[str], readings: Callable[[str], Mapping[str, Any]]) -> None:
        """Count each text that can be read only one way as evidence for that way."""
        for text, count in Counter(texts).items():
            with suppress(ValueError):
                if len(found := readings(text)) == 1:
                    self.support(next(iter(found)), quoted(text), count)

    def support(self, answer: str, reason: str, weight: int = 1) -> None:
        """Record evidence for an answer."""
        self.evidence.setdefault(answer, reason)
        self._votes[answer] += weight

    @property
    def answer(self) -> str | None:
        """What the option says, or else what all the evidence says."""
        return self.stated or (next(iter(self.evidence)) if len(self.evidence) == 1 else None)

    def choose(self, text: str, readings: Mapping[str, Any]) -> Any:
        """The reading that fits the sheet. Raises ValueError if none does, or if two do."""
        values = list(readings.values())
        if len(values) == 2 and values[0] == values[1]:
            return values[0]
        self.mattered = True
        if (answer := self.answer) and answer in readings:
            return readings[answer]
        if answer:
            raise ValueError(f"{quoted(text)} cannot be read with {DESCRIPTIONS[answer]}")
        if len(readings) == 2:
            ways = (f"{_shown(value)} ({self.option} {way})" for way, value in readings.items())
            raise Ambiguous(f"{quoted(text)} could be {' or '.join(ways)}; give the option")
        # The sheet contradicts itself. Report the cells that are in the minority.
        (own,) = readings
        usual = self._votes.most_common(1)[0][0]
        if own == usual:
            return values[0]
        raise Ambiguous(
            f"{quoted(text)} has {DESCRIPTIONS[own]}, but {self.evidence[usual]} speaks for "
            f"{DESCRIPTIONS[usual]}; make the sheet agree with itself, or give {self.option}"
        )


def _shown(value: date | Decimal) -> str:
    if isinstance(value, datetime):
        return f"{spelled(value)} {value:%H:%M}"
    return amounts.plain(value) if isinstance(value, Decimal) else spelled(value)
