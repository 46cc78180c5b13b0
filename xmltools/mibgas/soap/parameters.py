"""A query's parameters: checked against its configuration, and against the answer."""

import datetime as dt
import re
from collections.abc import Mapping
from contextlib import suppress
from decimal import Decimal
from typing import Any

from xmltools import periods
from xmltools.errors import InvalidMessage, UsageError
from xmltools.mibgas.faults import BadReply
from xmltools.mibgas.messages import queries
from xmltools.mibgas.messages.files import FileType
from xmltools.mibgas.messages.queries import Configuration, QueryRequest
from xmltools.mibgas.messages.results import Results
from xmltools.wording import choices, fold, listed, quoted

_WILDCARD = "*"
_AGENT = re.compile("(cd|cod|codigo|id)?(de)?agente?(code|id)?")
_DELIVERY_DAY = re.compile("gas|entrega|deliver")


def is_table(query_type: str | None) -> bool:
    """Say whether a query of this type gives rows."""
    return (query_type or "").upper() in ("ENCOL", "COLUM")


def is_results(query_type: str | None) -> bool:
    """Say whether a query of this type gives a session's file."""
    return (query_type or "").upper() == "RES"


def configuration_of(file_type: FileType) -> Configuration:
    """Describe a file type's query. It lists parameters by name only, which must tell the type."""

    def field(name: str) -> queries.Field:
        if re.search("fecha|^dia|date", fold(name)):
            return queries.DayField(name=name)
        if re.search("version|nver", fold(name)):
            return queries.NumberField(name=name)
        return queries.TextField(name=name)

    return Configuration(
        code=file_type.query,
        title=file_type.description,
        type=file_type.query_type,
        parameters=tuple(field(name) for name in file_type.parameters if name),
    )


def agent_parameters(configuration: Configuration, given: Mapping[str, Any]) -> list[str]:
    """List the parameters for an agent's code that were left out, and that take no wildcard."""
    names = set(map(fold, given))
    return [
        field.name
        for field in configuration.parameters
        if field.type == "text" and field.wildcard is not True
        if _AGENT.fullmatch(fold(field.name)) and fold(field.name) not in names
    ]


def check_answer(
    request: QueryRequest, answer: queries.QueryTable | queries.AttachmentReply | Results
) -> None:
    """Raise if the answer says that it is for another query, day or session."""
    asked = {
        fold(cell.name): cell.value
        for cell in request.parameters
        if isinstance(cell, queries.DayCell | queries.SessionCell) and cell.value is not None
    }
    if isinstance(answer, Results):
        days = sorted(
            day
            for name, day in asked.items()
            if isinstance(day, dt.date) and not _DELIVERY_DAY.search(name)
        )
        if days and not days[0] <= answer.trading_day <= days[-1]:
            wanted = " to ".join(map(str, dict.fromkeys([days[0], days[-1]])))
            raise BadReply(
                f"the session of {wanted} was asked for, but that of {answer.trading_day} came"
            )
        return
    if answer.code != request.code:
        raise BadReply(f"query {request.code} was asked for, but the answer to {answer.code} came")
    for cell in answer.parameters:
        sent = asked.get(fold(cell.name))
        echoed = _day_in(cell.value) if isinstance(sent, dt.date) else cell.value
        if sent is not None and type(sent) is type(echoed) and sent != echoed:
            raise BadReply(
                f"query {request.code} was asked for {cell.name} {sent}, "
                f"but the answer is for {cell.value}"
            )


def _day_in(value: object) -> object:
    """Read an echoed day, which may have a time, or be text in the ISO or the Spanish form."""
    if isinstance(value, dt.datetime):
        return value.astimezone(periods.MADRID).date()
    if not isinstance(value, str):
        return value
    for form in ("%Y-%m-%d", "%d/%m/%Y"):
        with suppress(ValueError):
            return dt.datetime.strptime(f"{value} +0000", f"{form} %z").date()
    return value


def request_for(
    configuration: Configuration, given: Mapping[str, Any], now: dt.datetime | None = None
) -> QueryRequest:
    """Make a query's request. Names match in any case. What is left out is `*` if allowed."""
    known = {fold(field.name): field for field in configuration.parameters}
    values = {}
    problems = []
    for name, value in given.items():
        if fold(name) not in known:
            names = [field.name for field in known.values()]
            advice = choices(name, names) if names else "it takes none"
            problems.append(f"there is no parameter {quoted(name)}; {advice}")
        elif fold(name) in values:
            problems.append(f"{name} is given twice")
        values[fold(name)] = value
    cells = []
    for key, field in known.items():
        value = values.get(key)
        try:
            if value is not None or (field.wildcard is True and field.type == "text"):
                cells.append(_cell(field, _WILDCARD if value is None else value, now))
        except InvalidMessage as invalid:
            problems.append(f"{field.name}: {invalid.findings[0].message}")
        except ValueError as cause:
            problems.append(f"{field.name}: {cause}")
    if problems:
        raise UsageError("\n".join(f"query {configuration.code}: {each}" for each in problems))
    return QueryRequest(code=configuration.code, parameters=tuple(cells))


def _cell(field: queries.Field, value: Any, now: dt.datetime | None) -> queries.Cell:
    if field.type == "date" and isinstance(value, str):
        value = periods.parse_day(value, periods.MADRID, now)
    if field.type == "text" and isinstance(value, int) and not isinstance(value, bool):
        value = str(value)
    if field.type == "datetime" and isinstance(value, str):
        value = dt.datetime.fromisoformat(value)
        value = value if value.tzinfo else periods.localize(value, periods.MADRID)
    cell = field._cell(name=field.name, value=value)
    if value == _WILDCARD and field.wildcard is True:
        return cell
    text = f"{cell.value:f}" if isinstance(cell.value, Decimal) else str(cell.value)
    if value == _WILDCARD and not any(choice.code == _WILDCARD for choice in field.choices):
        raise ValueError("takes no wildcard")
    if field.choices:
        codes = [choice.code for choice in field.choices]
        alike = [code for code in codes if code.lower() == text.lower()]
        if not alike:
            raise ValueError(f"{quoted(text)} is not {listed(codes)}")
        code = text if text in codes else alike[0]
        return field._cell(name=field.name, value=code)  # type: ignore[arg-type]
    if field.length and field.type in ("text", "number") and len(text) > field.length:
        raise ValueError(f"{quoted(text)} is longer than {field.length} characters")
    return cell
