"""The sandbox's trades, invoices and REMIT files, which agree unless a test scripts a fault."""

from collections import defaultdict
from dataclasses import replace
from datetime import date, datetime, timedelta
from decimal import Decimal
from functools import cached_property
from pathlib import Path

from xmltools import amounts, periods
from xmltools.errors import UsageError
from xmltools.mibgas.messages.results import Side, Trading
from xmltools.mibgas.settlement.euros import difference
from xmltools.net.identity import Identity
from xmltools.sandbox.certificates import Authority
from xmltools.sandbox.mibgas import public_formats, sessions
from xmltools.sandbox.mibgas.public_formats import Bill, Line
from xmltools.sandbox.mibgas.publications import Publication, Publications

_DAY = timedelta(days=1)
_WEEK = timedelta(days=7)
_SERIES = {Side.BUY: "FCG", Side.SELL: "FVG"}
_MONTHLY_FEE = Decimal("50.00")
_Amount = Decimal | int | str


class Settlement:
    """Script a fault before the file that it changes is fetched.

    A week is named by any of its gas days, and a session by its trading day.
    """

    def __init__(self, folder: Path, publications: Publications) -> None:
        self._folder = folder
        self._publications = publications
        self._added: dict[date, sessions.Deals] = {}
        self._unannotated: set[date] = set()
        self._auctions_first: set[date] = set()
        self._rejected: dict[date, dict[int, tuple[str, str]]] = defaultdict(dict)
        self._reported_again: dict[date, list[tuple[date, int]]] = defaultdict(list)
        self._errors: dict[tuple[date, Side], Decimal] = {}
        self._corrections: dict[tuple[date, Side], list[Bill]] = defaultdict(list)
        self._signed: dict[str, bytes] = {}

    def add_trade(
        self,
        session: date,
        product: str,
        first_gas_day: date,
        last_gas_day: date,
        *,
        side: Side | str,
        price: _Amount,
        quantity: _Amount,
    ) -> str:
        """Add a trade in any product, such as a month, and give its id. `quantity` is per day."""
        if not session <= first_gas_day <= last_gas_day:
            raise UsageError("the gas days must be in order, and not before the session")
        added = self._added.setdefault(session, {})
        number = f"9{sum(map(len, added.values())):03}"
        days = first_gas_day, last_gas_day
        trade = sessions.deal(
            session, number, _side(side), _amount(price), _amount(quantity), days, minutes=120
        )
        added.setdefault(product, []).append(trade)
        return sessions.transaction_id(trade)

    def omit_annotation(self, session: date) -> str:
        """Leave the session's first trade without an annotation or an invoice, and give its id."""
        self._unannotated.add(session)
        first_product_trades = next(iter(sessions.deals(session, 1).values()))
        return sessions.transaction_id(first_product_trades[0])

    def publish_auctions_first(self, session: date) -> None:
        """Put only the auctions in version 1 of the session's files. Later ones hold all."""
        self._auctions_first.add(session)

    def misstate_invoice(self, week: date, side: Side | str, by: _Amount = "0.01") -> None:
        """Make the invoice for that week's sales or purchases too high by so many euros."""
        monday, side = _monday(week), _side(side)
        if self._fetched(monday, side):
            raise UsageError("that invoice was fetched already; misstate it before it is fetched")
        self._errors[monday, side] = _amount(by)

    def reissue_invoice(self, week: date, side: Side | str) -> None:
        """Put a misstated invoice right, and sign it again under its old name and number."""
        monday, side = _monday(week), _side(side)
        self._errors.pop((monday, side), None)
        for name in self._fetched(monday, side):
            del self._signed[name]

    def correct_invoice(self, week: date, side: Side | str, agent: str = "AGE1") -> str:
        """Publish the difference between the annotations and what was invoiced. Give its name."""
        monday, side = _monday(week), _side(side)
        today = self._publications.today()
        if monday + _WEEK > today:
            raise UsageError(f"the week of {monday} is not invoiced until {monday + _WEEK}")
        first = self._weekly(monday, side, agent)
        earlier = self._corrections[monday, side]
        due = replace(first, lines=self._lines(monday, side, None)).net
        left = difference(due, amounts.total(each.net for each in (first, *earlier)))
        number = f"{first.number}R{len(earlier) + 1}"
        lines = [Line("Difference", Decimal(1), left)]
        bill = replace(first, number=number, issued=today, lines=lines, corrects=first.number)
        earlier.append(bill)
        name = f"{bill.series}_{number}_{agent}"
        contents = {"PDF": sessions.pdf(name), "XML": public_formats.invoice(bill, self._signer)}
        return self._publications.add_document(name, "FACTSEM", contents).name

    def reject_record(
        self, session: date, record: int = 1, code: str = "E1", text: str = "Invalid record"
    ) -> None:
        """Make ACER reject the trade of this record, counted from 1, in the session's report."""
        self._check_record(session, record)
        self._rejected[session][record] = code, text

    def report_again(self, session: date, record: int = 1) -> None:
        """Put this record of the session in tomorrow's report, where ACER accepts it."""
        self._check_record(session, record)
        today = self._publications.today()
        if session >= today:
            raise UsageError(f"the session of {session} is not reported until {session + _DAY}")
        self._reported_again[today].append((session, record))

    def _fetched(self, monday: date, side: Side) -> list[str]:
        start = f"{_SERIES[side]}_{monday + _WEEK:%Y%m%d}"
        return [name for name in self._signed if name.startswith(start)]

    def _has_only_auctions(self, session: date, version: int) -> bool:
        return version == 1 and session in self._auctions_first

    def _check_record(self, session: date, record: int) -> None:
        records = len(self._listed(session, 1))
        if not 1 <= record <= records:
            raise UsageError(f"the report on {session} has the records 1 to {records}")

    def _listed(self, session: date, version: int) -> list[tuple[str, sessions.SandboxTrade]]:
        """List each trade with its product."""
        deals = self._deals(session, version)
        return [(product, deal) for product in deals for deal in deals[product]]

    def _deals(self, session: date, version: int, *, is_annotated: bool = False) -> sessions.Deals:
        deals = sessions.deals(session, version)
        if is_annotated and session in self._unannotated:
            first_product = next(iter(deals))
            del deals[first_product][0]
        for product, added in self._added.get(session, {}).items():
            deals[product] = deals.get(product, []) + added
        if self._has_only_auctions(session, version):
            return {
                product: [deal for deal in found if deal["trading"] is Trading.AUCTION]
                for product, found in deals.items()
            }
        return deals

    def _weekly(self, monday: date, side: Side, agent: str) -> Bill:
        issued = monday + _WEEK
        lines = self._lines(monday, side, sessions.local(issued, 10))
        error = self._errors.get((monday, side))
        if error:
            lines.append(Line("Adjustment", Decimal(1), error))
        lines = lines or [Line("No gas", Decimal(0), Decimal(0))]
        days = monday, issued - _DAY
        return Bill(_SERIES[side], f"{monday:%G%V}", issued, days, agent, side, lines)

    def _lines(self, monday: date, side: Side, until: datetime | None) -> list[Line]:
        """Make a line for each trade, from the annotations as they were published by then."""
        sunday = monday + _WEEK - _DAY
        lines = []
        for session in sorted({*periods.days_between(monday - _DAY, sunday), *self._added}):
            version = self._annotations_version(session, until)
            for product, trades in self._deals(session, version, is_annotated=True).items():
                for trade in trades:
                    first, last = max(trade["gas_day"], monday), min(trade["last_gas_day"], sunday)
                    if first <= last and trade["side"] is side:
                        mwh = amounts.product(trade["quantity"], (last - first).days + 1)
                        text = f"{product}, trade {sessions.transaction_id(trade)}"
                        lines.append(Line(text, mwh, trade["price"]))
        return lines

    def _annotations_version(self, session: date, until: datetime | None) -> int:
        versions = [
            file.version
            for file in self._publications.between(session, session, "")
            if file.source == "Annotations_" and (until is None or file.time <= until)
        ]
        return max(versions, default=1)

    @cached_property
    def _signer(self) -> Identity:
        return Authority(Identity.load(self._folder / "authority.pem")).issue("MIBGAS sandbox")


class SettlementFiles(Settlement):
    """The side that the sandbox's market uses: the files, as they were scripted."""

    def results(self, file: Publication, agent: str) -> sessions.Results:
        """Make the message of a results file, as the sandbox serves it."""
        deals = self._deals(file.day, file.version, is_annotated=file.source == "Annotations_")
        is_partial = self._has_only_auctions(file.day, file.version)
        scope = Trading.AUCTION if is_partial else Trading.CONTINUOUS
        return sessions.session_results(
            file.source, file.day, file.version, file.time, agent, deals, scope
        )

    def invoice(self, document: Publication, agent: str) -> bytes:
        """Give a regular invoice. It is signed once, so that every download has the same bytes."""
        if document.name not in self._signed:
            bill = self._bill(document.name[:3], document.day, agent)
            self._signed[document.name] = public_formats.invoice(bill, self._signer)
        return self._signed[document.name]

    def _bill(self, series: str, issued: date, agent: str) -> Bill:
        """Bill the last week's gas, or in any other series the last month's fee."""
        for side, gas_series in _SERIES.items():
            if series == gas_series:
                return self._weekly(issued - _WEEK, side, agent)
        last_day = issued - _DAY
        days = last_day.replace(day=1), last_day
        fee = [Line("REMIT reporting", Decimal(1), _MONTHLY_FEE)]
        return Bill(series, f"{last_day:%Y%m}", issued, days, agent, Side.BUY, fee, tax_rate=21)

    def remit_file(self, sent: date, agent: str, *, is_receipt: bool) -> bytes:
        """Make the report that is sent on a day, on the session before it, or its receipt."""
        day = sent - _DAY
        deals = self._listed(day, 1)
        # It also has what was added to earlier sessions on that day, or is to be reported again.
        for file in self._publications.added_on(day):
            if file.source == "Transactions_":
                known = {deal["id"] for _, deal in self._listed(file.day, file.version - 1)}
                for product, deal in self._listed(file.day, file.version):
                    if deal["id"] not in known:
                        deals.append((product, deal))
        for session, record in self._reported_again[day]:
            deals.append(self._listed(session, 1)[record - 1])
        if is_receipt:
            return public_formats.receipt(sent, len(deals), self._rejected[day])
        return public_formats.report(deals, agent)


def _monday(day: date) -> date:
    return day - day.weekday() * _DAY


def _side(side: Side | str) -> Side:
    if side not in tuple(Side):
        raise UsageError(f"side must be buy or sell, not {side!r}")
    return Side(side)


def _amount(value: _Amount) -> Decimal:
    try:
        return amounts.exact(value)
    except ValueError as cause:
        raise UsageError(str(cause)) from None
