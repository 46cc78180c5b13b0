"""`doctor`: the settings in force, and how an exchange's schemas and files differ from ours."""

import json
import logging
import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, Unpack

from lxml import etree

from xmltools import catalog, files
from xmltools.api.options import Options, settings_from
from xmltools.errors import InvalidMessage, UsageError
from xmltools.files.rules import MISSING_NAMESPACE, NO_SCHEMA
from xmltools.findings import Finding
from xmltools.loader.documents import Sources, Unopened, check_documents, find_documents, name_of
from xmltools.loader.messages import check_message, without_limits
from xmltools.pipeline.dialects import dialect_of
from xmltools.pipeline.document_types import DocumentType
from xmltools.pipeline.extras import column_name
from xmltools.pipeline.identifying import identify
from xmltools.pipeline.market import Market
from xmltools.pipeline.reading import Checked, open_document
from xmltools.settings import Settings
from xmltools.settings.section import Section
from xmltools.wording import counted, listed, printable
from xmltools.xml.dialect import differences
from xmltools.xml.dialect.matching import Pair
from xmltools.xml.dialect.remarks import Conclusion, Remark
from xmltools.xml.schema import NoSchema

_log = logging.getLogger(__name__)

_WIDTH = max(map(len, Conclusion))
_OF_THE_SCHEMA = re.compile(
    "(missing|unknown|misplaced|repeated)-(element|attribute|code)|bad-value|value-too-long"
)


@dataclass(frozen=True)
class Diagnosis:
    """What `doctor` found."""

    differences: Mapping[str, tuple[Remark, ...]]
    """Of the official schemas from ours, for each market that they cover."""
    assumptions: Mapping[str, tuple[Remark, ...]]
    """What the files confirm or refute, for each market."""
    _settings: Settings = field(repr=False)

    def _remarks(self) -> list[Remark]:
        groups = (*self.differences.values(), *self.assumptions.values())
        return [remark for group in groups for remark in group]

    @property
    def can_be_met(self) -> bool:
        """Whether xmltools can work with these schemas and files, if need be with `to_paste`."""
        return all(remark.conclusion is not Conclusion.CANNOT_BE_MET for remark in self._remarks())

    @property
    def to_paste(self) -> str:
        """The TOML that the remarks ask for. A line where you must choose is a comment."""
        tables: dict[str, dict[str, list[Remark]]] = {}
        for remark in self._remarks():
            if remark.setting:
                table, key, _ = remark.setting
                tables.setdefault(table, {}).setdefault(key, []).append(remark)
        lines = []
        for table, keys in tables.items():
            lines += [f"[{table}]", *(_line(key, remarks) for key, remarks in keys.items())]
        return "".join(f"{line}\n" for line in lines)

    @property
    def summary(self) -> str:
        """All of it as text."""
        settings = self._settings
        lines = [
            f"limits: {_stated(settings.limits) or 'none, so any quantity, price and unit passes'}",
            f"sizes: {_stated(settings.sizes)}",
            f"rules: {_stated(settings.rules) or 'as in docs/rules.md'}",
            f"schemas: {settings.xsd or 'ours; give the official ones with --xsd'}",
        ]
        for what, groups in (("schemas", self.differences), ("files", self.assumptions)):
            for market, remarks in groups.items():
                lines += ["", f"{market}, by its {what}:"]
                lines += [f"  {r.conclusion:{_WIDTH}}  {r.text}" for r in remarks]
                lines += [] if remarks else ["  nothing differs from ours"]
        text = "".join(f"{printable(line)}\n" for line in lines)
        advice = "\nCheck these lines, and add them to the settings:\n\n"
        return text + (advice + self.to_paste if self.to_paste else "")


def doctor(sources: Sources = (), **options: Unpack[Options]) -> Diagnosis:
    """Compare the schemas of `xsd`, and files that an exchange accepted or sent, with ours."""
    settings = settings_from(options)
    by_schemas = _examine_schemas(settings) if settings.xsd else {}
    seen: dict[str, dict[Remark, list[str]]] = {}
    for file in _examine_files(sources, settings):
        for remark in dict.fromkeys(file.message):
            seen.setdefault(file.market or "no market", {}).setdefault(remark, []).append(file.path)
    by_files = {
        name: _in_order(_with_files(remark, paths) for remark, paths in each.items())
        for name, each in seen.items()
    }
    return Diagnosis(by_schemas, by_files, settings)


def _examine_schemas(settings: Settings) -> dict[str, tuple[Remark, ...]]:
    by_market = {}
    for market in catalog.markets():
        remarks = _of_schemas(market, settings)
        if remarks is not None:
            by_market[market.name] = _in_order(remarks)
    if not by_market:
        text = f"no schema in {settings.xsd} declares a message of ours in its namespace"
        by_market["no market"] = (Remark(Conclusion.CANNOT_BE_MET, text),)
    return by_market


def _in_order(remarks: Iterable[Remark]) -> tuple[Remark, ...]:
    """What needs attention comes last, where a terminal shows it."""
    order = list(Conclusion)
    return tuple(sorted(dict.fromkeys(remarks), key=lambda r: order.index(r.conclusion)))


def _of_schemas(market: Market[Any], settings: Settings) -> list[Remark] | None:
    """None if the folder has nothing of this market."""
    dialects, absent = {}, []
    for document_type in (each for each in market.document_types if not each.is_extract):
        try:
            dialects[document_type] = dialect_of(document_type, settings)
        except NoSchema:
            # The sorts of UMM share their root.
            sort = f" ({document_type.variant})" if document_type.variant else ""
            absent.append(document_type.root + sort)
    if not dialects:
        return None
    everywhere = [pair for dialect in dialects.values() for pair in dialect.root.walk()]
    remarks: list[Remark] = []
    for document_type, dialect in dialects.items():
        remarks += differences.of_schema(dialect, partial(_column, document_type), everywhere)
    remarks, _ = _tried(remarks, dialects.keys(), settings)
    if absent:
        text = f"the client uses our schemas for {listed(dict.fromkeys(absent), 'and')}"
        remarks.append(Remark(Conclusion.FOLLOWED, f"the folder lacks some messages, so {text}"))
    return remarks


def _column(document_type: DocumentType, extra: Pair) -> str | None:
    kinds = document_type.kinds
    is_built = any(kind.builder for kind in kinds)
    if not (is_built or document_type.is_reply(etree.Element(document_type.root))):
        return None
    models = [each.models[0] for each in extra.lineage() if len(each.models) == 1]
    kind = next((k for model in reversed(models) for k in kinds if model in k.models), kinds[0])
    return column_name(str(extra.key), kind)


def _examine_files(sources: Sources, settings: Settings) -> Iterator[Checked[list[Remark]]]:
    """Yield what each file shows."""
    found = find_documents(sources, settings.sizes)
    documents = [each for each in found.documents if not _is_traced_request(each)]
    job = partial(_examine, settings=settings)
    for _, file in check_documents(
        replace(found, documents=documents), job, settings.sizes, skip_other_xml=True
    ):
        if file.message is None:
            _log.info("%s: %s", file.path, file.findings[0].message)
        else:
            yield file.holding(file.message)


def _is_traced_request(source: Unopened) -> bool:
    """It shows only what we wrote, and the exchange may have refused it."""
    path = Path(name_of(source))
    return path.stem.endswith("-request") and path.with_suffix(".head").exists()


_NOT_ABOUT_FORM = ("error-reply", NO_SCHEMA)
"""The exchange said no, or the folder of schemas lacks one. Neither is about a file's form."""


def _examine(source: files.Packed, settings: Settings) -> Checked[list[Remark]]:
    """Compare one file with our form of its message."""
    try:
        document, _ = open_document(source, settings)
        document_type, _ = identify(document, catalog.BY_ROOT, settings)
        root = document.root if hasattr(document, "root") else document.tree
    except InvalidMessage as invalid:
        cause = invalid.findings[0]
        return Checked(source.name, [cause], [Remark(Conclusion.CANNOT_BE_MET, cause.message)])
    try:
        document_type.schema(settings)
    except NoSchema:
        settings = settings.replace(xsd=None)
    market = catalog.market_named(document_type.market)
    remarks: list[Remark] = []
    proposed = settings
    if not document_type.is_extract:
        shown = differences.of_file(dialect_of(document_type, settings), root)
        remarks, proposed = _tried(shown, [document_type], settings)
    # What is left once the proposed settings are in place needs more than a setting.
    checked = check_message(source, without_limits(proposed))
    findings = [each for each in checked.findings if each.rule not in _NOT_ABOUT_FORM]
    remarks += (_of_finding(each, document_type, settings) for each in findings)
    if not findings:
        remarks.append(Remark(Conclusion.CONFIRMED, "the schema and the rules accept the message"))
    if checked.message is not None:
        remarks += market.assumptions(checked.message, root, settings)
    return Checked(document.name, [], remarks, market=market.name)


def _of_finding(finding: Finding, document_type: DocumentType, settings: Settings) -> Remark:
    text = f"{finding.rule}: {finding.message}"
    if finding.rule == MISSING_NAMESPACE:
        return Remark(Conclusion.REFUTED, "a message has its namespace; one without is read too")
    if not finding.is_error:
        return Remark(Conclusion.REFUTED, text)
    if _OF_THE_SCHEMA.fullmatch(finding.rule) and not document_type.is_extract:
        text += "" if settings.xsd else "; the official schemas (--xsd) may solve it"
    elif any(rule.name == finding.rule for rule in document_type.rules):
        text += f'; if the exchange accepts this, set {finding.rule} = "warning" under [rules]'
    return Remark(Conclusion.CANNOT_BE_MET, text)


def _with_files(remark: Remark, paths: list[str]) -> Remark:
    more = f" and {counted(len(paths) - 1, 'other file')}" if len(paths) > 1 else ""
    return replace(remark, text=f"{remark.text} ({paths[0]}{more})")


def _tried(
    remarks: Iterable[Remark], types: Collection[DocumentType], settings: Settings
) -> tuple[list[Remark], Settings]:
    """Try each proposed setting on top of the earlier ones, and propose none that is refused.

    Gives the remarks, and the settings with the lines that are ready to paste.
    """
    result = []
    for remark in dict.fromkeys(remarks):
        if remark.setting is None:
            result.append(remark)
            continue
        table, key, ready = remark.setting
        accepted, cause = [], ""
        for value in remark.choices or [ready]:
            changed = _with(settings, table, key, value)
            try:
                for document_type in types:
                    dialect_of(document_type, changed)
            except UsageError as refusal:
                cause = str(refusal)
                continue
            accepted.append(value)
            settings = settings if remark.choices else changed
        if accepted:
            result.append(replace(remark, choices=tuple(accepted) if remark.choices else ()))
        else:
            text = f"{remark.text}; no setting helps, since {cause}"
            result.append(Remark(Conclusion.CANNOT_BE_MET, text))
    return result, settings


def _with(settings: Settings, table: str, key: str, value: str) -> Settings:
    market, _, inner = table.partition(".")
    section = getattr(settings, market)
    changes = {inner: {**getattr(section, inner), key: value}} if inner else {key: value}
    return settings.replace(**{market: section.replace(**changes)})


def _line(key: str, remarks: Sequence[Remark]) -> str:
    """Where schemas or files ask for different values, the user must choose."""
    asked = [each.choices or each.setting[2:] for each in remarks if each.setting]
    values = dict.fromkeys(value for each in asked for value in each)
    line = f"{_key(key)} = {listed(map(_toml, values))}"
    is_ready = len(values) == 1 and not all(each.choices for each in remarks)
    return line if is_ready else f"# {line}"


def _key(name: str) -> str:
    return name if re.fullmatch(r"[\w-]+", name, re.ASCII) else json.dumps(name)


def _toml(value: Any) -> str:
    if isinstance(value, tuple):
        return f"[{', '.join(map(_toml, value))}]"
    is_text = isinstance(value, str) and value not in ("true", "false")
    return json.dumps(value, ensure_ascii=False) if is_text else str(value)


def _stated(section: Section | Mapping[str, str]) -> str:
    return ", ".join(f"{k} = {_toml(v)}" for k, v in dict(section).items() if v is not None)
