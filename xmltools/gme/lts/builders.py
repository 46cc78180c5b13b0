"""The rows of a sheet as LTS requests: a builder for each request."""

from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from decimal import Decimal
from functools import cached_property
from operator import attrgetter
from typing import Any, ClassVar

from xmltools import amounts
from xmltools.cache import Memo
from xmltools.findings import Finding, error, warning
from xmltools.gme import sheets
from xmltools.gme.lts import baskets, crossing, intervals, register, revising
from xmltools.gme.lts.codes import UNCONFIRMED, BasketExecution, Operation, Status
from xmltools.gme.lts.messages import (
    LARGEST_CODE,
    AwardWarranty,
    FunctionalAcknowledgement,
    Message,
    Offer,
    OfferManagement,
    OffersBasket,
    Party,
    Program,
    request,
    with_references,
)
from xmltools.gme.lts.rules import (
    CROSSING_OFFERS,
    UNIT_MARGIN,
    coded_fields,
    has_period,
    opposite_programs,
    quarters_of,
)
from xmltools.gme.rules import UNKNOWN_OFFER
from xmltools.periods import Resolution
from xmltools.pipeline.builder import (
    Builder,
    Comparison,
    EarlierRequests,
    EarlierRow,
    IsAllowed,
    RevisingBuilder,
    SheetTransaction,
)
from xmltools.pipeline.context import Context
from xmltools.pipeline.limits import margin_breach
from xmltools.settings import Settings
from xmltools.sheets.rules import BAD_CELL, BLANK_CELL, CONFLICTING_CELLS
from xmltools.tables.columns import Table
from xmltools.wording import counted, listed
from xmltools.xml.model import Model, inventory, is_whole, maker, members

AT_MARKET = "market"
"""In the column price: an offer without a limit."""
_TERMS = ("quantity", "price", "hidden_quantity", "delta_price")


class LtsBuilder(Builder):
    """What all requests share. A subclass needs only its `model`."""

    from_register: ClassVar[str | None] = None
    """The column that the register of units can fill."""

    @classmethod
    def optional_columns(cls, settings: Settings) -> Collection[str]:
        """Name the zone or the direction, if the register has it for some unit."""
        column = cls.from_register
        return [column] if column and register.registered(settings, column) else []

    def make_transactions(self) -> list[SheetTransaction]:
        """Settle each row's period, basket and defaults, and make its model."""
        rows = self.records.rows
        fields = members(self.model)
        if "interval" in fields:
            intervals.settle(self.job)
        for column in self.optional_columns(self.settings):
            register.fill(self.records, self.settings, column)
        self.prepare_rows()
        row_baskets = baskets.assign(self.job) if self.groupings else [None] * len(rows)
        defaults = self._defaults()
        make_model = maker(self.model)
        transactions = []
        for index, row in enumerate(rows):
            for name, default in defaults.items():
                if name in row and row[name] is None:
                    row[name] = default
            row["mpn"] = None
            self.complete_row(index, row)
            model = make_model({name: row[name] for name in fields if name in row})
            basket = row_baskets[index]
            is_bound = basket is not None and basket.is_bound
            transactions.append(SheetTransaction(index, model, basket, is_bound))
        baskets.check_sizes(self.job, transactions)
        return transactions

    def prepare_rows(self) -> None:
        """Check or change the rows as the user gave them."""

    def complete_row(self, index: int, row: dict[str, Any]) -> None:
        """Check or change a row that has its defaults, just before it becomes a model."""

    @cached_property
    def sender(self) -> str:
        """The operator who sends."""
        return sheets.find_sender(self.job)

    def _defaults(self) -> dict[str, Any]:
        """Return what a blank means, in the columns where it does not mean None."""
        defaults: dict[str, Any] = {"operator": self.sender}
        for name, member in members(self.model).items():
            if not member.is_required and member.default:
                defaults[name] = member.default
        return defaults

    def make_message(self, transactions: Sequence[SheetTransaction]) -> Message:
        """Put the transactions into one message, and their groups into baskets."""
        party = Party(operator=self.sender, company=self.settings.company, user=self.settings.user)
        envelope = request(party, [], at=self.job.at)
        return maker(Message)(envelope.__dict__ | {"transactions": baskets.pack(transactions)})

    def finish_message(self, message: Model, is_allowed: IsAllowed) -> Model:
        """Add the references that the official schemas allow, or that the settings demand."""
        assert isinstance(message, Message)
        wanted = self.settings.lts.references
        has_code = is_allowed(Message, "code", str(LARGEST_CODE))
        # Requests and replies share one Transaction element, which is known by the reply's field.
        has_mpns = is_allowed(FunctionalAcknowledgement, "transaction_mpn", "abcdef0123000001")
        if wanted is False:
            return message
        if has_code or has_mpns:
            return with_references(message, has_code=has_code, has_mpns=has_mpns)
        if wanted:
            return with_references(message, has_code=True, has_mpns=True)
        return message

    def notes(self, context: Context) -> list[str]:
        """Count the baskets of a message, and name its codes that the guide does not confirm."""
        parts = inventory(context.message)
        executions = Counter(basket.execution for basket in parts.get(OffersBasket, ()))
        notes = [
            f"{counted(count, 'basket')} with execution {execution}"
            for execution, count in executions.items()
        ]
        codes = _unconfirmed_codes(parts, context)
        if codes:
            notes.append(
                "written with codes that GME's guide does not confirm: "
                f"{listed(codes, 'and')} ([lts.codes] changes them)"
            )
        return notes

    def _crossing_warning(self, found: crossing.Crossing) -> Finding:
        other = found.other
        name = (
            "an offer without an id" if other["offer_id"] is None else f"offer {other['offer_id']}"
        )
        text = f"{found.text} ({name}, in {other['file']})"
        return warning(CROSSING_OFFERS, text, self.records.place(found.offer["row"], "price"))

    def summarize(self, models: Sequence[Any]) -> Table:
        """Count the rows."""
        return sheets.summary_table((), [{"rows": len(models)}])


def _unconfirmed_codes(parts: dict[type[Model], list[Any]], context: Context) -> list[str]:
    """List the codes in use that neither the guide, the official schemas nor the settings give."""
    used: set[object] = set()
    for model, items in parts.items():
        for path in coded_fields(model):
            if not context.is_enumerated(model, path.rpartition(".")[2]):
                used.update(map(attrgetter(path), items))
    return [
        f"{meaning} = {code}"
        for meaning, code in UNCONFIRMED.items()
        if meaning in used and meaning not in context.settings.lts.codes
    ]


def mwh(power: Decimal, resolution: object) -> Decimal | None:
    """Return the energy of one period, or None if its resolution is a code that we do not know."""
    return amounts.product(power, resolution.hours) if isinstance(resolution, Resolution) else None


class OfferBuilder(LtsBuilder):
    """Builds `lts-offer`."""

    model = Offer
    is_new_offer = True
    groupings = tuple(BasketExecution)
    day_field = "flow_date"
    from_register = "zone"

    def prepare_rows(self) -> None:
        """Refuse half an iceberg, and a side that could mean buy or sell."""
        if self.records.has("hidden_quantity") or self.records.has("delta_price"):
            for index in range(len(self.records.rows)):
                self._require_beside(index, "hidden_quantity", "delta_price")
                self._require_beside(index, "delta_price", "hidden_quantity")
        sheets.check_side_letters(self.records)

    def _require_beside(self, index: int, name: str, other: str) -> None:
        row = self.records.rows[index]
        if name in row and row[name] is None and row.get(other) is not None:
            message = f"is blank, but an iceberg needs it beside {other} (0 is a value)"
            self.records.refuse(index, name, BLANK_CELL, message)

    def complete_row(self, index: int, row: dict[str, Any]) -> None:
        """Leave out the id, which GME gives, and the price of an offer at market."""
        row["offer_id"] = None
        if row.get("price") is AT_MARKET:
            row["price"] = None

    def check_with_active(
        self, transactions: Sequence[SheetTransaction], earlier: EarlierRequests
    ) -> list[Finding]:
        """Warn of each offer that crosses one which is active in the earlier files."""
        whole = [each for each in transactions if is_whole(each.model) and has_period(each.model)]
        if not whole:
            return []
        active, _ = earlier.rows("lts-standing", {each.model.flow_date for each in whole})
        offers = [{**crossing.terms_of(each.model), "row": each.row} for each in whole]
        return [
            self._crossing_warning(each)
            for each in crossing.crossings(offers, active, with_each_other=False)
        ]

    def summarize(self, models: Sequence[Offer]) -> Table:
        """Sum up energy, euros and prices by day and side. Hidden quantities count."""
        groups: dict[tuple[Any, ...], list[Any]] = defaultdict(list)
        energies = Memo(lambda pair: mwh(*pair))
        for offer in models:
            power = offer.quantity
            if offer.hidden_quantity:
                power = amounts.total([power, offer.hidden_quantity])
            energy = energies[power, offer.interval.resolution]
            groups[offer.flow_date, offer.side].append((energy, offer.price))
        return sheets.totals(("flow_date", "side"), groups)


class ChangeBuilder(LtsBuilder):
    """Builds `lts-change`, also from the rows of `lts-standing`."""

    model = OfferManagement
    groupings = tuple(BasketExecution)

    def prepare_rows(self) -> None:
        """Refuse an edit to the market's price, unless the rows are those of `lts-standing`."""
        records = self.records
        if records.informing("state") and records.informing("side"):
            self._adapt_standing_rows()
            return
        for index, row in enumerate(records.rows):
            if row.get("price") is AT_MARKET:
                message = "an edit cannot remove the price limit; give a price, or leave it blank"
                records.refuse(index, "price", BAD_CELL, message)

    def _adapt_standing_rows(self) -> None:
        """Turn the rows of `lts-standing` into changes. Their terms count only in an edit."""
        senders = self.records.informing("sender")
        for index, row in enumerate(self.records.rows):
            row["basket"] = None
            row["basket_execution"] = None
            row["operator"] = (senders[index].strip() or None) if senders else row.get("operator")
            if row.get("operation") is not Operation.EDIT:
                row.update(dict.fromkeys(_TERMS))
            elif row.get("price") is AT_MARKET:
                row["price"] = None

    def complete_row(self, index: int, row: dict[str, Any]) -> None:
        """Refuse a row that names another operator than the sender."""
        if row.get("operator", self.sender) != self.sender:
            message = f"a change must be the sender's own, and {self.sender} sends"
            self.records.refuse(index, "operator", CONFLICTING_CELLS, message)

    def check_with_active(
        self, transactions: Sequence[SheetTransaction], earlier: EarlierRequests
    ) -> list[Finding]:
        """Check the edited and discovered offers by the register, and against the others."""
        changes = {each.model.offer_id: each for each in transactions if is_whole(each.model)}
        operations = {each.model.operation for each in changes.values()}
        if operations.isdisjoint((Operation.EDIT, Operation.DISCOVER)):
            return []  # A revocation must not wait for the archive to be read.
        standing, _ = earlier.rows("lts-standing")
        untouched = []
        changed = []
        findings = []
        for offer in standing:
            change = changes.get(offer["offer_id"])
            if change is None:
                untouched.append(offer)
            elif change.model.operation is Operation.DISCOVER:
                changed.append({**offer, "status": Status.ACTIVE, "row": change.row})
            elif change.model.operation is Operation.EDIT:
                given = {name: getattr(change.model, name) for name in _TERMS}
                new = {name: value for name, value in given.items() if value is not None}
                terms = {**offer, **new, "row": change.row}
                changed.append(terms)
                size = amounts.total(filter(None, (terms["quantity"], terms["hidden_quantity"])))
                text = margin_breach(size, terms["unit"], self.settings.units)
                # What stands of an offer may be less than it was, so a new price alone passes.
                if text and new.keys() & {"quantity", "hidden_quantity"}:
                    place = self.records.place(change.row, "quantity")
                    findings.append(error(UNIT_MARGIN, text, place))
        crossings = crossing.crossings(changed, untouched, with_each_other=True)
        return [*findings, *map(self._crossing_warning, crossings)]

    def check_against(
        self, transactions: Sequence[SheetTransaction], earlier: EarlierRequests
    ) -> list[Finding]:
        """Warn of each change to an offer that is not active in the earlier files."""
        standing, _ = earlier.rows("lts-standing")
        active_ids = {row["offer_id"] for row in standing}
        # A refused cell has no value, and has its finding already.
        with_id = [each for each in transactions if "offer_id" in each.model.__dict__]
        gone = [each for each in with_id if each.model.offer_id not in active_ids]
        if not gone:
            return []
        changes, _ = earlier.rows("lts-change")
        revoked_in = {
            row["offer_id"]: row["file"]
            for row in changes
            if row["operation"] is Operation.REVOKE and row["outcome"] == "accepted"
        }
        findings = []
        for change in gone:
            offer_id = change.model.offer_id
            if offer_id in revoked_in:
                text = f"the offer {offer_id} was revoked, in {revoked_in[offer_id]}"
            else:
                text = f"the offer {offer_id} has ended, or no answer in the earlier files names it"
            place = self.records.place(change.row, "offer_id")
            findings.append(warning(UNKNOWN_OFFER, text, place))
        return findings

    def summarize(self, models: Sequence[OfferManagement]) -> Table:
        """Count the changes, and give the range of their prices, by operation."""
        by_operation = defaultdict(list)
        for change in models:
            by_operation[change.operation].append(change)
        rows = []
        for operation, changes in by_operation.items():
            prices = [change.price for change in changes if change.price is not None]
            span = {"min_price": min(prices, default=None), "max_price": max(prices, default=None)}
            rows.append({"operation": operation, "rows": len(changes), **span})
        return sheets.summary_table(("operation",), rows)


class ProgramBuilder(LtsBuilder, RevisingBuilder):
    """Builds `lts-program`."""

    model = Program
    day_field = "flow_date"
    state_kind = "lts-nominated"
    skipped_rules = ("program-gap", "period-started", "gate-closed")
    from_register = "direction"

    def make_transactions(self) -> list[SheetTransaction]:
        """Leave out a 0 beside a program in the other direction, which the 0 could replace."""
        programs = super().make_transactions()
        comparable = [each.model for each in programs if is_whole(each.model)]
        idle: set[int] = set()
        for program, opposites in opposite_programs(comparable):
            quarters = quarters_of(program.interval.number, program.interval.resolution)
            remaining = [each for each in opposites if id(each) not in idle]
            if not program.quantity and len(remaining) == len(quarters):
                idle.add(id(program))
        if idle:
            count = counted(len(idle), "program")
            self.records.notes.append(f"{count} of 0 left out, since the other direction has one")
        return [each for each in programs if id(each.model) not in idle]

    def find_repeats(
        self, transactions: Sequence[SheetTransaction], state: Sequence[EarlierRow]
    ) -> list[Finding]:
        """Warn of each program that is nominated already."""
        return revising.find_repeats(self.job, transactions, state)

    def find_changes(
        self, transactions: Sequence[SheetTransaction], state: Sequence[EarlierRow]
    ) -> Comparison:
        """Choose the programs that differ from what is nominated."""
        return revising.find_changes(self.job, transactions, state)

    def summarize(self, models: Sequence[Program]) -> Table:
        """Sum up the energy by day and direction."""
        groups: dict[tuple[Any, ...], list[Any]] = defaultdict(list)
        for program in models:
            energy = mwh(program.quantity, program.interval.resolution)
            groups[program.flow_date, program.direction].append((energy, None))
        return sheets.totals(("flow_date", "direction"), groups, with_prices=False)


class WarrantyBuilder(LtsBuilder):
    """Builds `lts-warranty`."""

    model = AwardWarranty
    day_field = "flow_date"

    def summarize(self, models: Sequence[AwardWarranty]) -> Table:
        """Sum up the euros by flow date."""
        by_day = defaultdict(list)
        for warranty in models:
            by_day[warranty.flow_date].append(warranty.amount)
        rows = [
            {"flow_date": day, "rows": len(euros), "eur": amounts.total(euros)}
            for day, euros in sorted(by_day.items())
        ]
        return sheets.summary_table(("flow_date",), rows)
