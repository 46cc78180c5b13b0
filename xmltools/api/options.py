"""The arguments that most public functions share."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any, Literal, TypedDict

from xmltools import catalog, files, periods
from xmltools.errors import UsageError
from xmltools.settings import Settings, given_settings


class Options(TypedDict, total=False):
    """`settings`, and any of its keys as a keyword, which then wins."""

    settings: Settings | None
    operator: str | None
    user: str | None
    company: str | None
    xsd: files.FilePath | None
    invoice_ca: files.FilePath | None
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
