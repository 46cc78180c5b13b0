"""Check only the documents that a question needs, and keep only what it needs of each.

A desk has tens of thousands of LTS files, so they get two savings. The outline of a file tells
whether it is needed at all, and a compact form takes the place of its models.
"""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from xmltools import catalog, files
from xmltools.errors import InvalidMessage
from xmltools.gme import lts
from xmltools.gme.lts import outlines, selection
from xmltools.gme.lts.compact import compact
from xmltools.gme.lts.outlines import Outline
from xmltools.loader.documents import Found, Loaded, Unopened, check_documents
from xmltools.loader.messages import check_opened
from xmltools.pipeline.inquiries import Question
from xmltools.pipeline.market import Market
from xmltools.pipeline.reading import Checked, open_document, refused
from xmltools.settings import Settings
from xmltools.xml.document import local_name
from xmltools.xml.model import Model

_EFFORT_OF_SKIMMING = 0.05


@dataclass(frozen=True)
class Needed:
    """The files that a question needs. Those with an error have no message."""

    loaded: list[Loaded[Any]]
    skipped: int
    """How many cannot affect the days or the kind."""
    later: int
    """How many were written after the time that the user gave."""


@dataclass(frozen=True)
class _Unchecked:
    """In place of the message of a file that was only looked at."""

    outline: Outline | None = None
    """An LTS file has one, and may turn out to be needed."""
    is_of_other_market: bool = False


def check_needed(
    found: Found,
    question: Question,
    *,
    pairs: Sequence[tuple[Unopened, Unopened]],
    couple: Collection[Unopened],
    with_extracts: bool,
) -> Needed:
    """Check the documents that can affect the days and the kind of the question."""
    sizes = question.settings.sizes
    job = partial(_check_if_likely, question=question, with_extracts=with_extracts)
    effort = _EFFORT_OF_SKIMMING if question.first and question.first == question.last else 1
    loaded = list(check_documents(found, job, sizes, skip_other_xml=True, effort=effort))
    in_time = [each for each in loaded if not question.is_later(each.file.written_at)]
    unneeded = _unneeded(in_time, question, pairs, couple) if question.is_narrow else set()

    # Seldom, a file of another day is needed after all: a change to an offer, or a late answer.
    missing = [each for each in in_time if each.file not in unneeded and _is_skimmed(each.file)]
    rest = replace(found, documents=[each.source for each in missing])
    job = partial(_check, question=question, with_extracts=with_extracts)
    checked_now = check_documents(rest, job, sizes, skip_other_xml=False)
    replacements = {old.file: new for old, new in zip(missing, checked_now, strict=True)}

    needed = [replacements.get(each.file, each) for each in in_time if each.file not in unneeded]
    checked = [each for each in needed if not isinstance(each.file.message, _Unchecked)]
    return Needed(checked, skipped=len(unneeded), later=len(loaded) - len(in_time))


def compacted(file: Checked[Model | None], settings: Settings) -> Checked[Any]:
    """Give a file in the form that the reports of its market take."""
    if isinstance(file.message, lts.Message):
        return file.holding(compact(file.message, settings))
    return file


def _check_if_likely(
    document: files.Packed, question: Question, with_extracts: bool
) -> Checked[Any]:
    """Check a document while it is loaded, unless its outline points to other days or kinds."""
    outline = _skim(document, question.settings) if question.is_narrow else None
    if outline is None:
        return _check(document, question, with_extracts)
    if question.kind and catalog.market_of_kind(question.kind).name != "lts":
        return Checked(document.name, [], _Unchecked(is_of_other_market=True))
    if selection.is_likely_needed(outline, question):
        checked = _check(document, question, with_extracts)
        # An error counts only if the file is needed, and is then found again.
        if checked.message is not None:
            return checked
    return Checked(document.name, [], _Unchecked(outline), written_at=outline.written_at)


def _skim(document: files.Packed, settings: Settings) -> Outline | None:
    try:
        return outlines.skim(document.load(settings.sizes), settings)
    except InvalidMessage:
        return None


def _check(source: files.Packed, question: Question, with_extracts: bool) -> Checked[Any]:
    """What was sent or received counts whatever the rules say of it, so they are not applied."""
    settings = question.settings
    try:
        document, doubts = open_document(source, settings)
        tag = document.root_tag()
        market = catalog.market_of_root(tag)
        if market and question.kind and market is not catalog.market_of_kind(question.kind):
            return Checked(document.name, [], _Unchecked(is_of_other_market=True))
        if market and not with_extracts and _is_extract(tag, market):
            return Checked(document.name, [], _Unchecked())
        return compacted(check_opened(document, doubts, settings, with_rules=False), settings)
    except InvalidMessage as invalid:
        return refused(invalid, settings)


def _is_extract(tag: str, market: Market[Any]) -> bool:
    root = local_name(tag)
    return any(each.is_extract and each.root == root for each in market.document_types)


def _is_skimmed(file: Checked[Any]) -> bool:
    return isinstance(file.message, _Unchecked) and file.message.outline is not None


def _unneeded(
    loaded: Iterable[Loaded[Any]],
    question: Question,
    pairs: Sequence[tuple[Unopened, Unopened]],
    couple: Collection[Unopened],
) -> set[Checked[Any]]:
    """Find the files of other markets, and the LTS files of other days or kinds."""
    of_other_markets = set()
    outlined: dict[Checked[Outline], Loaded[Any]] = {}
    for each in loaded:
        content = each.file.message
        if isinstance(content, _Unchecked):
            if content.is_of_other_market:
                of_other_markets.add(each.file)
            content = content.outline
        if isinstance(content, Outline):  # The compact form of a checked file is one too.
            outlined[each.file.holding(content)] = each
    paired = [source for pair in pairs for source in pair]
    needed = selection.select(
        list(outlined),
        question,
        paired=[file for file, each in outlined.items() if each.source in paired],
        couple=[file for file, each in outlined.items() if each.source in couple],
    )
    return of_other_markets | {each.file for file, each in outlined.items() if file not in needed}
