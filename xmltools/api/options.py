"""The arguments that most public functions share."""

import os
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any, Literal, TypeAlias, TypedDict

from xmltools import catalog, files, periods
from xmltools.errors import UsageError
from xmltools.pipeline.reading import Checked, check
from xmltools.settings import Settings, given_settings

Sources: TypeAlias = files.Source | Iterable[files.Source]
"""Files, folders and wildcards, one or several."""


class Options(TypedDict, total=False):
    """`settings`, and any of its keys as a keyword, which then wins."""

    settings: Settings | None
    operator: str | None
    user: str | None
    company: str | None
    xsd: files.FilePath | None
    resolution: str | None
    decimal: Literal["comma", "point"] | None
    date_order: Literal["dmy", "mdy"] | None
    timezone: str | None
    encoding: str | None
    hidden: Literal["include", "skip"] | None
    ignore: Sequence[str] | None
    locale: Literal["it", "es"] | None


def settings_from(options: Mapping[str, Any]) -> Settings:
    given = {name: value for name, value in options.items() if value is not None}
    settings = given_settings(given.pop("settings", None))
    settings = settings.replace(**given) if given else settings
    catalog.check_settings(settings)
    return settings


def moment(at: datetime | None) -> datetime | None:
    if at is not None and not isinstance(at, datetime):
        raise UsageError(f"at must be a datetime with a time zone, not {type(at).__name__}")
    return at and periods.aware(at)


def xml_path(path: files.FilePath) -> Path:
    """A slip of the hand, with --force, must not turn the user's sheet into XML."""
    if (found := files.as_path(path)).suffix.lower() in (".csv", ".tsv", ".xlsx", ".json"):
        raise UsageError(f"{path} would hold XML; give it a name that ends in .xml")
    return found


def several(sources: Sources) -> list[Any]:
    if isinstance(sources, str | bytes | os.PathLike) or hasattr(sources, "read"):
        return [sources]
    if not isinstance(sources, Iterable):
        raise UsageError(f"expected files, folders or wildcards, not {type(sources).__name__}")
    return list(sources)


def expanded(sources: Sources, *, allow_empty: bool = False) -> list[files.Source]:
    given = several(sources)
    paths = [source for source in given if isinstance(source, str | os.PathLike)]
    others = [source for source in given if not isinstance(source, str | os.PathLike)]
    return [*files.expand(paths, allow_empty=allow_empty), *others]


def check_each(sources: Iterable[files.Source], settings: Settings) -> Iterable[Checked]:
    """For reading. Today's limits are for what is to be sent, and must not hide what was."""
    if settings.limits != (no_limits := given_settings(None).limits):
        settings = settings.replace(limits=no_limits)
    return (check(source, catalog.BY_ROOT, settings) for source in sources)


def check_history(sources: Iterable[files.Source], settings: Settings) -> Iterable[Checked]:
    """For files that have been sent or received, and count whatever the rules say of them."""
    return (check(source, catalog.BY_ROOT, settings, with_rules=False) for source in sources)
