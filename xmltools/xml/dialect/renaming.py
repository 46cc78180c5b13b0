"""What `doctor` says of one of our names that the official schema lacks in its place."""

from collections.abc import Sequence

from xmltools.wording import listed
from xmltools.xml.dialect.matching import Naming, Pair, has_shape_of, parts_of
from xmltools.xml.dialect.remarks import Conclusion, Remark, needing
from xmltools.xml.outline import Declaration
from xmltools.xml.similarity import most_similar

_DEEPEST_WRAPPER = 3


def of_absence(pair: Pair, naming: Naming, everywhere: Sequence[Pair]) -> Remark:
    """Judge a name that they lack. `everywhere` holds all pairs that `[MARKET.names]` affects."""
    is_needed = bool(pair.own and pair.own.least and not pair.own.is_alternative)
    if not _is_denied(pair, naming) and (nesting := _other_nesting(pair)):
        text = f"{pair.place} {nesting}, and xmltools does not support another nesting"
        if not is_needed:
            text += f'; if none of your messages has it, set {pair.name} = ""'
        return Remark(Conclusion.CANNOT_BE_MET, text)
    if options := _options(pair, naming):
        text = f"{pair.place} is not in the schema, and may be its {listed(options)}"
        if not is_needed:
            text += f'; if it is not, set {pair.name} = ""'
        key = _key(pair, naming, everywhere)
        return needing(text, f"{naming.market}.names", key, _meant(pair, naming), options)
    if is_needed:
        text = f"{pair.place} is not in the schema, but xmltools always writes it, and needs it"
        return Remark(Conclusion.CANNOT_BE_MET, text)
    text = f"{pair.place} is not in the schema, so a message that has it is refused"
    return Remark(Conclusion.FOLLOWED, text)


def _parent(pair: Pair) -> Pair:
    assert pair.parent is not None
    return pair.parent


def _is_denied(pair: Pair, naming: Naming) -> bool:
    return naming.stated(_parent(pair).name, pair.name) == ""


def _unmatched(pair: Pair) -> dict[str, Declaration]:
    """Give what their schema has inside it, and is none of ours."""
    ours = {child.theirs for child in pair.children if child.ours and child.official}
    return {name: each for name, each in parts_of(pair.official).items() if name not in ours}


def _other_nesting(pair: Pair) -> str | None:
    """Say where the schema has it, or what it holds, at another depth."""
    parent = _parent(pair)
    name = pair.name.casefold()
    beside = _unmatched(parent).values()
    for wrapper in beside:
        if name in _names_inside(wrapper, _DEEPEST_WRAPPER) and not _is_renamed(wrapper, parent):
            return f"is inside {wrapper.name} in the schema"
    above = _unmatched(parent.parent).values() if parent.parent else ()
    if any(each.name.casefold() == name for each in above):
        return f"is outside {parent.name} in the schema"
    inner = {child.name.casefold() for child in pair.children if not child.is_attribute}
    if loose := [each.name for each in beside if each.name.casefold() in inner]:
        return f"is not around {listed(loose, 'and')} in the schema"
    return None


def _names_inside(declaration: Declaration, depth: int) -> set[str]:
    names = set()
    for child in declaration.content.children.values():
        names.add(child.name.casefold())
        if depth > 1:
            names |= _names_inside(child, depth - 1)
    return names


def _is_renamed(theirs: Declaration, parent: Pair) -> bool:
    """Say whether it holds most of what an unmatched one of ours does, and so wraps nothing."""
    inside = _names_inside(theirs, 1)
    for ours in parent.children:
        names = {child.name.casefold() for child in ours.children if not child.is_attribute}
        if ours.ours and not ours.official and len(names & inside) > len(names) / 2:
            return True
    return False


def _options(pair: Pair, naming: Naming) -> list[str]:
    """List their names that it may have."""
    parent = _parent(pair)
    if not pair.ours or pair.official or pair.is_borrowed or _is_denied(pair, naming):
        return []
    found = [each.official for each in pair.candidates]
    if not (found or pair.is_attribute):
        found = [
            d for n, d in _unmatched(parent).items() if n not in parent.by_name and n[0] != "@"
        ]
    return [each.name for each in found if each and has_shape_of(pair, each)]


def _likeliest(pair: Pair, naming: Naming) -> str | None:
    options = _options(pair, naming)
    if sum(name.casefold() == pair.name.casefold() for name in options) > 1:
        return None
    return most_similar(pair.name, options) or (options[0] if len(options) == 1 else None)


def _meant(pair: Pair, naming: Naming) -> str | None:
    """Give the likeliest name, unless it is as likely for another of ours."""
    name = _likeliest(pair, naming)
    if name is None:
        return None
    others = (each for each in _parent(pair).children if each is not pair)
    rivals = [each for each in others if name in _options(each, naming)]
    if most_similar(pair.name, [name]):
        rivals = [
            each for each in rivals if most_similar(each.name, _options(each, naming)) == name
        ]
    return None if rivals else name


def _key(pair: Pair, naming: Naming, everywhere: Sequence[Pair]) -> str:
    """Give its key in the settings: with its parent, if the name alone would rename too much."""
    options = _options(pair, naming)
    for other in everywhere:
        if other.name != pair.name or not (other.ours and other.parent and other.parent.official):
            continue
        its_options = _options(other, naming)
        has_name = any(each.name in options for each in parts_of(other.parent.official).values())
        is_same = its_options == options and _meant(other, naming) == _meant(pair, naming)
        if (its_options or has_name) and not is_same:
            return f"{_parent(pair).name}/{pair.name}"
    return pair.name
