"""Cut the rows of a report or a client into portions for a database, and say which they replace."""

import json
from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any

from xmltools.errors import UsageError
from xmltools.loader.digests import digest
from xmltools.tables.columns import Kind, ObjectKind
from xmltools.tables.loads import Changes, Load, Portion, Scope, Stamp
from xmltools.wording import counted, listed


def load_of_scope(kind: Kind, scope: Scope, command: str, notes: list[str]) -> Load:
    """Make a portion for each period of each operator. What is not loaded gets a note."""
    by_place: dict[tuple[frozenset[str], str] | None, list[Mapping[str, Any]]] = {}
    for row in scope.table.rows:
        by_place.setdefault(scope.place(row), []).append(row)
    portions = {}
    for place, rows in by_place.items():
        if place is None:
            count = counted(len(rows), "row")
            notes.append(f"{count} of {kind.name} not loaded: --from and --to cut their period")
        else:
            stamp = Stamp(scope.version, operators=json.dumps(sorted(place[0])), period=place[1])
            portions[digest(*place)] = Portion(stamp, rows)
    return Load(kind, scope.table.columns, command, partial(_replace, scope, portions, notes))


def _replace(
    scope: Scope, portions: Mapping[str, Portion], notes: list[str], stored: Mapping[str, Stamp]
) -> Changes:
    with_rows: dict[str | None, frozenset[str]] = {}
    for portion in portions.values():
        period = portion.stamp.period
        with_rows[period] = with_rows.get(period, frozenset()) | _operators(portion.stamp)
    changes: dict[str, Portion | None] = dict(portions)
    for source, stamp in stored.items():
        covered = scope.covered(stamp.period or "", stamp.version)
        if source in portions or (covered is None and stamp.period not in with_rows):
            continue
        ours = (covered or frozenset()) | with_rows.get(stamp.period, frozenset())
        theirs = _operators(stamp)
        if theirs <= ours:
            changes[source] = None
        elif theirs & ours:
            raise UsageError(
                f"the database has {scope.table.name} of {stamp.period} for "
                f"{listed(sorted(theirs), 'and')} together, so nothing was changed; name the "
                "files of them all, or drop that table and load each alone"
            )
        elif not ours and changes.pop(digest(ours, stamp.period), None):
            notes.append(
                f"{scope.table.name} of {stamp.period} stays as it was loaded, since no file "
                f"of {listed(sorted(theirs))} is here"
            )
    return changes


def _operators(stamp: Stamp) -> frozenset[str]:
    return frozenset(json.loads(stamp.operators or "[]"))


def load_of_objects(kind: ObjectKind, objects: Iterable[Any]) -> Load:
    """Make a portion of each row. None is ever removed, or replaced by one that knows less."""
    assert kind.version is not None
    portions: dict[str, Portion] = {}
    for row in sorted(kind.table_of(objects).rows, key=kind.version):
        source = digest(*(row[name] for name in kind.key))
        portions[source] = Portion(Stamp(kind.version(row)), [row])

    def changes(stored: Mapping[str, Stamp]) -> Changes:
        return {
            source: portion
            for source, portion in portions.items()
            if (portion.stamp.version or 0) >= (stored.get(source, Stamp()).version or 0)
        }

    return Load(kind, kind.columns, kind.command, changes)
