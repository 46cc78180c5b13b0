"""JSON in which no number is ever a float, and no key is in an object twice."""

import json
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import asdict, is_dataclass
from datetime import date, time
from decimal import Decimal
from typing import Any

from xmltools import amounts
from xmltools.wording import quoted

_MAX_DEPTH = 100
_TOO_DEEP = "is nested more deeply than any message"


class BadJson(ValueError):
    """Its text says what is wrong. For a syntax error, `line` and `position` say where, from 1."""

    def __init__(self, text: str, line: int | None = None, position: int | None = None) -> None:
        super().__init__(text)
        self.line = line
        self.position = position


def loads(data: bytes | str, *, check_numbers: bool = True) -> Any:
    """Parse JSON, with a Decimal for each fraction. Raises BadJson.

    Without `check_numbers`, NaN and huge numbers are left to a caller who can name their field.
    """
    try:
        value = json.loads(
            data,
            parse_float=_fraction if check_numbers else Decimal,
            parse_constant=amounts.exact if check_numbers else Decimal,
            object_pairs_hook=_without_repeats,
        )
    except json.JSONDecodeError as cause:
        raise BadJson(f"is not JSON: {cause.msg.lower()}", cause.lineno, cause.pos + 1) from None
    except UnicodeError:
        raise BadJson("is not UTF-8") from None
    except RecursionError:
        raise BadJson(_TOO_DEEP) from None
    except ArithmeticError:
        raise BadJson("has a number with more digits than any message") from None
    except ValueError as cause:
        # After the semicolon, Python's limit on digits gives advice for programmers.
        raise BadJson(str(cause).partition(";")[0]) from None
    if _opening_brackets(data) > _MAX_DEPTH and _is_too_deep(value):
        raise BadJson(_TOO_DEEP)
    return value


def _fraction(text: str) -> Decimal:
    # Short and without an exponent, it cannot be beyond any limit.
    is_plain = len(text) <= amounts.MAX_DIGITS and "e" not in text and "E" not in text
    return Decimal(text) if is_plain else amounts.exact(text)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    result = dict(pairs)
    if len(result) < len(pairs):
        repeated, _ = Counter(name for name, _ in pairs).most_common(1)[0]
        raise ValueError(f"{quoted(repeated)} appears twice in one object")
    return result


def _opening_brackets(data: bytes | str) -> int:
    if isinstance(data, str):
        return data.count("[") + data.count("{")
    return data.count(b"[") + data.count(b"{")


def _is_too_deep(value: object) -> bool:
    """Check the depth, so that whoever prints or walks the value does not run out of stack."""
    level = [value] if isinstance(value, dict | list) else []
    for _ in range(_MAX_DEPTH):
        deeper = []
        for container in level:
            items = container.values() if isinstance(container, dict) else container
            deeper += [item for item in items if isinstance(item, dict | list)]
        level = deeper
    return bool(level)


def plain(value: object) -> object:
    """Give the JSON form of a Decimal, a date, a time or a dataclass."""
    if isinstance(value, Decimal):
        return amounts.plain(value)
    if isinstance(value, date | time):
        return value.isoformat()
    if is_dataclass(value) and not isinstance(value, type):
        return asdict(value)
    raise TypeError(f"{type(value).__name__} has no JSON form")


def dumps(
    value: object, convert: Callable[[object], object] = plain, *, indent: int | None = 2
) -> str:
    """Write JSON. Decimals become strings, which no JSON reader turns into floats."""
    text = json.dumps(value, indent=indent, ensure_ascii=False, default=convert)
    # A file name may hold a lone surrogate, which UTF-8 cannot carry.
    return text.encode("utf-8", "backslashreplace").decode() + "\n"


def dumps_with_numbers(value: object) -> str:
    """Write one line of JSON with each Decimal as an exact number, which `json` cannot do."""
    if isinstance(value, Decimal):
        return amounts.plain(value)
    if isinstance(value, Mapping):
        pairs = [f"{json.dumps(key)}:{dumps_with_numbers(item)}" for key, item in value.items()]
        return "{" + ",".join(pairs) + "}"
    if isinstance(value, list | tuple):
        return "[" + ",".join(map(dumps_with_numbers, value)) + "]"
    return json.dumps(value)
