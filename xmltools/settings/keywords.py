"""The settings as keyword arguments, for type checkers. A test keeps them in step with Settings."""

import os
from collections.abc import Mapping, Sequence
from typing import Literal, TypeAlias, TypedDict

from xmltools.settings.gme import LtsSettings, MteSettings, SendSettings
from xmltools.settings.limits import Limits
from xmltools.settings.mibgas import MibgasSettings
from xmltools.settings.omie import OmieSettings
from xmltools.settings.sizes import Sizes
from xmltools.settings.units import UnitSettings

_Path: TypeAlias = str | os.PathLike[str]
_Table: TypeAlias = Mapping[str, object]


class SharedKeywords(TypedDict, total=False):
    """Those that the public functions take too."""

    operator: str | None
    user: str | None
    company: str | None
    xsd: _Path | None
    invoice_ca: _Path | None
    resolution: Literal["hour", "quarter"] | None
    decimal: Literal["comma", "point"] | None
    date_order: Literal["dmy", "mdy"] | None
    times: Literal["start", "end"] | None
    timezone: str | None
    encoding: str | None
    hidden: Literal["include", "skip"] | None
    columns: Mapping[str, str]
    positive: Literal["injection", "withdrawal"] | None
    locale: Literal["it", "es"] | None
    state: _Path | None
    trace: _Path | None
    lts: LtsSettings | _Table
    mibgas: MibgasSettings | _Table
    mte: MteSettings | _Table
    omie: OmieSettings | _Table
    send: SendSettings | _Table
    units: Mapping[str, UnitSettings | _Table]
    limits: Limits | _Table
    sizes: Sizes | _Table
    rules: Mapping[str, Literal["off", "warning", "error"]]


class SettingsKeywords(SharedKeywords, total=False):
    """Those of `Settings`."""

    ignore: Sequence[str]
    against: Sequence[_Path]
