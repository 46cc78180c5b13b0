"""pydantic's errors in our words, for models, settings, records and OMIE's messages alike."""

from collections.abc import Iterable
from dataclasses import dataclass

from pydantic import ValidationError
from pydantic_core import ErrorDetails


@dataclass(frozen=True)
class FieldError:
    """What is wrong with one field. pydantic's copy of the input, maybe a secret, is left out."""

    field: str
    """Such as `transactions[3].price`. Empty if the error is about the whole model."""
    text: str
    is_missing: bool
    is_unknown: bool
    """Whether the model has no such field."""
    cause: Exception | None
    """What a validator of ours, or the constructor of an inner model, raised."""


def field_errors(invalid: ValidationError) -> list[FieldError]:
    """Translate each error. Raise after the `except` block, or `invalid` goes along as context."""
    return [
        FieldError(
            field=field_path(details["loc"]),
            text=_text(details),
            is_missing=details["type"] == "missing",
            is_unknown=details["type"] == "extra_forbidden",
            cause=details.get("ctx", {}).get("error"),
        )
        for details in invalid.errors(include_url=False)
    ]


def field_path(steps: Iterable[str | int]) -> str:
    """Give `transactions[3].price` for `("transactions", 3, "price")`. Long names are cut."""
    parts = [f"[{step}]" if isinstance(step, int) else f".{step:.60}" for step in steps]
    return "".join(parts).removeprefix(".")


def _text(details: ErrorDetails) -> str:
    context = details.get("ctx", {})
    if "error" in context:
        return str(context["error"])
    if details["type"] == "missing":
        return "is missing"
    if details["type"] == "model_type":
        return f"expected {context['class_name']}, not {type(details['input']).__name__}"
    return details["msg"].replace("Input should", "should")
