"""Recognise a message again in a later run, whatever its file's name and white space.

Databases hold these digests, so they are part of a stored format.
"""

import hashlib
from collections.abc import Mapping
from functools import cache
from typing import Any

from xmltools.output.text import as_text
from xmltools.xml.model import Model


def digest(*values: object) -> str:
    """Hash models and plain values. Secrets are left out, as a short one could be guessed back."""
    text = _Texts().of(values)
    return hashlib.sha256(text.encode(errors="backslashreplace")).hexdigest()[:32]


class _Texts:
    def __init__(self) -> None:
        # Most values of a long message are the same object as another.
        self._known: dict[int, str] = {}

    def of(self, value: Any) -> str:
        text = self._known.get(id(value))
        if text is None:
            text = self._known[id(value)] = self._write(value)
        return text

    def _write(self, value: Any) -> str:
        if isinstance(value, Model):
            # Without the defaults, so that a field which a later release adds changes nothing.
            values = value.__dict__
            fields = [
                f"{name}={self.of(values[name])}"
                for name, default in _fields(type(value))
                if values[name] is not default
                if values[name] != default
            ]
            return f"{type(value).__name__}({','.join(fields)})"
        if isinstance(value, Mapping):
            fields = [f"{name}={self.of(each)}" for name, each in value.items() if each is not None]
            return f"({','.join(sorted(fields))})"
        if isinstance(value, tuple):
            return f"({','.join(map(self.of, value))})"
        if isinstance(value, frozenset):
            return f"({','.join(sorted(map(self.of, value)))})"
        text = value.__name__ if isinstance(value, type) else as_text(value)
        return f"{len(text)}:{text}"


@cache
def _fields(model: type[Model]) -> list[tuple[str, object]]:
    return [(name, each.default) for name, each in sorted(model.model_fields.items()) if each.repr]
