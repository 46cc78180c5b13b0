"""Cut what `read` gives into portions for a database, and compare them with the stored ones.

The rules are those of `copies`, with what earlier runs have stored in place of their files.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import PurePath
from typing import Any

from xmltools import catalog
from xmltools.errors import InvalidMessage
from xmltools.files.rules import CONFLICTING_FILES
from xmltools.findings import Finding, Place, Severity, error
from xmltools.loader.copies import is_later_download, parts_of
from xmltools.loader.digests import digest
from xmltools.loader.messages import Messages
from xmltools.output.text import escaped
from xmltools.pipeline.kinds import MessageKind
from xmltools.pipeline.listing import Tables
from xmltools.pipeline.reading import Checked
from xmltools.settings import Settings
from xmltools.tables.columns import FILE, Column, Table
from xmltools.tables.loads import Changes, Load, Portion, Stamp
from xmltools.xml.model import Model


@dataclass
class _Collected:
    """The portions of one kind."""

    force: bool
    seen: Mapping[str, set[str]]
    """By source, the contents of all files of the run, with those that were set aside."""
    columns: dict[str, Column] = field(default_factory=dict)
    portions: dict[str, Portion] = field(default_factory=dict)
    conflicts: dict[str, str] = field(default_factory=dict)
    """By source, the rule that reports a conflict, if it is not the usual one."""

    def add(self, source: str, stamp: Stamp, rows: Iterable[Mapping[str, Any]]) -> None:
        portion = self.portions.setdefault(source, Portion(stamp))
        if portion.stamp.content != stamp.content:  # `[rules]` lets both files count.
            contents = " ".join(sorted(_contents(portion.stamp) | _contents(stamp)))
            portion.stamp = portion.stamp._replace(content=contents)
        portion.rows.extend(rows)

    def changes(self, stored: Mapping[str, Stamp]) -> Changes:
        """Leave out what is outdated. Raises InvalidMessage where nothing shows which is."""
        wanted = {}
        findings = []
        for source, portion in self.portions.items():
            old = stored.get(source)
            wins = True if old is None else self._wins(source, portion.stamp, old)
            if wins or (wins is None and self.force):
                wanted[source] = portion
            elif wins is None:
                findings.append(self._conflict(source, portion.stamp, stored[source]))
        if findings:
            raise InvalidMessage(dict.fromkeys(findings))
        return wanted

    def _wins(self, source: str, new: Stamp, old: Stamp) -> bool | None:
        if new.version is not None and old.version is not None and new.version != old.version:
            return new.version > old.version
        if new.content == old.content:
            return new.version == old.version or old.version is None
        if _contents(old) <= self.seen.get(source, set()):
            return True
        new_path, old_path = PurePath(new.file or ""), PurePath(old.file or "")
        if is_later_download(new_path, old_path):
            return True
        return False if is_later_download(old_path, new_path) else None

    def _conflict(self, source: str, new: Stamp, old: Stamp) -> Finding:
        text = (
            f"differs from what the database has from {old.file}, and nothing shows which is the "
            "later; remove this file, or load it with --force if it is the right one"
        )
        return error(self.conflicts.get(source, CONFLICTING_FILES), text, Place(new.file))


def loads_of(
    loaded: Messages, only: MessageKind | None, settings: Settings, *, force: bool
) -> tuple[list[Load], list[Finding]]:
    """Give a load for each kind of rows, and the findings about those rows."""
    seen = defaultdict(set)
    files = [part for file in loaded.files for part in parts_of(file)]
    set_aside = [part for file in loaded.set_aside for part in parts_of(file)]
    for file in (*files, *set_aside):
        if file.edition:
            seen[digest(file.edition.key)].add(digest(file.edition.values))
    collected: dict[MessageKind, _Collected] = {}
    findings = []
    occurrences: Counter[str] = Counter()
    for file in files:
        document_type = catalog.type_of(file.message)
        kinds = [kind for kind in document_type.kinds if only in (None, kind)]
        if not kinds:
            continue
        # Each file is listed alone, so that its rows do not depend on the others of the run.
        tables = Tables(settings, with_file=True)
        tables.add(file.message, document_type, file.path)
        findings += tables.losses(kinds, Severity.WARNING) + tables.conflicts
        source, stamp = _identify(file, occurrences)
        for kind in kinds:
            table = tables.table(kind)
            # A version without rows still replaces the earlier one.
            if not (table.rows or file.edition):
                continue
            own = collected.setdefault(kind, _Collected(force, seen))
            own.columns |= {column.name: column for column in table.columns}
            if kind.counts_once:
                findings += _add_events(own, kind, table, stamp)
            else:
                own.add(source, stamp, table.rows)
            if file.edition:
                own.conflicts[source] = file.edition.conflict
    if only and not collected:
        columns = {column.name: column for column in (*only.columns, FILE)}
        collected[only] = _Collected(force, seen, columns)
    loads = [
        Load(kind, list(own.columns.values()), "read", own.changes)
        for kind, own in collected.items()
    ]
    return loads, findings


def _identify(file: Checked[Model], occurrences: Counter[str]) -> tuple[str, Stamp]:
    """Give a file's source, which is the same for its copies and for its other versions."""
    path = escaped(file.path)
    if edition := file.edition:
        return digest(edition.key), Stamp(edition.version, path, digest(edition.values))
    # A message without a time may be the same on two days, and then only its name differs.
    message = digest(file.message, None if file.written_at else PurePath(path).name)
    occurrences[message] += 1  # `send --again` makes a further upload of the same message.
    return digest(message, occurrences[message]), Stamp(file=path)


def _add_events(own: _Collected, kind: MessageKind, table: Table, stamp: Stamp) -> list[Finding]:
    """Make a portion of each row, since other messages may repeat it."""
    findings = []
    names = [column.name for column in kind.columns if not column.is_secret]
    for row in table.rows:
        source = digest(*(row[name] for name in kind.key))
        content = digest({name: row[name] for name in names})
        portion = Portion(stamp._replace(content=content), [row])
        first = own.portions.setdefault(source, portion).stamp
        if first.content != content:
            key = ", ".join(f"{name} {row[name]}" for name in kind.key)
            text = f"{first.file} gives other values for {key}"
            findings.append(error(CONFLICTING_FILES, text, Place(stamp.file)))
    return findings


def _contents(stamp: Stamp) -> set[str]:
    return set((stamp.content or "").split())
