"""The rows of a sheet as LTS requests."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Sequence
from decimal import Decimal
from operator import attrgetter
from typing import TYPE_CHECKING, Any

from xmltools import amounts, periods
from xmltools.cache import Memo
from xmltools.findings import error
from xmltools.gme import sheets
from xmltools.gme.lts import changing
from xmltools.gme.lts.codes import UNCONFIRMED, BasketExecution
from xmltools.gme.lts.messages import (
    IN_BASKET,
    LARGEST_CODE,
    AwardWarranty,
    FunctionalAcknowledgement,
    Interval,
    Message,
    Offer,
    OfferManagement,
    OffersBasket,
    Party,
    Program,
    request,
    with_references,
)
from xmltools.gme.lts.rows import MARKET
from xmltools.gme.lts.rules import coded_fields, opposite_programs, quarters_of
from xmltools.gme.rules import BASKET_TOO_LARGE
from xmltools.periods import Resolution
from xmltools.pipeline.context import Context
from xmltools.pipeline.kinds import Entry, Job, Pack
from xmltools.settings import Settings
from xmltools.sheets.rules import (
    AMBIGUOUS_CELL,
    BAD_CELL,
    BLANK_CELL,
    CONFLICTING_CELLS,
    MISSING_RESOLUTION,
)
from xmltools.tables.columns import Table
from xmltools.wording import counted, listed, quoted
from xmltools.xml.model import Model, inventory, is_whole, maker, members

if TYPE_CHECKING:  # `validate` starts sooner without the code that reads sheets.
    from xmltools.sheets.records import Records

_REFUSED = object()
_make_basket = maker(OffersBasket)


def entries(model: type[Model], job: Job) -> list[Entry]:
    """Each row as a model. A refused cell gets a finding, and its value is left out."""
    records, fields = job.records, members(model)
    if "interval" in fields:
        _settle_periods(job)
    if model is Offer:
        _check_icebergs(records)
        sheets.check_side_letters(records)
    if model is OfferManagement:
        changing.adapt_standing_rows(job)
    groups = _baskets(job) if model in IN_BASKET else None
    sender = sheets.sender_fields(job)["operator"]
    # What a blank means in the columns where it does not mean None.
    defaults = {n: m.default for n, m in fields.items() if not m.is_required and m.default}
    defaults["operator"] = sender
    make, result = maker(model), []
    for index, row in enumerate(records.rows):
        for name, default in defaults.items():
            if row.get(name, _REFUSED) is None:
                row[name] = default
        row["mpn"] = None
        if model is Offer:
            row["offer_id"] = None
            if row.get("price") is MARKET:
                row["price"] = None
        elif model is OfferManagement and row.get("operator", sender) != sender:
            message = f"a change is always the sender's, and {sender} sends"
            records.refuse(index, "operator", CONFLICTING_CELLS, message)
        item = make({name: row[name] for name in fields if name in row})
        group = groups[index] if groups else None
        result.append(Entry(index, item, group, bool(group and group[1] != BasketExecution.NONE)))
    _check_basket_sizes(job, result)
    return _without_idle_direction(job, result) if model is Program else result


def _without_idle_direction(job: Job, programs: list[Entry]) -> list[Entry]:
    """A sheet may have both directions, and 0 in one. That 0 could replace the other program."""
    idle: set[int] = set()
    comparable = [entry.model for entry in programs if is_whole(entry.model)]
    for program, others in opposite_programs(comparable):
        quarters = quarters_of(program.interval.number, program.interval.resolution)
        if not program.quantity and sum(id(each) not in idle for each in others) == len(quarters):
            idle.add(id(program))
    if idle:
        count = counted(len(idle), "program")
        job.records.notes.append(f"{count} of 0 left out, since the other direction has one")
    return [entry for entry in programs if id(entry.model) not in idle]


def _check_basket_sizes(job: Job, rows: Sequence[Entry]) -> None:
    limit, baskets = job.max_per_file, defaultdict(list)
    for entry in rows if limit else ():
        if entry.is_bound:
            baskets[entry.group].append(entry.index_)
    for indexes in baskets.values():
        if limit and len(indexes) > limit:
            message = (
                f"this basket has {len(indexes)} rows that must stay together, "
                f"so it cannot be split to fit --max-per-file {limit}"
            )
            place = job.records.place(indexes[0])
            job.records.findings.append(error(BASKET_TOO_LARGE, message, place))


def _settle_periods(job: Job) -> None:
    """Give each row a flow date and an Interval, from its cells, the header or the options."""
    records = job.records
    stated = {"the header": records.header.resolution, "--resolution": job.settings.resolution}
    stated = {source: Resolution(value) for source, value in stated.items() if value}
    if len(set(stated.values())) > 1:
        message = ", but ".join(f"{source} says {value}" for source, value in stated.items())
        records.findings.append(error(CONFLICTING_CELLS, message, records.place()))
    source, common = next(iter(stated.items()), ("", None))
    if common is None and not records.has("resolution") and not records.header.meant:
        message = (
            "nothing says whether the periods are hours or quarters; give --resolution, "
            "add a column resolution, or head the column hour or quarter"
        )
        place = records.place(None, "interval" if records.has("interval") else "delivery_start")
        records.findings.append(error(MISSING_RESOLUTION, message, place))
    interval = Memo(lambda pair: maker(Interval)({"number": pair[0], "resolution": pair[1]}))
    for index, row in enumerate(records.rows):
        resolution = row.get("resolution", _REFUSED) or common
        if resolution is None and records.has("resolution"):
            records.refuse(index, "resolution", MISSING_RESOLUTION, "is blank; give --resolution")
        elif common and resolution not in (common, _REFUSED):
            message = f"says {resolution}, but {source} says {common}"
            records.refuse(index, "resolution", CONFLICTING_CELLS, message)
        is_known = resolution is not None and "resolution" in row
        if is_known and row.get("delivery_start") and isinstance(resolution, Resolution):
            _apply_start(records, index, resolution)
        if row.get("flow_date") is None:
            row.pop("flow_date", None)
        number = row.pop("interval", None)
        if is_known and number is not None:
            row["interval"] = interval[number, resolution]


def _apply_start(records: "Records", index: int, resolution: Resolution) -> None:
    row = records.rows[index]
    start = row["delivery_start"]
    day, number = periods.interval_at(start, resolution)
    shown = periods.clock(start)
    if not periods.FIRST_YEAR < day.year < periods.LAST_YEAR or (
        periods.interval_start(day, number, resolution) != start
    ):
        records.refuse(index, "delivery_start", BAD_CELL, f"no {resolution} starts at {shown}")
    elif row.get("flow_date") not in (None, day) or row.get("interval") not in (None, number):
        message = (
            f"{shown} is {resolution} {number} of {periods.spelled(day)}, which is not what "
            "flow_date and interval say; correct or clear one of them"
        )
        records.refuse(index, "delivery_start", CONFLICTING_CELLS, message)
    else:
        row["flow_date"], row["interval"] = day, number


def _check_icebergs(records: "Records") -> None:
    pair = ("hidden_quantity", "delta_price")
    for index, row in enumerate(records.rows if any(map(records.has, pair)) else ()):
        for name, other in (pair, pair[::-1]):
            if row.get(name, _REFUSED) is None and row.get(other) is not None:
                message = f"is blank, but an iceberg needs it beside {other} (0 is a value)"
                records.refuse(index, name, BLANK_CELL, message)


def _baskets(job: Job) -> list[tuple[str, Any] | None]:
    """Each row's basket, as its label and its execution."""
    records, rows = job.records, job.records.rows
    executions: dict[str, Any] = {}
    labels = [row.get("basket") for row in rows]
    if job.grouping:
        if len(set(labels)) > 1:
            message = "--basket puts all rows in one basket, but the column basket divides them"
            records.findings.append(error(CONFLICTING_CELLS, message, records.place()))
        labels, executions = ["all"] * len(rows), {"all": BasketExecution(job.grouping)}
    spellings: dict[str, str] = {}
    for index, (row, label) in enumerate(zip(rows, labels, strict=True)):
        if label and (first := spellings.setdefault(_loosely(label), label)) != label:
            message = f"{quoted(label)} may be the basket {quoted(first)}; write both alike"
            records.refuse(index, "basket", AMBIGUOUS_CELL, message)
        execution = row.get("basket_execution")
        if execution and not label and "basket" in row:
            message = "is given, but the row has no basket"
            records.refuse(index, "basket_execution", CONFLICTING_CELLS, message)
        elif execution and label and executions.setdefault(label, execution) != execution:
            message = f"says {execution}, but this basket is {executions[label]}"
            records.refuse(index, "basket_execution", CONFLICTING_CELLS, message)
    return [
        (label, executions.get(label, BasketExecution.NONE)) if label else None for label in labels
    ]


def _loosely(label: str) -> str:
    return "".join(label.casefold().split())


def packer(job: Job) -> Pack:
    """Gives the function that puts entries into one message, and their groups into baskets."""
    envelope = request(Party(**sheets.sender_fields(job)), [], at=job.at)

    def pack(part: Sequence[Entry]) -> Model:
        slots: list[Any] = []
        baskets: dict[Hashable, list[Model]] = {}
        for entry in part:
            if entry.group is None:
                slots.append(entry.model)
            else:
                if entry.group not in baskets:
                    slots.append(entry.group)
                baskets.setdefault(entry.group, []).append(entry.model)
        transactions = (_basket(s[1], baskets[s]) if type(s) is tuple else s for s in slots)
        return maker(Message)(envelope.__dict__ | {"transactions": tuple(transactions)})

    return pack


def referenced(job: Job, message: Message) -> Message:
    """Add the references that the official schemas allow, or that the settings demand."""
    wanted = job.settings.lts.references
    has_code = job.is_allowed(Message, "code", str(LARGEST_CODE))
    # Requests and replies share one Transaction element, which is known by the reply's field.
    has_mpns = job.is_allowed(FunctionalAcknowledgement, "transaction_mpn", "abcdef0123000001")
    if wanted and not (has_code or has_mpns):
        has_code = has_mpns = True
    if wanted is False or not (has_code or has_mpns):
        return message
    return with_references(message, has_code=has_code, has_mpns=has_mpns)


def _basket(execution: Any, items: list[Model]) -> OffersBasket:
    values = {"mpn": None, "basket_id": None, "execution": execution, "offers": (), "changes": ()}
    values[IN_BASKET[type(items[0])]] = tuple(items)
    return _make_basket(values)


def notes(context: Context) -> list[str]:
    """The baskets of a message, and the codes in it that the guide does not confirm."""
    parts = inventory(context.message)
    baskets = Counter(basket.execution for basket in parts.get(OffersBasket, ()))
    grouped = [f"{counted(n, 'basket')} with execution {how}" for how, n in baskets.items()]
    return grouped + _unconfirmed_codes(parts, context)


def _unconfirmed_codes(parts: dict[type[Model], list[Any]], context: Context) -> list[str]:
    """A field whose codes the official schemas list is confirmed by them."""
    used, settings = set(), context.settings
    for model, items in parts.items():
        for path in coded_fields(model):
            if not context.is_enumerated(model, path.rpartition(".")[2]):
                used |= set(map(attrgetter(path), items))
    codes = [
        f"{m} = {c}" for m, c in UNCONFIRMED.items() if m in used and m not in settings.lts.codes
    ]
    note = "written with codes that GME's guide does not confirm: {} ([lts.codes] changes them)"
    return [note.format(listed(codes, "and"))] if codes else []


def row_count(items: Sequence[Model], settings: Settings) -> Table:
    """The summary of a request that declares none."""
    return sheets.summary_table((), [{"rows": len(items)}])


def offer_summary(offers: Sequence[Offer], settings: Settings) -> Table:
    """Energy, euros and prices by day and side. Hidden quantities count."""
    lot = attrgetter(
        "flow_date", "side", "interval.resolution", "quantity", "hidden_quantity", "price"
    )
    groups, energy = defaultdict(list), Memo(lambda pair: mwh(*pair))
    for day, side, resolution, shown, hidden, price in map(lot, offers):
        power = amounts.total([shown, hidden]) if hidden else shown
        groups[day, side].append((energy[power, resolution], price))
    return sheets.totals(("flow_date", "side"), groups)


def program_summary(programs: Sequence[Program], settings: Settings) -> Table:
    """Energy by day and direction."""
    groups = defaultdict(list)
    for program in programs:
        energy = mwh(program.quantity, program.interval.resolution)
        groups[program.flow_date, program.direction].append((energy, None))
    return sheets.totals(("flow_date", "direction"), groups, with_prices=False)  # type: ignore[arg-type]


def mwh(power: Decimal, resolution: object) -> Decimal | None:
    """The energy of one period. None if its resolution is a code that we do not know."""
    return amounts.product(power, resolution.hours) if isinstance(resolution, Resolution) else None


def change_summary(changes: Sequence[OfferManagement], settings: Settings) -> Table:
    """The number of changes and their prices, by operation."""
    rows = []
    for operation, count in Counter(change.operation for change in changes).items():
        prices = [c.price for c in changes if c.operation == operation and c.price is not None]
        span = {"min_price": min(prices, default=None), "max_price": max(prices, default=None)}
        rows.append({"operation": operation, "rows": count, **span})
    return sheets.summary_table(("operation",), rows)


def warranty_summary(warranties: Sequence[AwardWarranty], settings: Settings) -> Table:
    """Euros by flow date."""
    days = defaultdict(list)
    for warranty in warranties:
        days[warranty.flow_date].append(warranty.amount)
    rows = [
        {"flow_date": d, "rows": len(days[d]), "eur": amounts.total(days[d])} for d in sorted(days)
    ]
    return sheets.summary_table(("flow_date",), rows)
