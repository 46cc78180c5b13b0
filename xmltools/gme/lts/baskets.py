"""Which rows of a sheet form a basket, and the baskets in a message."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

from xmltools.gme.lts.codes import BasketExecution
from xmltools.gme.lts.messages import IN_BASKET, OffersBasket
from xmltools.gme.rules import BASKET_TOO_LARGE
from xmltools.pipeline.builder import BuildJob, SheetTransaction
from xmltools.sheets.rules import AMBIGUOUS_CELL, CONFLICTING_CELLS
from xmltools.wording import quoted
from xmltools.xml.model import Model, maker
from xmltools.xml.values import Code

_make_basket = maker(OffersBasket)


class SheetBasket(NamedTuple):
    """A basket as a sheet names it."""

    label: str
    execution: BasketExecution | Code

    @property
    def is_bound(self) -> bool:
        """Whether its rows depend on each other, so that they must stay in one file."""
        return self.execution != BasketExecution.NONE


def assign(job: BuildJob) -> list[SheetBasket | None]:
    """Return each row's basket, from its cells or `--basket`. Refuse the cells that disagree."""
    records = job.records
    labels = [row.get("basket") for row in records.rows]
    executions: dict[str, BasketExecution | Code] = {}
    if job.grouping:
        if len(set(labels)) > 1:
            message = "--basket puts all rows in one basket, but the column basket divides them"
            job.add_error(CONFLICTING_CELLS, message)
        labels = ["all"] * len(labels)
        executions["all"] = BasketExecution(job.grouping)
    spellings: dict[str, str] = {}
    for index, (row, label) in enumerate(zip(records.rows, labels, strict=True)):
        execution = row.get("basket_execution")
        if not label:
            if execution and "basket" in row:
                message = "is given, but the row has no basket"
                records.refuse(index, "basket_execution", CONFLICTING_CELLS, message)
            continue
        first_label = spellings.setdefault("".join(label.casefold().split()), label)
        if label != first_label:
            message = f"{quoted(label)} may be the basket {quoted(first_label)}; write both alike"
            records.refuse(index, "basket", AMBIGUOUS_CELL, message)
        if execution:
            first_execution = executions.setdefault(label, execution)
            if execution != first_execution:
                message = f"says {execution}, but this basket is {first_execution}"
                records.refuse(index, "basket_execution", CONFLICTING_CELLS, message)
    return [
        SheetBasket(label, executions.get(label, BasketExecution.NONE)) if label else None
        for label in labels
    ]


def check_sizes(job: BuildJob, transactions: Sequence[SheetTransaction]) -> None:
    """Report each basket that must stay in one file, and has more rows than `--max-per-file`."""
    limit = job.max_per_file
    if limit is None:
        return
    rows_of = defaultdict(list)
    for each in transactions:
        if each.is_bound:
            rows_of[each.group].append(each.row)
    for rows in rows_of.values():
        if len(rows) > limit:
            message = (
                f"this basket has {len(rows)} rows that must stay together, "
                f"so it cannot be split to fit --max-per-file {limit}"
            )
            job.add_error(BASKET_TOO_LARGE, message, rows[0])


def pack(transactions: Sequence[SheetTransaction]) -> tuple[Model, ...]:
    """Return a message's transactions. Each basket takes the place of its first row."""
    contents: dict[Hashable, list[Model]] = defaultdict(list)
    for each in transactions:
        if each.group is not None:
            contents[each.group].append(each.model)
    packed = []
    for each in transactions:
        if each.group is None:
            packed.append(each.model)
        elif each.group in contents:
            assert isinstance(each.group, SheetBasket)
            packed.append(_basket(each.group, contents.pop(each.group)))
    return tuple(packed)


def _basket(basket: SheetBasket, items: list[Model]) -> OffersBasket:
    values: dict[str, Any] = {"mpn": None, "basket_id": None, "execution": basket.execution}
    values |= {"offers": (), "changes": ()}
    values[IN_BASKET[type(items[0])]] = tuple(items)
    return _make_basket(values)
