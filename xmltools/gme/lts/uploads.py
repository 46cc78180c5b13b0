"""One upload of an LTS request, with the answer to each of its entries."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import Any, NamedTuple

from xmltools.gme.lts.compact import Answer, Request
from xmltools.gme.outcomes import Verdict
from xmltools.pipeline.sidecars import Record, hand_over

_NO_ANSWER = Answer(None, Verdict.UNANSWERED)


class Link(NamedTuple):
    """The file that an answer comes from, its time, and the evidence that joins it."""

    path: str
    at: datetime
    how: str
    handed_over_at: datetime | None = None

    def precedes(self, other: "Link") -> bool:
        """Tell whether GME took it first. `send` has one file in flight, which breaks a tie."""
        if self.at == other.at and self.handed_over_at and other.handed_over_at:
            return self.handed_over_at < other.handed_over_at
        return self.at < other.at


class Sent:
    """A request that went up twice has one of these for each time, since offers then double."""

    def __init__(
        self, path: str, request: Request, uploads: list["Sent"], baskets: Iterator[int]
    ) -> None:
        self.path, self.request = path, request
        self.uploads = uploads
        """All uploads of the same request, with this one."""
        self.records: list[Record] = []
        self.indexes: Sequence[int] = range(len(request.entries))
        """The entries that it lists. An upload that left only its answer lists only offers."""
        self.answers = [_NO_ANSWER] * len(request.entries)
        self.links: list[Link | None] = [None] * len(request.entries)
        self._baskets: dict[str, str] = defaultdict(lambda: f"B{next(baskets)}")

    def row(self, index: int) -> dict[str, Any]:
        """Give one entry. The label of its basket is not that of a basket in any other file."""
        row = self.request.row(index)
        if row.get("basket"):
            row["basket"] = self._baskets[row["basket"]]
        return row

    def entries(self, entry_type: str) -> Iterator[tuple[int, Answer, Link | None]]:
        """Yield the index of each entry of one type, with its answer."""
        types = self.request.entry_types
        for index in self.indexes:
            if types[index] == entry_type:
                yield index, self.answers[index], self.links[index]

    def earlier(self, index: int) -> list["Sent"]:
        """List the uploads of an entry before this one."""
        before = self.uploads[: self.uploads.index(self)]
        return [each for each in before if index in each.indexes]

    def is_doubled(self, index: int) -> bool:
        """Tell whether an offer was accepted at a further upload, which may be a slip.

        It is none if `send --again` made that upload, after GME had rejected the offer.
        """
        if len(self.uploads) == 1 or self.answers[index].verdict is not Verdict.ACCEPTED:
            return False
        verdicts = {each.answers[index].verdict for each in self.earlier(index)}
        is_retry = verdicts == {Verdict.REJECTED} and hand_over(self.records)
        return bool(verdicts) and not is_retry
