"""XML requests from sheets."""

import glob
import logging
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any, Literal, Unpack

from xmltools import catalog, files
from xmltools.api import history
from xmltools.api.options import Options, moment, settings_from, xml_path
from xmltools.errors import Error, InvalidMessage, UsageError
from xmltools.findings import Finding
from xmltools.gme import Basket
from xmltools.gme.outbox import waiting
from xmltools.loader.sources import Sources, several
from xmltools.pipeline import building, extras, json_form, parts
from xmltools.pipeline.building import Batch
from xmltools.pipeline.dialects import is_allowed
from xmltools.pipeline.inquiries import Inquiry
from xmltools.pipeline.kinds import History, Job, MessageKind
from xmltools.settings import Settings
from xmltools.sheets.headers import Vocabulary
from xmltools.sheets.records import Records
from xmltools.sheets.sources import SheetSource, open_grid
from xmltools.wording import counted, listed

_log = logging.getLogger(__name__)

JSON = "json"
"""In place of a kind: the input is a whole message, as `to_json` gives it."""
# With the formats that we cannot read, so that such a sheet is refused and not passed over.
_SHEETS = (".csv", ".tsv", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")


def build(
    kind: str,
    sheet: SheetSource,
    output: files.FilePath | None = None,
    *,
    at: datetime | None = None,
    basket: Basket | None = None,
    values: Mapping[str, Any] | None = None,
    worksheet: str | None = None,
    max_per_file: int | None = None,
    against: Sources | None = None,
    changes_from: Sources | Literal[True] | None = None,
    again: bool = False,
    strict: bool = False,
    force: bool = False,
    dry_run: bool = False,
    **options: Unpack[Options],
) -> Batch:
    """A request from a CSV or XLSX file, or from mappings of column names to values.

    Raises InvalidMessage with every finding, and then writes nothing. Nor does it write without
    `output`, or with `dry_run`, which still checks that `output` could be written.

    `values` gives a column one value in all rows. `against` and `changes_from` name earlier
    requests and answers: the first reports rows that were already sent, and the second leaves
    them out. If nothing has changed, the batch has no message and no file is written.
    `changes_from=True` stands for the archive in the settings. `again` builds an offer that may
    have been sent already, or that a later one may have replaced.

    An `output` that ends in a slash, or is a folder, is an outbox for `send`. Each file gets a new
    name there, and what waits there counts as an earlier request.
    """
    settings = settings_from(options)
    asked, outbox = history.as_of(at, settings), _outbox(output, is_split=bool(max_per_file))
    if kind == JSON:
        if any((basket, values, worksheet, max_per_file, against, changes_from)):
            raise UsageError("JSON holds the whole message, so no option for sheets applies")
        name, text = files.load(sheet, settings.sizes)  # type: ignore[arg-type]  # It checks.
        message = json_form.load(text, name, catalog.BY_NAME)
        document_type = catalog.type_of(message)
        batch = building.build_message(message, document_type, settings, moment(at), name, strict)
    else:
        found, document_type = catalog.find_message_kind(kind, is_sheet=True)
        others = [each.name for each in document_type.kinds if each is not found]
        found = extras.buildable(found, document_type, settings)
        assert found.builder is not None
        if basket not in (None, *(allowed := found.builder.groupings)):
            raise UsageError(
                f"basket must be {listed(allowed)}" if allowed else f"{kind} has no baskets"
            )
        if max_per_file is not None and not (isinstance(max_per_file, int) and max_per_file >= 1):
            raise UsageError("max_per_file must be a whole number, 1 or more")
        sources = _earlier_files(found, against, changes_from, settings)
        # If the user names the folder among the files that were sent, they no longer wait.
        pending = None if outbox is None or _is_among(outbox, sources or ()) else outbox
        vocabulary = Vocabulary(found.sheet_columns, is_wide=found.builder.is_wide)
        grid = open_grid(sheet, vocabulary, settings, worksheet, others)
        records = Records(
            grid, vocabulary, settings, document_type.zone, values or {}, found.builder.output_only
        )
        allows = partial(is_allowed, document_type, settings)
        batch = building.build(
            found,
            document_type,
            Job(records, settings, asked.at, basket, max_per_file, allows, again, pending),
            strict=strict,
            history=None if sources is None else _history(sources, pending, asked),
            changes_only=changes_from is not None,
        )
    if output is None:
        return batch
    if outbox and not dry_run:
        files.make_folder(outbox)  # Also with nothing to write, since `send` comes next.
    if not batch.documents:
        stale = [f"{output} is from an earlier run"] if xml_path(output).is_file() else []
        return replace(batch, notes=(*batch.notes, *stale))
    stem = _stem(Path(sheet)) if isinstance(sheet, str | os.PathLike) else kind
    if outbox:
        output, force = waiting.new_path(outbox, stem, asked.at), False
    paths = _output_paths(batch, stem, sheet, output, is_split=bool(max_per_file), force=force)
    if dry_run:
        return batch
    parts.write_parts(paths, batch.documents, force=force)
    files.remove_drafts(paths[0].parent, is_shared=True)
    return replace(batch, paths=tuple(paths))


def _outbox(output: files.FilePath | None, *, is_split: bool) -> Path | None:
    """A folder without a slash gives the parts of a split their plain names."""
    if output is None:
        return None
    path = files.as_path(output)
    return path if files.ends_in_slash(output) or (path.is_dir() and not is_split) else None


def _earlier_files(
    kind: MessageKind,
    against: Sources | None,
    changes_from: Sources | Literal[True] | None,
    settings: Settings,
) -> list[Any] | None:
    """List what the sheet is compared with. None if it is not compared."""
    if changes_from is None:
        for path in settings.against if against is None else ():
            if not (path.exists() or glob.has_magic(str(path))):
                raise UsageError(f"the setting against names {path}, which does not exist")
        return several(settings.against if against is None else against or ()) or None
    if against:
        raise UsageError("--changes-from leaves out what --against would report; give one of them")
    if not (kind.builder and kind.builder.revising):
        raise UsageError(
            f"no row of {kind.name} replaces another, so --changes-from does not apply"
        )
    if changes_from is True:
        if (archive := settings.send.archive) is None:
            raise UsageError("give --changes-from a folder, or set [send] archive")
        return [archive] if archive.exists() else []  # The first `send` makes it.
    if not (sources := several(changes_from)):
        raise UsageError("changes_from names no file or folder")
    return sources


def _is_among(folder: Path, sources: Iterable[object]) -> bool:
    paths = (Path(each).resolve() for each in sources if isinstance(each, str | os.PathLike))
    return any(map(folder.resolve().is_relative_to, paths))


def _history(sources: list[Any], outbox: Path | None, asked: Inquiry) -> History:
    # Listed before the archive, so that a file which `send` moves meanwhile is never missed.
    pending = waiting.files_in(outbox) if outbox else []
    return lambda name, days: history.rows_of(name, sources, days, asked, pending)


def _stem(sheet: Path) -> str:
    return files.safe_name(sheet.stem)


def _output_paths(
    batch: Batch, stem: str, sheet: object, output: files.FilePath, *, is_split: bool, force: bool
) -> list[Path]:
    """Where the documents go. Raises UsageError if they cannot."""
    path = xml_path(output)
    if isinstance(sheet, str | os.PathLike) and path.exists() and path.samefile(sheet):
        raise UsageError(f"{output} is the sheet itself; name another file to write")
    if is_split:
        return parts.part_paths(path, stem, len(batch.documents))
    parts.check_finished(path.parent, path.stem)
    files.check_free(path, force=force)
    return [path]


class BuildOptions(Options, total=False):
    """The keywords of `build`."""

    at: datetime | None
    basket: Basket | None
    values: Mapping[str, Any] | None
    worksheet: str | None
    max_per_file: int | None
    against: Sources | None
    changes_from: Sources | Literal[True] | None
    again: bool
    strict: bool
    force: bool
    dry_run: bool


@dataclass(frozen=True)
class SheetResult:
    """What `build_each` made of one sheet: a batch, or else an error."""

    sheet: Path
    batch: Batch | None = None
    error: Error | None = None
    """What `build` raised for this sheet. Nothing of it was written."""

    @property
    def findings(self) -> tuple[Finding, ...]:
        """The warnings of the batch, or the findings of the error."""
        if isinstance(self.error, InvalidMessage):
            return self.error.findings
        return self.batch.findings if self.batch else ()


def build_each(
    kind: str,
    sheets: files.FilePath | Iterable[files.FilePath],
    output: files.FilePath | None = None,
    **options: Unpack[BuildOptions],
) -> list[SheetResult]:
    """`build` for each sheet that the paths, folders and wildcards name. `output` is a folder.

    `day.csv` gives `day.xml`, unless `output` ends in a slash and so is an outbox. A sheet that
    fails does not stop the others: look at each `error`.
    """
    if kind != JSON:
        catalog.find_message_kind(kind, is_sheet=True)
    suffixes = (".json",) if kind == JSON else _SHEETS
    given = map(files.as_path, several(sheets))
    paths = files.expand(sheet for each in given for sheet in _sheets(each, suffixes))
    if not paths:
        raise UsageError("no sheet was named")
    folder = None if output is None else files.as_path(output)
    outbox = output if output is not None and files.ends_in_slash(output) else None
    if folder and not outbox:
        _check_folder(folder, paths, is_split=bool(options.get("max_per_file")))
    for name in ("against", "changes_from"):
        # An iterator would serve the first sheet only.
        if (sources := options.get(name)) and sources is not True:
            options[name] = several(sources)
    results = []
    for path in paths:
        try:
            target = outbox or (folder and folder / f"{_stem(path)}.xml")
            results.append(SheetResult(path, build(kind, path, target, **options)))
        except Error as error:
            results.append(SheetResult(path, error=error))
    return results


def _sheets(path: Path, suffixes: tuple[str, ...]) -> list[Path]:
    """A folder's subfolders are not searched: they often hold the sheets of earlier days."""
    is_folder = path.is_dir()
    named = sorted(path.iterdir()) if is_folder else files.expand([path], suffixes)
    # Excel keeps a lock file, ~$NAME, beside an open workbook.
    named = [each for each in named if each == path or not each.name.startswith((".", "~$"))]
    if not is_folder:
        return named
    found = [each for each in named if each.suffix.lower() in suffixes and not each.is_dir()]
    if not found:
        raise UsageError(f"no {listed(suffixes[:3])} file in {path}")
    if others := [each.name for each in named if each not in found]:
        count = counted(len(others), "item")
        _log.info("passed over %s in the folder %s, such as %s", count, path, others[0])
    return found


def _check_folder(folder: Path, sheets: Iterable[Path], *, is_split: bool) -> None:
    if folder.is_file() or (folder.suffix.lower() == ".xml" and not folder.is_dir()):
        raise UsageError(f"each sheet gives a file of its own; name a folder, not {folder}")
    first: dict[str, Path] = {}
    for sheet in sheets:
        if (other := first.setdefault(sheet.stem.casefold(), sheet)) != sheet:
            raise UsageError(f"{other} and {sheet} would both give {sheet.stem}.xml; rename one")
    check = parts.check_no_parts if is_split else parts.check_finished
    check(folder)
