"""Cut the rows of a report or a client into portions for a database, and say which they replace."""

import json
from collections.abc import Iterable, Mapping
from typing import Any

from xmltools.errors import UsageError
from xmltools.loader.digests import digest
from xmltools.tables.columns import Kind, ObjectKind
from xmltools.tables.loads import Changes, Load, Portion, Scope, Share, Stamp, operators_by_period
from xmltools.wording import counted, listed

_Versions = dict[str, int]
"""By the digest of its key, the version of each of some files."""
_ABSENT = -1
_KEY_LENGTH = 16
_PERIODS_NAMED = 3


def load_of_scope(kind: Kind, scope: Scope, command: str, notes: list[str], *, force: bool) -> Load:
    """Make a portion for each period of each operator. What is not loaded gets a note."""
    by_share: dict[Share, list[Mapping[str, Any]]] = {share: [] for share in scope.basis.used}
    partial_rows = 0
    for row in scope.table.rows:
        if share := scope.place(row):
            by_share.setdefault(share, []).append(row)
        else:
            partial_rows += 1
    if partial_rows:
        rows = counted(partial_rows, "row")
        notes.append(f"{rows} of {kind.name} not loaded, as --from or --to cuts the period")

    def changes(stored: Mapping[str, Stamp]) -> Changes:
        wanted = _replace(scope, by_share, notes, stored)
        return _without_losses(scope, wanted, notes, stored, force=force)

    return Load(kind, scope.table.columns, command, changes)


def _replace(
    scope: Scope,
    by_share: Mapping[Share, list[Mapping[str, Any]]],
    notes: list[str],
    stored: Mapping[str, Stamp],
) -> Changes:
    """Give the run's portions, and remove the stored ones that it covers."""
    changes: dict[str, Portion | None] = {}
    for (operators, period), rows in by_share.items():
        stamp = Stamp(operators=json.dumps(sorted(operators)), period=period)
        changes[digest(operators, period)] = Portion(stamp, rows)
    of_run = operators_by_period(by_share)
    for source, stamp in stored.items():
        theirs, period = _share_of(stamp)
        covered = scope.covered(period)
        if source in changes or (covered is None and period not in of_run):
            continue
        ours = (covered or frozenset()) | of_run.get(period, frozenset())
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


def _without_losses(
    scope: Scope, changes: Changes, notes: list[str], stored: Mapping[str, Stamp], *, force: bool
) -> Changes:
    """Keep a stored portion if the run lacks one of its files, or has an earlier version of one.

    Raises UsageError if the run also has a new file for it, since then neither is right.
    """
    keys = {key: digest(key)[:_KEY_LENGTH] for key in scope.basis.versions}
    here = {keys[key]: version for key, version in scope.basis.versions.items()}
    stored_files = {source: _files_of(stamp) for source, stamp in stored.items()}
    outdated = {
        key
        for files in stored_files.values()
        for key, version in files.items()
        if _ABSENT < here.get(key, _ABSENT) < version
    }
    used = {digest(*share): {keys[key] for key in own} for share, own in scope.basis.used.items()}
    of_run = operators_by_period(_share_of(each.stamp) for each in changes.values() if each)
    wanted: dict[str, Portion | None] = {}
    kept: set[str] = set()
    mixed: set[str] = set()
    for source, portion in changes.items():
        stamp = portion.stamp if portion else stored[source]
        operators, period = _share_of(stamp)
        before = stored_files.get(source, {})
        # A file stays on the list when its later version has nothing for this period.
        now = {key: here[key] for key in {*used.get(source, ()), *before} if key in here}
        is_whole = before.keys() <= now.keys() and outdated.isdisjoint(now)
        # Its operators are now in a portion with others, so its rows would count twice.
        is_merged = portion is None and period in of_run and operators <= of_run[period]
        if not (is_whole or force):
            has_news = any(now[key] > before.get(key, _ABSENT) for key in now.keys() - outdated)
            (mixed if has_news or is_merged else kept).add(period)
        elif portion or (now and not is_merged):
            content = json.dumps(now, sort_keys=True) if now else None
            wanted[source] = Portion(
                stamp._replace(content=content), portion.rows if portion else []
            )
        else:
            wanted[source] = None
    if mixed:
        raise UsageError(
            f"{scope.table.name} of {_some(mixed)} was loaded from files that are missing here, or "
            "from later versions, and there are new files too, so nothing was changed; name all "
            "the files, leave that out with --from or --to, or load only what is here with --force"
        )
    if kept:
        notes.append(
            f"{scope.table.name} of {_some(kept)} stays as it was loaded, from files that are "
            "missing here or from later versions; --force loads only what is here"
        )
    return wanted


def _share_of(stamp: Stamp) -> Share:
    return Share(frozenset(json.loads(stamp.operators or "[]")), stamp.period or "")


def _files_of(stamp: Stamp) -> _Versions:
    return dict(json.loads(stamp.content or "{}"))


def _some(periods: set[str]) -> str:
    named = sorted(periods)[:_PERIODS_NAMED]
    if more := len(periods) - len(named):
        named.append(f"{more} more")
    return listed(named, "and")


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
