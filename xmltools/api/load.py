"""Load rows into a SQL database."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Unpack

from xmltools import catalog, files
from xmltools.api.options import Options, settings_from
from xmltools.api.read import read_files
from xmltools.api.results import Result
from xmltools.errors import InvalidMessage, UsageError, check_type
from xmltools.findings import Finding, failed
from xmltools.loader.documents import Sources, several
from xmltools.loader.portions import loads_of
from xmltools.loader.scopes import load_of_objects, load_of_scope
from xmltools.output.database.connecting import database_url, engine_for, shown
from xmltools.output.database.writing import Written, write
from xmltools.settings import Settings
from xmltools.tables.columns import ObjectKind
from xmltools.tables.loads import Load
from xmltools.wording import counted


@dataclass(frozen=True)
class Loaded:
    """What `load` did."""

    database: str
    """Its name, without a login."""
    tables: tuple[Written, ...]
    findings: tuple[Finding, ...]
    """The warnings about the files."""
    notes: tuple[str, ...]

    @property
    def changed(self) -> bool:
        """Whether any row was written or removed."""
        return any(each.written or each.removed for each in self.tables)

    @property
    def summary(self) -> str:
        """The notes and a line for each table, as the commands print them."""
        lines = [f"note: {note}" for note in self.notes]
        lines += [
            f"{each.table}: {counted(each.written, 'row')} written, {each.removed} removed, "
            f"{each.unchanged} unchanged"
            for each in self.tables
        ]
        lines.append(f"{'updated' if self.changed else 'no row changed in'} {self.database}")
        return "".join(f"{line}\n" for line in lines)


def load(
    what: Sources | Result | Iterable[Any],
    into: files.FilePath,
    *,
    kind: str | None = None,
    force: bool = False,
    **options: Unpack[Options],
) -> Loaded:
    """Load files and folders, the result of `position` or `reconcile`, or OMIE's trades.

    `into` is the path of a SQLite file, or a SQLAlchemy URL. `kind` keeps the rows of one kind.
    With `force`, a file replaces a stored one that differs where nothing shows which is the later,
    and a result replaces the days that were loaded from files which it lacks.
    Whatever is raised, the database has all of the run or none of it.
    """
    settings = settings_from(options)
    url = database_url(into)
    engine = engine_for(url)
    findings: list[Finding] = []
    notes: list[str] = []
    if isinstance(what, Result):
        if kind:
            raise UsageError("give the kind to position or reconcile, and not to load")
        loads = [
            load_of_scope(
                catalog.find_kind(scope.table.name)[0], scope, what._command, notes, force=force
            )
            for scope in what._scopes()
        ]
    else:
        given = several(what)
        if of_objects := _object_kind(given, kind):
            loads = [_of_objects(given, of_objects)]
        elif given:
            loads, findings, notes = _of_files(given, kind, settings, force)
        else:  # A day without trades is no error.
            loads = []
    tables = write(engine, loads)
    return Loaded(shown(url), tuple(tables), tuple(findings), tuple(notes))


def _object_kind(given: list[Any], name: str | None) -> ObjectKind | None:
    """Tell the kind of what a client returned. None for files."""
    kinds = catalog.object_kinds(given[0]) if given else []
    if not name:
        return kinds[0] if kinds else None
    named = catalog.find_kind(name)[0]
    if kinds and named not in kinds:
        raise UsageError(f"these objects have rows of {kinds[0].name}, not of {name}")
    return named if isinstance(named, ObjectKind) and (kinds or not given) else None


def _of_objects(objects: list[Any], kind: ObjectKind) -> Load:
    if kind.version is None:
        raise UsageError(f"the rows of {kind.name} are of one moment, and no database keeps them")
    for each in objects:
        check_type("load", each, kind.model, "give objects of one type")
    return load_of_objects(kind, objects)


def _of_files(
    sources: list[Any], kind: str | None, settings: Settings, force: bool
) -> tuple[list[Load], list[Finding], list[str]]:
    only = catalog.find_message_kind(kind)[0] if kind else None
    messages = read_files(sources, settings, False, kind)
    if failed(messages.findings):
        raise InvalidMessage(messages.findings)
    loads, about_rows = loads_of(messages, only, settings, force=force)
    findings = messages.findings + about_rows
    if failed(findings):
        raise InvalidMessage(findings)
    return loads, findings, messages.notes
