"""Which element or attribute of the exchange is which of ours."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace

from xmltools.errors import UsageError
from xmltools.settings import Settings
from xmltools.wording import listed, quoted
from xmltools.xml import values
from xmltools.xml.dialect.texts import CodeTexts, DecimalTexts, NumberTexts, texts_for
from xmltools.xml.document import local_name
from xmltools.xml.layout import Node, layout
from xmltools.xml.model import Member, Model
from xmltools.xml.outline import Content, Declaration
from xmltools.xml.schema import Schema
from xmltools.xml.similarity import most_similar

_DEEPEST_EXTRA = 3


@dataclass(frozen=True)
class Naming:
    """All that says how the exchange spells things, apart from its schema."""

    market: str
    spellings: Mapping[str, str]
    settings: Settings

    @property
    def names(self) -> Mapping[str, str]:
        names: Mapping[str, str] = getattr(self.settings, self.market).names
        return names

    @property
    def chosen_codes(self) -> Collection[str]:
        return getattr(getattr(self.settings, self.market), "codes", ())

    def stated(self, parent: str, name: str) -> str | None:
        """Give the user's name for one of ours. An empty one says that no other name means it."""
        return self.names.get(f"{parent}/{name}", self.names.get(name))

    def known(self, name: str) -> list[str]:
        return [name, *(other for other, ours in self.spellings.items() if ours == name)]

    def advice(self, *lines: str) -> str:
        return f"under [{self.market}.names] in the settings, add {listed(lines)}"


@dataclass(eq=False)
class Pair:
    """An element, or an `@attribute`, in both forms. An extra has no name of ours."""

    ours: str | None
    theirs: str
    parent: "Pair | None" = None
    own: Declaration | None = None
    """None without official schemas."""
    official: Declaration | None = None
    """None without official schemas, or where they lack it."""
    member: Member | None = None
    """The field whose value this is."""
    models: tuple[type[Model], ...] = ()
    """Those that the extras from here down belong to, where that changes."""
    holds_model: bool = False
    """Whether the binder makes one of `models` of this element."""
    is_repeated: bool = False
    keeps_order: bool = False
    """Whether the order of its children is data, as that of a table's cells is."""
    has_v_as_text: bool = False
    """Whether the value that we put in the attribute `v` is the element's text in their form."""
    children: list["Pair"] = field(default_factory=list)
    by_name: dict[str, "Pair"] = field(default_factory=dict)
    """The children, under every name that is read for them."""
    texts: CodeTexts | NumberTexts | None = None
    key: str | None = None
    """The name of an extra value: its XML name, after as many of its parents' as make it unique."""
    fixed: str | None = None
    """The one value that a required extra can have. It is written without being given."""
    candidates: list["Pair"] = field(default_factory=list)
    """For one of ours that has no match, the extras that may be it, and the other way round."""

    @property
    def is_attribute(self) -> bool:
        return self.theirs.startswith("@")

    @property
    def mark(self) -> str:
        """What goes before its name in a path."""
        return "@" if self.is_attribute else ""

    @property
    def name(self) -> str:
        return (self.ours or self.theirs).lstrip("@")

    @property
    def place(self) -> str:
        """Enough of its path to tell it from others, in our names."""
        names = [each.ours or each.theirs for each in self.lineage()]
        return "/".join((names[:-1] if names[-1] == "@v" else names)[-2:])

    @property
    def is_required(self) -> bool:
        """Whether the official schema wants it wherever its parent is."""
        return bool(self.official and self.official.least and not self.official.is_alternative)

    @property
    def is_borrowed(self) -> bool:
        """Whether it is one of ours that we know only from a sister format."""
        return bool(self.member and self.member.xml.is_borrowed)

    @property
    def is_constant(self) -> bool:
        """Whether it is an extra that is always written, for a fixed value in it."""
        has_fixed = self.fixed is not None or any(each.is_constant for each in self.children)
        return self.ours is None and self.is_required and has_fixed

    def lineage(self) -> list["Pair"]:
        """List the pairs from the root down to itself."""
        return [*(self.parent.lineage() if self.parent else ()), self]

    def walk(self) -> Iterator["Pair"]:
        yield self
        for child in self.children:
            yield from child.walk()

    @property
    def scope(self) -> "Pair":
        """The nearest pair, itself or above, that has the models which its extras belong to."""
        return next(each for each in reversed(self.lineage()) if each.models)


def match(model: type[Model], own: Schema, official: Schema | None, naming: Naming) -> Pair:
    """Pair the roots, and all below them."""
    ours = local_name(own.root_tag)
    root = Pair(ours, naming.stated("", ours) or ours, models=(model,), holds_model=True)
    # Names alone need no outline, which is slow to load.
    if official:
        root.theirs = official.root.name
        root.own = own.root
        root.official = official.root
    _fill(root, layout(model).root, naming)
    _name_extras([each for each in root.walk() if each.key])
    return root


def parts_of(declaration: Declaration | None) -> dict[str, Declaration]:
    """Give its `@attributes` and children, by name."""
    if declaration is None:
        return {}
    found = {f"@{each.name}": each for each in declaration.content.attributes.values()}
    return found | {each.name: each for each in declaration.content.children.values()}


def _our_parts(pair: Pair, node: Node) -> Iterator[tuple[Pair, Node | None]]:
    """Yield what our models put into an element, without the exchange's side yet."""
    nodes: list[tuple[Node, tuple[type[Model], ...]]] = [(node, ())]
    if (member := node.content) and member.models:
        wrapped = member.is_wrapped
        nodes = [(layout(m, wrapped=wrapped).root, (m,) if wrapped else ()) for m in member.models]
        if member.is_repeated and not member.holds_values:
            pair.models = member.models
            pair.holds_model = True
    for each, models in nodes:
        pair.member = each.content
        for name, attribute in each.attributes.items():
            yield Pair(f"@{name}", f"@{name}", pair, member=attribute), None
        for name, child in each.children.items():
            if name == "*" and child.content:
                pair.keeps_order = True
                for option in child.content.models:
                    found = Pair(option._body, option._body, pair, is_repeated=True)
                    yield found, layout(option).root
            elif not name.endswith("+"):  # The pair of the first serves the later ones too.
                is_repeated = bool(child.listed or (child.content and child.content.is_repeated))
                yield Pair(name, name, pair, models=models, is_repeated=is_repeated), child


def _fill(pair: Pair, node: Node | None, naming: Naming) -> None:
    """Give a pair its children: ours, each with its match, and then the extras."""
    parts = list(_our_parts(pair, node)) if node else []
    ours = {child.theirs: (child, inner) for child, inner in parts}
    pair.children = [each for each, _ in ours.values()]
    own = parts_of(pair.own)
    free = parts_of(pair.official)
    if pair.official and (value := pair.official.content.value) and "@v" in ours.keys() - free:
        pair.has_v_as_text = True
        free["@v"] = replace(pair.official, name="v", least=1, most=1, content=Content(value))
    if pair.member and pair.member.format and pair.official:
        form = pair.member.format.under(naming.settings)
        # Only codes that follow the settings can be chosen there.
        setting = None if form is pair.member.format else f"[{naming.market}.codes]"
        pair.texts = texts_for(form, pair.official, naming.chosen_codes, setting)
    undecided = _pair_names(pair, free, naming)
    for child, inner in ours.values():
        child.own = own.get(child.ours or "")
        _fill(child, inner, naming)
        pair.by_name |= {child.mark + name: child for name in naming.known(child.name)}
    pair.by_name |= {child.theirs: child for child in pair.children}
    # Another spelling of one of ours is no value of its own.
    unknown = {n: d for n, d in free.items() if not _is_spelling(pair, n, undecided)}
    _add_extras(pair, unknown, 1)
    _find_candidates(pair, undecided, naming)


def _is_spelling(pair: Pair, name: str, undecided: Mapping[Pair, list[str]]) -> bool:
    known = pair.by_name.get(name)
    return known is not None and known not in undecided and known.ours == known.theirs


def _pair_names(pair: Pair, free: dict[str, Declaration], naming: Naming) -> dict[Pair, list[str]]:
    """Take each child's match out of `free`. Give the children that have several."""

    def stated(child: Pair) -> list[str]:
        name = naming.stated(pair.name, child.name)
        return [child.mark + name] if name else []

    def alike(child: Pair) -> list[str]:
        folded = {child.mark + name.casefold() for name in naming.known(child.name)}
        return [name for name in free if name.casefold() in folded]

    def same(child: Pair) -> list[str]:
        return [child.theirs]

    def unmatched() -> list[Pair]:
        return [child for child in pair.children if child.official is None]

    undecided = {}
    for names_of in (stated, same, alike):
        for child in unmatched():
            found = [name for name in names_of(child) if name in free]
            if len(found) == 1:
                child.theirs = found[0]
                child.official = free.pop(found[0])
            elif found:
                undecided[child] = found
    for child in unmatched():
        if names := stated(child):
            child.theirs = names[0]
    taken: dict[str, Pair] = {}
    for child in pair.children:
        other = taken.setdefault(child.theirs, child)
        if other is not child and (stated(child) or stated(other)):
            raise UsageError(
                f"[{naming.market}.names] gives the name {child.theirs.lstrip('@')} "
                f"to both {other.name} and {child.name}"
            )
    return undecided


def _add_extras(pair: Pair, unknown: Mapping[str, Declaration], depth: int) -> None:
    """Add what only they have. A model has one value a name, so repeated elements are skipped."""
    below = pair.lineage()[pair.lineage().index(pair.scope) + 1 :]
    if any(each.is_repeated for each in below):
        return
    for name, declaration in unknown.items():
        if declaration.is_foreign:
            continue
        extra = Pair(None, name, pair, official=declaration)
        value = declaration.content.value
        if declaration.is_fixed and extra.is_required:
            extra.fixed = declaration.default
        elif value:
            numbers = DecimalTexts(value)
            extra.key = extra.name
            extra.texts = numbers if numbers.is_decimal and not declaration.is_fixed else None
        if depth <= _DEEPEST_EXTRA and (value or not _may_be_a_message(declaration)):
            _add_extras(extra, parts_of(declaration), depth + 1)
        if value or extra.children:
            pair.children.append(extra)
            pair.by_name[name] = extra


def _may_be_a_message(declaration: Declaration) -> bool:
    """Say whether it may be a record of its own, such as a transaction of a type that we lack."""
    is_simple = parts_of(declaration).keys() == {"@v"}
    return not is_simple and (declaration.most > 1 or declaration.is_alternative)


def _find_candidates(pair: Pair, undecided: Mapping[Pair, list[str]], naming: Naming) -> None:
    """Link the names that only one side has, where the two may be one thing.

    Taking them for two could read an offer with a `Prezzo` as one without a price.
    """
    if pair.official is None:
        return
    extras = [child for child in pair.children if child.ours is None and not child.is_constant]
    for child in pair.children:
        is_open = child.ours and not child.official and not child.is_borrowed
        if is_open and naming.stated(pair.name, child.name) != "":
            child.candidates = [
                extra
                for extra in extras
                if extra.theirs in undecided.get(child, ())
                or (child not in undecided and _may_be_same(child, extra))
            ]
            for extra in child.candidates:
                extra.candidates.append(child)


def _may_be_same(ours: Pair, extra: Pair) -> bool:
    if ours.is_attribute != extra.is_attribute:
        return False
    if most_similar(ours.name, [extra.name]):
        return True
    formats = [each.member.format for each in ours.walk() if each.member]
    has_value = any(isinstance(f, values.Number | values.Codes) for f in formats)
    is_required = bool(ours.own and ours.own.least and extra.official and extra.official.least)
    return is_required or has_value or (not ours.is_attribute and _after(ours) is _after(extra))


def _after(pair: Pair) -> Pair | None:
    """Find the last matched element before it, in its own side's order."""
    assert pair.parent is not None
    matched = {c.theirs: c for c in pair.parent.children if c.ours and c.official}
    ours = [child.theirs for child in pair.parent.children]
    order = ours if pair.ours else list(parts_of(pair.parent.official))
    before = [n for n in order[: order.index(pair.theirs)] if n in matched and n[0] != "@"]
    return matched[before[-1]] if before else None


def has_shape_of(ours: Pair, theirs: Declaration) -> bool:
    """Say whether both hold elements, or neither does. If not, no name can match them."""
    holds_elements = any(not child.is_attribute for child in ours.children)
    return holds_elements == bool(theirs.content.children)


def ambiguity(pair: Pair, naming: Naming) -> str:
    """Say why a name that has candidates is refused, and the way out."""
    ours = pair if pair.ours else pair.candidates[0]
    names = [c.name for c in ours.candidates if c.official and has_shape_of(ours, c.official)]
    if not names:
        others = listed([each.name for each in ours.candidates], "and")
        way_out = naming.advice(f'{ours.name} = ""')
        return (
            f"the schema has no {ours.name} here, but it has {others}, which may be the same in "
            f"another nesting that xmltools does not support; if it is not, {way_out}"
        )
    lines = [f"{ours.name} = {quoted(name)}" for name in names]
    return (
        f"the schema has no {ours.name} here, but it has {listed(names, 'and')}, which may be the "
        f'same; {naming.advice(*lines)} if so, and {ours.name} = "" if not'
    )


def _name_extras(extras: list[Pair]) -> None:
    """Give the extras of one row different keys. The row's own keeps the short one."""

    def steps(extra: Pair) -> list[str]:
        names = [each.theirs for each in extra.lineage()]
        return names[:-1] if names[-1] == "@v" else names

    def key(extra: Pair, length: int) -> str:
        return "/".join(steps(extra)[-length:]).removeprefix("@")

    for extra in extras:
        others = [e for e in extras if e is not extra and extra.scope in e.scope.lineage()]
        length = 1
        while length < len(steps(extra)) and any(
            key(extra, length).casefold() == key(other, length).casefold() for other in others
        ):
            length += 1
        extra.key = key(extra, length)
