"""The control prices in MTE's session reports, and the one at which a month is valued."""

from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from xmltools.files.rules import CONFLICTING_FILES
from xmltools.gme.mte.messages import BookClosing, OtcBookClosing, SessionOpening
from xmltools.gme.outcomes import Outcomes
from xmltools.pipeline.reading import Checked

# Within one session. The book's price counts before that of the OTC book.
_ORDER: dict[type, int] = {SessionOpening: 0, OtcBookClosing: 1, BookClosing: 2}


class ControlPrice(NamedTuple):
    """One product's price in one report. The greater `order` is the later one."""

    order: tuple[Any, ...]
    product: str
    price: Decimal
    session_date: date
    path: str


class ControlPrices:
    """The latest control price of each product."""

    def __init__(self, files: Sequence[Checked], outcomes: Outcomes) -> None:
        self._outcomes = outcomes
        self._by_product: dict[str, list[ControlPrice]] = {}
        for each in (price for file in files for price in _prices(file)):
            self._by_product.setdefault(each.product, []).append(each)

    def of_month(self, month: str, *, is_peak: bool) -> ControlPrice | None:
        """That of the month, or else of its quarter, or else of its year."""
        load, year, quarter = "PL" if is_peak else "BL", month[:4], (int(month[5:]) + 2) // 3
        for name in (f"{load}-M-{month}", f"{load}-Q-{year}-{quarter:02}", f"{load}-Y-{year}"):
            if prices := self._by_product.get(name):
                return self._latest(prices)
        return None

    def _latest(self, prices: list[ControlPrice]) -> ControlPrice | None:
        last = max(prices)
        for other in (p for p in prices if p.order == last.order and p.price != last.price):
            message = (
                f"{other.path} gives {last.product} another control price for the same time, "
                "so neither is used"
            )
            self._outcomes.warn(CONFLICTING_FILES, message, last.path)
            return None
        return last


def _prices(file: Checked) -> Iterator[ControlPrice]:
    # A report that is issued again replaces the earlier issue.
    issued = (file.message.written_at,) if file.message.written_at else ()
    for report in file.message.transactions:
        if type(report) in _ORDER:
            order = (report.session_date, report.session, _ORDER[type(report)], issued)
            for book in report.books:
                yield ControlPrice(
                    order, book.product, book.control_price, report.session_date, file.path
                )
