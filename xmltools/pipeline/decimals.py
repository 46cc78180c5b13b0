"""How many decimals a schema allows in a quantity, and one problem for all that have more."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from decimal import Decimal

from xmltools.findings import Problem
from xmltools.pipeline.columns import declaration_of
from xmltools.pipeline.dialects import dialect_of
from xmltools.pipeline.document_types import DocumentType
from xmltools.pipeline.kinds import MessageKind
from xmltools.settings import Settings
from xmltools.sheets.rounding import rounded
from xmltools.tables.columns import CellType, Column
from xmltools.xml.outline import Declaration

_NO_LIMIT = 30


def quantity_columns(kind: MessageKind) -> list[Column]:
    """List what `--round` rounds. A price is a limit that somebody chose, so it is not one."""
    numbers = (column for column in kind.sheet_columns if column.type is CellType.NUMBER)
    return [column for column in numbers if column.unit == "MW"]


def allowed(kind: MessageKind, document_type: DocumentType, settings: Settings) -> dict[str, int]:
    """Give the most decimals of each quantity, by the official schema if there is one."""
    assert kind.builder is not None
    found = {}
    for column in quantity_columns(kind):
        declared = [declaration_of(column, kind, document_type)]
        if settings.xsd:
            dialect = dialect_of(document_type, settings)
            declared = dialect.declarations(kind.builder.model, column.name)
        most = min((_most_decimals(each) for each in declared if each), default=_NO_LIMIT)
        if most < _NO_LIMIT:
            found[column.name] = most
    return found


def _most_decimals(declaration: Declaration) -> int:
    """Try numbers on the type, since a pattern may set the limit as well as a facet."""
    value = declaration.content.value
    for count in range(_NO_LIMIT, -1, -1):
        samples = (f"1{mark}{'1' * count}".rstrip(mark) for mark in ",.")
        if value and not all(map(value.violations, samples)):
            return count
    return _NO_LIMIT


def fold_unrounded(problems: Sequence[Problem], decimals: Mapping[str, int]) -> list[Problem]:
    """Keep the first problem of a quantity with too many decimals, and count the others in it."""
    unrounded = [problem for problem in problems if _is_unrounded(problem, decimals)]
    if not unrounded:
        return list(problems)
    more = f" (and {len(unrounded) - 1:,} more like it)" if len(unrounded) > 1 else ""
    first = unrounded[0]
    advice = f"{more}; --round rounds quantities half up"
    others = [problem for problem in problems if not _is_unrounded(problem, decimals)]
    return [replace(first.adding(advice), expected=f"{first.expected}{advice}"), *others]


def _is_unrounded(problem: Problem, decimals: Mapping[str, int]) -> bool:
    if not problem.expected or problem.field is None or problem.field not in decimals:
        return False
    value = getattr(problem.subject, problem.field, None)
    # Rounding would not cure a sign.
    if not isinstance(value, Decimal) or value < 0:
        return False
    return rounded(value, decimals[problem.field]) != value
