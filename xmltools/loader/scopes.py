"""Cut the rows of a report or a client into portions for a database, and say which they replace."""

import json
from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any

from xmltools.errors import UsageError
from xmltools.loader.digests import digest
from xmltools.tables.columns import Kind, ObjectKind
from xmltools.tables.loads import Changes, Load, Portion, Scope, Share, Stamp, operators_by_period
from xmltools.wording import counted, listed


def load_of_scope(kind: Kind, scope: Scope, command: str, notes: list[str]) -> Load:
    """Make a portion for each period of each operator. What is not loaded gets a note."""
    by_share: dict[Share, list[Mapping[str, Any]]] = defaultdict(list)
    partial_rows = 0
    for row in scope.table.rows:
        if share := scope.place(row):
            by_share[share].append(row)
        else:
            partial_rows += 1
    if partial_rows:
        rows = counted(partial_rows, "row")
        notes.append(f"{rows} of {kind.name} not loaded, as --from or --to cuts the period")
    return Load(kind, scope.table.columns, command, partial(_replace, scope, by_share, notes))


def _replace(
    scope: Scope,
    by_share: Mapping[Share, list[Mapping[str, Any]]],
    notes: list[str],
    stored: Mapping[str, Stamp],
) -> Changes:
    changes: dict[str, Portion | None] = {}
    for (operators, period), rows in by_share.items():
        stamp = Stamp(scope.version, operators=json.dumps(sorted(operators)), period=period)
        changes[digest(operators, period)] = Portion(stamp, rows)
    with_rows = operators_by_period(by_share)
    for source, stamp in stored.items():
        period = stamp.period or ""
        covered = scope.covered(period, stamp.version)
        if source in changes or (covered is None and period not in with_rows):
            continue
        ours = (covered or frozenset()) | with_rows.get(period, frozenset())
        theirs = frozenset(json.loads(stamp.operators or "[]"))
        if theirs <= ours:
            changes[source] = None
        elif theirs & ours:
            raise UsageError(
                f"the database has {scope.table.name} of {period} for "
                f"{listed(sorted(theirs), 'and')} together, so nothing was changed; name the "
                "files of them all, or drop that table and load each alone"
            )
        elif not ours and changes.pop(digest(ours, period), None):
            notes.append(
                f"{scope.table.name} of {period} stays as it was loaded, since no file "
                f"of {listed(sorted(theirs))} is here"
            )
    return changes


def load_of_objects(kind: ObjectKind, objects: Iterable[Any]) -> Load:
    """Make a portion of each row. None is replaced by one that knows less."""
    assert kind.version is not None
    portions: dict[str, Portion] = {}
    for row in sorted(kind.table_of(objects).rows, key=kind.version):
        *start, last = (row[name] for name in kind.key)
        # The key's last column may become known later, and the row without it must then go.
        stamp = Stamp(kind.version(row), content=digest(*start, None))
        portions[digest(*start, last)] = Portion(stamp, [row])

    def changes(stored: Mapping[str, Stamp]) -> Changes:
        stamps = dict(stored)
        wanted: dict[str, Portion | None] = {}
        for source, portion in portions.items():
            if _version(portion.stamp) >= _version(stamps.get(source)):
                wanted[source], stamps[source] = portion, portion.stamp
        for source, stamp in stamps.items():
            earlier = stamp.content or source
            if earlier != source and 0 < _version(stamps.get(earlier)) <= _version(stamp):
                wanted[earlier] = None
        return wanted

    return Load(kind, kind.columns, kind.command, changes)


def _version(stamp: Stamp | None) -> int:
    return (stamp.version or 0) if stamp else 0
