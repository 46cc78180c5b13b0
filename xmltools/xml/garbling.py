"""The one rule against text that was read in the wrong encoding somewhere on its way to us.

It looks at values, not at bytes, so it is the same for a sheet, JSON, XML and Python.
"""

# ruff: noqa: RUF001 (The look-alike characters are the point.)

import re
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from itertools import chain, repeat

from xmltools.findings import Problem, Severity
from xmltools.wording import quoted
from xmltools.xml.model import Member, Model, has_extras, members
from xmltools.xml.rules import GARBLED_TEXT
from xmltools.xml.values import Text

# The later bytes of a UTF-8 character, as Latin-1 and Windows-1252 show them.
_LATER_BYTE = "[\x80-\xbf" + bytes(range(0x80, 0xA0)).decode("cp1252", "ignore") + "]"
_SIGNS = (
    # What a decoder leaves for a byte that it does not know, and Windows-1252 read as Latin-1.
    "[\ufffd\x80-\x9f]",
    # UTF-8 read as Latin-1 or Windows-1252.
    f"[ÂÃÄÅ]{_LATER_BYTE}",
    f"[âïð]{_LATER_BYTE}{{2}}",
    "(?<=[a-z])[ÂÃ]",
    # Mac Roman or DOS read as Windows-1252: an accented letter turns into a sign,
    "(?<=[A-Za-z])[‡ˆ˜ƒ‚‹¤¥¢¦ŽÞ]",
    "[‡ˆ˜ƒ¤¢](?=[A-Za-z])",
    "(?<=[a-z])(?:¡|£(?=[a-z]))",  # energía, número
    "(?<=[A-Z])[„µ](?=[A-Z])",  # ESPAÑA, MÁLAGA
    "(?<=[0-9])(?:[¦§]|[¡ø]C)",  # 2ª, 20°C
    r"(?<=\b[BCGJLMPRTVbcfprtv])\xa0(?=[a-z]{3})",  # Cádiz, válvula
    r"µ(?=[a-z]{4})",  # Ávila
    r"(?<!\w)\xad",  # ¡
    # or into a letter that does not fit the word.
    "(?<=[a-z])[ŠŸÆ]",
    "(?<=[A-Z])Æ(?=[a-z])",  # São
    r"(?<=[A-Z]{2})(?:[êëîïôã](?![a-z])|[çíñ]\b|àN\b)",  # CANTÙ, FORLÌ, LEÓN
    "(?<=[A-Z])ç(?=[A-Z])",  # MÁLAGA
    r"(?<=T)[Ë·](?![^\W_])",  # CITTÀ
    "(?<=[RG])Ö(?=A)",  # ENERGÍA
    r"(?<![^\W\d])[ŠÔÕÛˆ](?!\w)",  # è, È, €, à
    r"[œç](?=[b-df-hj-np-tv-z])",  # número, Ávila
    # Where the sign is also punctuation, it counts only in places where no writer would put it.
    r"(?<=[eilrt]t)…|(?<=\b[Gg]i)…|(?<=\b[Ss]ar)…",  # città, già, sarà
    r"(?<=[a-z])(?:[•“](?!\w)|—$)",  # può, lunedì, Cantù
    r"(?<=[a-z])’(?=[ao]s?\b)|(?<=qu)’(?!\w)|(?<=\b[Ss])’(?!\w)",  # energía, aquí, sí
    r"(?<=[aeiou])–(?=[ao][a-z]{0,2}\b|[’—‡Ž])",  # año, compañía
    r"(?<=[a-z])—(?=n\b)|(?<=\b[A-Za-z])—(?=[a-z])|(?<=\b[Pp]i)—",  # presión, código, più
)
_GARBLED = re.compile("|".join(_SIGNS))


def describe_garbling(text: str) -> str | None:
    """Say what is garbled in a text, or give None. Only one character of the text is quoted."""
    found = None if text.isascii() else _GARBLED.search(text)
    if found is None:
        return None
    return (
        f"character {found.start() + 1}, {quoted(found[0][0])}, looks garbled by a wrong encoding; "
        "type it again, or state the encoding that the file really has"
    )


def garbled_values(
    parts: Mapping[type[Model], Sequence[Model]], *, is_reply: bool
) -> list[Problem]:
    """Find the garbled texts in a message's inventory. In a reply each is only a warning."""
    severity = Severity.WARNING if is_reply else Severity.ERROR
    problems = []
    for model_type, models in parts.items():
        for model, field, text in _accented_texts(model_type, models):
            if message := describe_garbling(text):
                problems.append(
                    Problem(model, field, message, rule=GARBLED_TEXT, severity=severity)
                )
    return problems


def _accented_texts(
    model_type: type[Model], models: Sequence[Model]
) -> Iterator[tuple[Model, str, str]]:
    """Yield the texts that may have accents, each with its model and its field or extra name."""
    rows = list(map(vars, models))
    for field in _text_fields(model_type):
        # Mostly no text has an accent, and this finds that out without a loop in Python.
        values = filter(None, map(dict.get, rows, repeat(field.name)))
        if "".join(chain.from_iterable(values) if field.is_repeated else values).isascii():
            continue
        for model, row in zip(models, rows, strict=True):
            value = row.get(field.name)
            if not value:
                continue
            texts = value if field.is_repeated else [value]
            for text in texts:
                yield model, field.name, text
    if has_extras({model_type: models}):
        for model in models:
            for name, text in model.extra.items():
                yield model, name, text


@cache
def _text_fields(model_type: type[Model]) -> list[Member]:
    return [each for each in members(model_type).values() if isinstance(each.format, Text)]
