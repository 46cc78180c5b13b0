"""The arguments that most public functions share."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

from xmltools import catalog, files, periods
from xmltools.errors import UsageError
from xmltools.settings import Settings, given_settings
from xmltools.settings.keywords import SharedKeywords


class Options(SharedKeywords, total=False):
    """`settings`, and any of its keys as a keyword, which then wins."""

    settings: Settings | None
    ignore: Sequence[str] | None


def settings_from(options: Mapping[str, Any]) -> Settings:
    """The checked settings that a call's Options give."""
    given = {name: value for name, value in options.items() if value is not None}
    settings = given_settings(given.pop("settings", None))
    settings = settings.replace(**given) if given else settings
    catalog.check_settings(settings)
    return settings


def moment(at: datetime | None) -> datetime | None:
    """A call's `at` argument, which must have a time zone."""
    if at is not None and not isinstance(at, datetime):
        raise UsageError(f"at must be a datetime with a time zone, not {type(at).__name__}")
    return at and periods.aware(at)


def xml_path(path: files.FilePath) -> Path:
    """A path to write XML to. A mistake together with --force must not overwrite a sheet."""
    if (found := files.as_path(path)).suffix.lower() in (".csv", ".tsv", ".xlsx", ".json"):
        raise UsageError(f"{path} would hold XML; give it a name that ends in .xml")
    return found
