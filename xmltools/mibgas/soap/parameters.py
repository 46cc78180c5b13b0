"""A query's values, checked against its configuration."""

import datetime as dt
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

from xmltools import periods
from xmltools.errors import InvalidMessage, UsageError
from xmltools.mibgas.messages import queries
from xmltools.mibgas.messages.queries import Configuration, QueryRequest
from xmltools.tables.columns import fold
from xmltools.wording import choices, listed, quoted

_WILDCARD = "*"


def is_table(query_type: str) -> bool:
    return query_type.upper() in ("ENCOL", "COLUM")


def is_results(query_type: str) -> bool:
    return query_type.upper() == "RES"


def request_for(configuration: Configuration, given: Mapping[str, Any]) -> QueryRequest:
    """Names match in any case. What is left out is sent as `*` if allowed, or not at all."""
    known = {fold(field.name): field for field in configuration.parameters}
    values, problems = {}, []
    for name, value in given.items():
        if fold(name) not in known:
            advice = (
                choices(name, (field.name for field in known.values()))
                if known
                else "it takes none"
            )
            problems.append(f"there is no parameter {quoted(name)}; {advice}")
        elif fold(name) in values:
            problems.append(f"{name} is given twice")
        values[fold(name)] = value
    cells = []
    for key, field in known.items():
        value = values.get(key)
        try:
            if value is not None or (field.wildcard is True and field.type == "text"):
                cells.append(_cell(field, _WILDCARD if value is None else value))
        except InvalidMessage as invalid:
            problems.append(f"{field.name}: {invalid.findings[0].message}")
        except ValueError as cause:
            problems.append(f"{field.name}: {cause}")
    if problems:
        raise UsageError("\n".join(f"query {configuration.code}: {each}" for each in problems))
    return QueryRequest(code=configuration.code, parameters=tuple(cells))


def _cell(field: queries.Field, value: Any) -> queries.Cell:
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
        code = (
            text if text in codes else next((c for c in codes if c.lower() == text.lower()), None)
        )
        if code is None:
            raise ValueError(f"{quoted(text)} is not {listed(codes)}")
        return field._cell(name=field.name, value=code)  # type: ignore[arg-type]
    if field.length and field.type in ("text", "number") and len(text) > field.length:
        raise ValueError(f"{quoted(text)} is longer than {field.length} characters")
    return cell
