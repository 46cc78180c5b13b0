"""A query over a range of days: once for each day, or once if the query takes a range itself."""

import logging
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from itertools import count, permutations
from typing import Any, NamedTuple, TypeAlias

from xmltools.errors import ExchangeError, NetworkError, UsageError
from xmltools.mibgas import kinds, message_types
from xmltools.mibgas.downloads.saving import Progress
from xmltools.mibgas.messages.queries import Configuration, QueryTable
from xmltools.mibgas.soap.services import Attachment, SessionResults
from xmltools.pipeline.listing import Tables
from xmltools.settings import Settings
from xmltools.tables.columns import CellType, Column, Table
from xmltools.wording import choices, fold, listed, quoted

QueryResult: TypeAlias = QueryTable | Attachment | SessionResults
_START = re.compile("ini(cial|cio)?|desde|from|start")
_END = re.compile("fin(al)?|hasta|to$|^to|end")

_log = logging.getLogger(__name__)


class _Run(NamedTuple):
    """One request and its answer."""

    asked: Mapping[str, date]
    """The day, or the two ends of the range, by the parameter's name."""
    days: Sequence[date]
    answer: QueryResult | None
    """None if MIBGAS says that it has no such data."""


@dataclass(frozen=True)
class QueryRange:
    """The answers of a query over a range of days."""

    _runs: Sequence[_Run] = field(repr=False)
    table: Table = field(repr=False)
    """The rows with their columns, for the command line."""

    @property
    def rows(self) -> list[dict[str, Any]]:
        """The rows of all days, each with what was asked for under the parameter's name."""
        return [dict(row) for row in self.table.rows]

    @property
    def without_data(self) -> list[date]:
        """The days without rows or a file. Of a query that takes a range, all days or none."""
        return [day for run in self._runs if not _has_data(run.answer) for day in run.days]

    @property
    def files(self) -> dict[date, Attachment]:
        """The files of a query that gives them, by the first day that each was asked for."""
        return {run.days[0]: run.answer for run in self._runs if isinstance(run.answer, Attachment)}


def day_parameters(
    configuration: Configuration, given: Mapping[str, Any], over: Sequence[str]
) -> tuple[str, ...]:
    """Name the parameter that takes each day, or the two that take the ends of the range."""
    query = f"query {configuration.code}"
    dates = [each.name for each in configuration.parameters if each.type == "date"]
    if not dates:
        raise UsageError(f"{query} takes no date, so --from and --to do not apply")
    with_value = {fold(name) for name, value in given.items() if value is not None}
    open_dates = [name for name in dates if fold(name) not in with_value]
    ranges = [pair for pair in permutations(dates, 2) if _is_range(*pair)]
    open_ranges = [pair for pair in ranges if set(pair) <= set(open_dates)]

    if over:
        named = _named_dates(query, over, dates, open_dates)
        # Either end stands for its range, and its order is known.
        return next((pair for pair in open_ranges if set(named) <= set(pair)), named)
    if not open_dates:
        raise UsageError(
            f"{query}: give {listed(dates, 'and')} a value, or use --from and --to, but not both"
        )
    if len(open_dates) == 2 and open_ranges:
        return open_ranges[0]
    if len(open_dates) > 1:
        raise UsageError(
            f"{query} has the dates {listed(open_dates, 'and')}; say with --over NAME which one "
            "--from and --to are for, or give the others a value"
        )
    for start, end in ranges:
        # With one end fixed, the answers of the days would overlap.
        if open_dates[0] in (start, end):
            raise UsageError(
                f"{query}: --from and --to fill both {start} and {end}, so give neither a value; "
                f"or say --over {open_dates[0]} to run it for each day"
            )
    return (open_dates[0],)


def _is_range(start: str, end: str) -> bool:
    """Tell whether two names differ only in the words for a start and an end, as dgasini does."""
    return bool(_stems(_START, fold(start)) & _stems(_END, fold(end)))


def _stems(word: re.Pattern[str], name: str) -> set[tuple[str, str]]:
    return {(name[: found.start()], name[found.end() :]) for found in word.finditer(name)}


def _named_dates(
    query: str, over: Sequence[str], dates: Sequence[str], open_dates: Sequence[str]
) -> tuple[str, ...]:
    spelling = {fold(name): name for name in dates}
    named = []
    for typed in over:
        name = spelling.get(fold(typed))
        if name is None:
            raise UsageError(f"{query} has no date {quoted(typed)}; {choices(typed, dates)}")
        if name not in open_dates:
            raise UsageError(f"{query}: {name} is named by --over, so give it no value")
        named.append(name)
    if len(named) > 2 or len(set(named)) < len(named):
        raise UsageError(f"{query}: --over takes one date, or a range's start and then its end")
    return tuple(named)


def run_range(
    ask: Callable[[Mapping[str, date]], QueryResult],
    names: Sequence[str],
    days: Sequence[date],
    *,
    is_not_published: Callable[[ExchangeError], bool],
    settings: Settings,
    progress: Progress,
) -> QueryRange:
    """Ask for all days. The first failure raises, since a part would be taken for the whole."""
    spans = [days] if len(names) == 2 else [[day] for day in days]
    runs: list[_Run] = []
    for span in spans:
        progress(len(runs), len(spans), None)
        asked = dict(zip(names, (span[0], span[-1]), strict=False))
        answer = None
        try:
            answer = ask(asked)
        except (ExchangeError, NetworkError) as failure:
            if isinstance(failure, NetworkError) or not is_not_published(failure):
                values = " ".join(f"{name}={day}" for name, day in asked.items())
                failure.add_note(f"the query failed for {values}, so no day's answer is given")
                raise
        runs.append(_Run(asked, span, answer))
    progress(len(runs), len(spans), None)
    return QueryRange(runs, _joined(runs, names, settings))


def _has_data(answer: QueryResult | None) -> bool:
    if isinstance(answer, QueryTable):
        return bool(answer.records)
    if answer is None or isinstance(answer, Attachment):
        return answer is not None
    return any(product.entries for product in answer.products)


def _joined(runs: Sequence[_Run], names: Sequence[str], settings: Settings) -> Table:
    """Put the rows of all answers in one table, after the columns for what was asked."""
    kind = kinds.TABLE
    columns: dict[str, Column] = {}
    rows: list[tuple[Mapping[str, date], Mapping[str, Any]]] = []
    for run in runs:
        if run.answer is None or isinstance(run.answer, Attachment):
            continue
        document_type = message_types.BY_MODEL[type(run.answer)]
        kind = document_type.kinds[0]
        tables = Tables(settings)
        tables.add(run.answer, document_type)
        table = tables.table(kind)
        columns |= {column.name: column for column in table.columns}
        rows += [(run.asked, row) for row in table.rows]

    own_names = {name: name for name in columns}
    if len(names) == 2 and set(map(fold, names)) & set(map(fold, columns)):
        # A trade's own first and last gas day must not be mistaken for the ends of the range.
        names = ()
    for name in own_names.keys() & names:
        del own_names[name]
        if any(row.get(name, asked[name]) != asked[name] for asked, row in rows):
            own_names[name] = next(f"{name}_{n}" for n in count(2) if f"{name}_{n}" not in columns)
            _log.info("the query's own column %s is shown as %s", name, own_names[name])

    header = [Column(name, CellType.DAY, "What was asked for.") for name in names]
    header += [replace(columns[name], name=shown) for name, shown in own_names.items()]
    joined = []
    for asked, row in rows:
        cells = {shown: row.get(name) for name, shown in own_names.items()}
        joined.append({name: asked[name] for name in names} | cells)
    return Table(kind.name, header, joined)
