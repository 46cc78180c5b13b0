"""What may be set aside in a message from an exchange, so that the rest can be read.

A new value can be set aside. A renamed one cannot: rows or figures would go missing from a result.
"""

from collections.abc import Container, Iterator
from dataclasses import replace
from itertools import islice

from xmltools.cache import Memo
from xmltools.findings import Problem, Severity
from xmltools.xml.diagnosis import SCHEMA_HINTS
from xmltools.xml.document import Document, Element, local_name
from xmltools.xml.outline import Content, Declaration
from xmltools.xml.rules import (
    EMPTY_VALUE,
    MISNAMED_DATA,
    REPEATED_ELEMENT,
    UNKNOWN_ATTRIBUTE,
    UNKNOWN_ELEMENT,
    UNREAD_TRANSACTION,
)
from xmltools.xml.similarity import most_similar

_CLOSE = 0.8


def is_flooded(root: Element, names: Container[str | None], most: int) -> bool:
    """Say quickly whether known elements hold more than `most` that the schema never names."""
    is_known = Memo(lambda tag: local_name(tag) in names)
    unknown = (
        child
        for parent in root.iter()
        if is_known[parent.tag]
        for child in parent
        if not is_known[child.tag]
    )
    return next(islice(unknown, most, None), None) is not None


def set_aside(document: Document, declaration: Declaration, most: int) -> list[Problem]:
    """Take out what the schema does not know, and optional values that were left empty.

    Each earns a warning, or an error if it may be data that we read under another name.
    With more than `most` unknown parts, the document is junk, and nothing is taken out.
    """
    problems = []
    found = list(islice(_unknown_parts(document.root, declaration), most + 1))
    if len(found) > most:
        return []
    for problem, holder in found:
        is_in_text = problem.field is None and holder.value is not None
        if problem.rule == MISNAMED_DATA:
            way_out = (
                f'; give its name in the settings, or set {MISNAMED_DATA} = "warning" under [rules]'
            )
            problems.append(problem.adding(way_out))
        elif not is_in_text:
            problems.append(problem.adding(", which is skipped"))
        elif holder.value and holder.value.is_free_text:
            problems.append(problem.adding(", of which only the text is read"))
        else:
            continue  # With markup inside a number, nobody can say which digits count.
        document.remove(problem.subject, problem.field, keep_text=is_in_text)
    for problem in list(_blanks(document.root, declaration)):
        problems.append(replace(problem, severity=Severity.WARNING))
        document.remove(problem.subject, problem.field)
    return problems


def unknown_parts(element: Element, declaration: Declaration) -> Iterator[Problem]:
    """Yield the elements and attributes that the schema does not know."""
    return (problem for problem, _ in _unknown_parts(element, declaration))


def repeats(element: Element, declaration: Declaration) -> Iterator[Problem]:
    """Yield the elements that occur again where the schema has room for one."""
    seen = set()
    for child in element:
        if known := declaration.content.children.get(str(child.tag)):
            if known in seen and known.most == 1 and declaration.content.is_exact:
                message = (
                    f"<{declaration.name}> repeats <{known.name}>, and xmltools reads only one"
                )
                yield Problem(child, None, message, rule=REPEATED_ELEMENT)
            seen.add(known)
            yield from repeats(child, known)


def _unknown_parts(element: Element, declaration: Declaration) -> Iterator[tuple[Problem, Content]]:
    content = declaration.content
    if content.is_open:
        return
    for attribute in element.keys():  # noqa: SIM118 (an element's own iterator gives its children)
        if attribute not in content.attributes and attribute not in SCHEMA_HINTS:
            message = f"<{declaration.name}> has the unknown attribute {local_name(attribute)}"
            problem = Problem(element, attribute, message, rule=UNKNOWN_ATTRIBUTE)
            yield _weighed(problem, _meant_attribute(attribute, element, content)), content
    present: set[str] = set()
    for child in element:
        name = local_name(child.tag)
        known = content.children.get(str(child.tag))
        if known is None:
            present = present or {str(each.tag) for each in element}
            message = f"<{declaration.name}> holds the unknown element <{name}>"
            problem = Problem(child, None, message, rule=UNKNOWN_ELEMENT)
            yield _weighed(problem, _meant_element(child, content, present)), content
        elif known.most > 1 and len(child) == 1 and _is_foreign_choice(child[0], known.content):
            message = f"<{name}> is of the unknown type <{local_name(child[0].tag)}>"
            yield _weighed(Problem(child, None, message, rule=UNREAD_TRANSACTION), None), content
        else:
            yield from _unknown_parts(child, known)


def _weighed(problem: Problem, meant: str | None) -> Problem:
    """Make it a warning, unless the part may be one that we read."""
    if meant is None:
        return replace(problem, severity=Severity.WARNING)
    message = f"{meant} may be missing from the result, since {problem.message}"
    return replace(problem, message=message, rule=MISNAMED_DATA)


def _meant_attribute(name: str, element: Element, content: Content) -> str | None:
    """Find the optional attribute that an unknown one may be. Others have their own error."""
    absent = {
        known.name: known
        for key, known in content.attributes.items()
        if not known.least and key not in element.attrib
    }
    meant = most_similar(local_name(name), absent, _CLOSE)
    return meant if meant and absent[meant].holds_data() else None


def _meant_element(unknown: Element, content: Content, present: set[str]) -> str | None:
    """Find the element that an unknown one may be: by its name, what it wraps, or its parts.

    `present` are the tags beside it.
    """
    possible = {
        known.name: known
        for tag, known in content.children.items()
        if known.most > 1 or (tag not in present and (known.is_alternative or not known.least))
    }
    inside = {local_name(each.tag) for each in unknown.iterdescendants()}
    parts = {*map(local_name, unknown.attrib), *(local_name(each.tag) for each in unknown)}
    near = most_similar(local_name(unknown.tag), possible, _CLOSE)
    for name, known in possible.items():
        if (name == near or name in inside or _has_parts(known, parts)) and known.holds_data():
            return name
    return None


def _has_parts(declaration: Declaration, names: set[str]) -> bool:
    content = declaration.content
    known = {each.name for each in (*content.attributes.values(), *content.children.values())}
    shared = len(names & known)
    return shared > 1 and shared > len(names) / 2


def _is_foreign_choice(element: Element, content: Content) -> bool:
    is_choice = content.is_exact and len(content.slots) == 1 and len(content.slots[0]) > 1
    return is_choice and not content.is_open and element.tag not in content.children


def _blanks(element: Element, declaration: Declaration) -> Iterator[Problem]:
    content = declaration.content
    name = declaration.name
    refused = [
        attribute
        for attribute, text in element.items()
        if _is_refused_blank(text, content.attributes.get(attribute))
    ]
    is_empty = not len(element) and not "".join([element.text or "", *element.values()]).strip()
    is_refused = refused or _is_refused_blank(element.text or "", declaration)
    if is_empty and is_refused and not declaration.least:
        yield Problem(element, None, f"<{name}> is empty, and is read as absent", rule=EMPTY_VALUE)
        return
    for attribute in refused:
        if not content.attributes[attribute].least:
            message = f"{attribute} of <{name}> is empty, and is read as absent"
            yield Problem(element, attribute, message, rule=EMPTY_VALUE)
    for child in element:
        if known := content.children.get(str(child.tag)):
            yield from _blanks(child, known)


def _is_refused_blank(text: str, declaration: Declaration | None) -> bool:
    if text.strip() or declaration is None or declaration.default is not None:
        return False
    value = declaration.content.value
    return value is not None and bool(value.violations(text))
