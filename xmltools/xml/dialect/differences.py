"""How an official schema, or a file of the exchange, differs from our form, in words."""

import re
from collections.abc import Callable, Iterator, Sequence
from datetime import UTC, datetime
from decimal import Decimal
from math import inf

from xmltools.wording import counted, listed
from xmltools.xml import values
from xmltools.xml.dialect.conversion import Dialect
from xmltools.xml.dialect.matching import Naming, Pair, parts_of
from xmltools.xml.dialect.remarks import Conclusion, Remark, judged, needing
from xmltools.xml.dialect.renaming import of_absence
from xmltools.xml.dialect.texts import CodeTexts, NumberTexts, has_form
from xmltools.xml.document import Element, local_name

_MARKS = {",": "comma", ".": "point"}
_MAY_BE_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}([.,][0-9]{3})+")
_INSTANT = datetime(2027, 4, 3, 9, 30, tzinfo=UTC)
_SAMPLES: dict[type, object] = {
    values.Day: _INSTANT.date(),
    values.Instant: _INSTANT,
    values.TimeOfDay: _INSTANT.timetz(),
    values.Integer: 1,
    values.Number: Decimal(1),
}


def _followed(pair: Pair, text: str) -> Remark:
    return Remark(Conclusion.FOLLOWED, f"{pair.place} {text}")


def _unmet(pair: Pair, text: str) -> Remark:
    return Remark(Conclusion.CANNOT_BE_MET, f"{pair.place} {text}")


def of_schema(
    dialect: Dialect, column: Callable[[Pair], str | None], everywhere: Sequence[Pair]
) -> Iterator[Remark]:
    """Yield a remark for each difference between the official schema and ours.

    `column` names an extra's column, unless the message takes no values, as a poll does.
    `everywhere` holds the pairs of all the market's messages.
    """
    contents = [pair.official.content for pair in dialect.root.walk() if pair.official]
    if any(not tag.startswith("{") for content in contents for tag in content.children):
        text = "has its inner elements in no namespace, and we write them all in the root's"
        yield _unmet(dialect.root, text)
        return
    told = set()
    for pair in dialect.root.walk():
        absence = of_absence(pair, dialect.naming, everywhere) if _is_absent(pair) else None
        # A type that occurs in several places, as an offer does, is reported for the first,
        # unless each needs its own setting.
        setting = absence.setting if absence else None
        same = pair.own, pair.official, pair.key, pair.place.rpartition("/")[2], setting
        if same in told:
            continue
        told.add(same)
        if pair.ours is None:
            yield from _of_extra(pair, column(pair) if pair.key else None)
        elif pair.official:
            yield from _of_structure(pair, dialect)
            yield from _of_value(pair, dialect.naming)
        elif absence:
            yield absence


def _is_absent(pair: Pair) -> bool:
    """Say whether it is one of ours for which the schema has no room in its parent."""
    around = pair.parent.official if pair.parent else None
    is_unmatched = pair.ours and not pair.official and not pair.is_borrowed
    return bool(is_unmatched and around and (pair.candidates or not around.content.is_open))


def _of_extra(pair: Pair, column: str | None) -> Iterator[Remark]:
    if pair.fixed is not None:
        yield _followed(pair, f"is new, and is always written as {pair.fixed}")
        return
    if not pair.key or pair.candidates:
        return
    lineage = pair.lineage()
    is_wanted = all(each.is_required for each in lineage if each.ours is None)
    # A row is about its model, so only what lies between that and the value may be left out.
    below = lineage[lineage.index(pair.scope) + 1 :]
    optional = [each for each in below if each.ours and not each.is_required]
    if column and is_wanted and optional:
        text = (
            f"is new, and becomes the column {column}, for the rows that have {optional[-1].name}"
        )
        yield _followed(pair, text)
    elif column:
        need = "required" if is_wanted else "optional"
        yield _followed(pair, f"is new, and becomes the {need} column {column}")
    elif is_wanted:
        yield _unmet(pair, "is new and required, but this request takes no values from you")
    else:
        yield _followed(pair, "is new and optional, and is not sent")


def _unknown_names(pair: Pair) -> list[str]:
    """List what their schema has there, and is neither one of ours nor an extra."""
    return [name for name in parts_of(pair.official) if name not in pair.by_name]


def _of_structure(pair: Pair, dialect: Dialect) -> Iterator[Remark]:
    own, official = pair.own, pair.official
    assert official is not None
    if pair.theirs != pair.ours:
        yield _followed(pair, f"is called {official.name}")
    if pair.has_v_as_text:
        yield _followed(pair, "holds its value as text, not in the attribute v")
    if official.is_foreign:
        yield _unmet(pair, "is in another namespace in the schema than xmltools can write or read")
    if dialect.reorders(pair):
        order = ", ".join(each.name for each in official.content.children.values())
        yield _followed(pair, f"has its elements in the order {order}")
    if (
        own
        and not (own.is_alternative or official.is_alternative)
        and bool(own.least) != bool(official.least)
    ):
        yield _followed(pair, "is required" if official.least else "is optional")
    if own and official.most > own.most and not pair.is_repeated:
        yield _unmet(pair, "may repeat, but xmltools reads only one, and refuses a file with more")
    elif own and official.most != own.most:
        times = (
            "any number of times" if official.most == inf else counted(int(official.most), "time")
        )
        yield _followed(pair, f"may appear {times}")
    if not any(c.ours and not (c.official or c.is_borrowed) for c in pair.children):
        for name in _unknown_names(pair):
            unknown = parts_of(official)[name]
            if unknown.least and not unknown.is_alternative:
                yield _unmet(pair, f"requires {name}, for which xmltools has no field")
            else:
                yield _followed(pair, f"may have {name}, which is not read")


def _of_value(pair: Pair, naming: Naming) -> Iterator[Remark]:
    if not (pair.member and pair.member.format and pair.official):
        return
    theirs = pair.official.content.value
    ours = pair.own.content.value if pair.own else None
    if theirs is None:
        if not pair.official.content.is_open and pair.member.default != "":
            yield _unmet(pair, "holds no value of its own in the schema")
        return
    if isinstance(pair.texts, CodeTexts):
        yield from _of_codes(pair, pair.texts, naming)
    elif isinstance(pair.texts, NumberTexts):
        yield from _of_number(pair, pair.texts)
    sample = _sample(pair, naming)
    fixed = pair.member.default
    if sample and not has_form(theirs, sample):
        yield _unmet(pair, f"must be {theirs.allowed}, but xmltools writes it like {sample}")
    elif type(fixed) is str and fixed and theirs.violations(fixed):
        yield _unmet(pair, f"must be {theirs.allowed}, but xmltools writes {fixed}")
    elif ours and (theirs.members or (theirs.base, theirs.facets) != (ours.base, ours.facets)):
        yield _followed(pair, f"must be {theirs.allowed}")


def _of_number(pair: Pair, numbers: NumberTexts) -> Iterator[Remark]:
    if numbers.unclear not in (None, numbers.mark):
        yield _unmet(pair, f"allows 1{numbers.unclear}500, which may be 1500 or one and a half")
    elif numbers.is_written_differently:
        parts = [f"a decimal {_MARKS[numbers.mark]}"]
        if numbers.needs_zeros:
            parts.append("trailing zeros")
        if numbers.group and numbers.needs_groups:
            parts.append(f"a {_MARKS[numbers.group]} between thousands")
        yield _followed(pair, f"is written with {listed(parts, 'and')}")


def _sample(pair: Pair, naming: Naming) -> str | None:
    assert pair.member and pair.member.format
    form = pair.member.format.under(naming.settings)
    for base, value in _SAMPLES.items():
        if isinstance(form, base) and (text := form.render(value)):
            return pair.texts.write(text) if pair.texts else text
    return None


def _of_codes(pair: Pair, codes: CodeTexts, naming: Naming) -> Iterator[Remark]:
    def choice(meaning: str, text: str, options: list[str]) -> Remark:
        is_only = len(options) == len(codes.lacking) == 1
        meant = next((c for c in options if is_only or c.casefold() == meaning), None)
        text = f"{pair.place} {text} {listed(options)}"
        return needing(text, f"{naming.market}.codes", str(meaning), meant, options)

    for meaning, (_, theirs) in codes.changed.items():
        yield _followed(pair, f"has {theirs} for {meaning}")
    for meaning, found in codes.unsettled.items():
        yield choice(meaning, f"for {meaning} may be", found)
    for meaning, ours in codes.lacking.items():
        if not codes.spare:
            yield _followed(pair, f"has no code for {meaning}, which is therefore refused")
        elif codes.setting:
            yield choice(meaning, f"does not allow {ours} for {meaning}, which may be", codes.spare)
        else:
            yield _unmet(pair, f"does not allow {ours} for {meaning}, and no setting changes it")


def of_file(dialect: Dialect, root: Element) -> Iterator[Remark]:
    """Compare the names, codes and numbers in a file of the exchange with those that we write."""
    return _of_element(dialect.root, root, dialect.naming)


def _of_element(pair: Pair, element: Element, naming: Naming) -> Iterator[Remark]:
    yield from _of_text(pair, element.text or "", naming)
    found: dict[str, list[Element | str]] = {f"@{name}": [t] for name, t in element.items()}
    for child in element:
        found.setdefault(local_name(child.tag), []).append(child)
    for name, items in found.items():
        absent = {c.theirs.casefold(): c for c in pair.children if c.theirs not in found}
        part = pair.by_name.get(name) or absent.get(name.casefold())
        if part is None or part.ours is None:
            continue
        if name != part.theirs:
            setting = f"{naming.market}.names", part.name, name.lstrip("@")
            text = f"{part.place} is called {part.theirs.lstrip('@')}: it is {setting[2]}"
            yield Remark(Conclusion.REFUTED, text, setting)
        for item in items:
            if isinstance(item, str):
                yield from _of_text(part, item, naming)
            else:
                yield from _of_element(part, item, naming)
    for part in pair.children:
        if part.member and part.member.xml.absent and part.theirs not in found:
            yield from _of_text(part, "", naming)


def _of_text(pair: Pair, text: str, naming: Naming) -> Iterator[Remark]:
    if not (pair.member and pair.member.format):
        return
    form = pair.member.format.under(naming.settings)
    text = text.strip()
    marks = set(text) & _MARKS.keys()
    if isinstance(form, values.Number) and len(marks) == 1:
        ours = (
            pair.texts.mark
            if isinstance(pair.texts, NumberTexts)
            else form.render(Decimal("0.5"))[1]
        )
        claim = f"{pair.place} has a decimal {_MARKS[ours]}"
        (found,) = marks
        if found != ours and _MAY_BE_GROUPED.fullmatch(text):
            return
        # Only a mark that follows the settings can be changed there.
        setting = naming.market, "decimal", _MARKS[found]
        yield judged(claim, found == ours, None if form is pair.member.format else setting)
    # Only the codes that follow the settings are assumptions.
    elif isinstance(form, values.Codes) and form is not pair.member.format and text in form.read:
        meaning = form.read[text]
        changed = pair.texts.changed if isinstance(pair.texts, CodeTexts) else {}
        ours = changed[meaning][1] if meaning in changed else form.written[meaning]
        claim = f"{meaning} is written {ours}" if ours else f"{meaning} has no code"
        if text != ours:
            claim += f": it is {text or 'left out'}"
        yield judged(claim, text == ours, (f"{naming.market}.codes", str(meaning), text))
