"""The tables `[lts]`, `[mte]` and `[send]`."""

from pathlib import Path
from typing import Literal

from pydantic import Field

from xmltools.settings.section import MarketSection, Section


class LtsSettings(MarketSection):
    """GME's intraday market.

    GME's guide does not say when a period closes, so only the two gates here make that an error.
    `send` checks them again, and sets aside a whole file if one of its gates has closed.

    ```toml
    [lts]
    offer_gate_minutes = 60
    program_gate_minutes = 57
    ```
    """

    codes: dict[str, str] = Field(default_factory=dict)
    """The code to write for a meaning, where GME's differs from ours.

    The meanings are the words of the LTS columns `side`, `resolution`, `status`, `execution`,
    `mode`, `basket_execution`, `operation` and `direction`. Two meanings of one column cannot share
    a code. `build` says which unconfirmed codes it wrote.

    ```toml
    [lts.codes]
    buy = "B"
    hour = "FH"
    ```
    """
    pair_minutes: int | None = Field(default=None, ge=0, le=100_000)
    """The most minutes from building a request to GME's answer, if your desk never uploads later.
    With it, `pair` can propose more pairs. If not set, any delay is possible.
    """
    references: bool | None = None
    """Whether `build` writes a `MessageCode` and `MPN`s, which an answer can echo. If not set, it
    writes them only where the schemas in `xsd` allow them.
    """
    offer_gate_minutes: int | None = Field(default=None, ge=0, le=1440)
    """How many minutes before a period its trading closes. From then on an offer is the error
    `gate-closed`, and in `position` it has ended. If not set, an offer gets the warning
    `near-delivery` in the last hour, and it ends when its period starts (`period-started`).
    """
    program_gate_minutes: int | None = Field(default=None, ge=0, le=1440)
    """How many minutes before a period its programs close. From then on a program is the error
    `gate-closed`, and `--changes-from` leaves the period out. If not set, it is left out from its
    start, and a program for it gets the warning `period-started`.
    """


class MteSettings(MarketSection):
    """GME's forward market.

    ```toml
    [mte]
    positive = "sell"
    ```
    """

    positive: Literal["buy", "sell"] | None = None
    """The side that a positive quantity stands for. The guide does not say, so ask GME. Once it is
    set, a sheet may have a `side` column, and a match takes its side from your offer or from a
    negative quantity. Delivery notices must have the same sign (`delivery-sign`).
    """
    decimal: Literal["point", "comma"] = "point"
    """The decimal mark of the prices that are written. Both marks are read."""
    offsets: bool = False
    """Whether every time is written with its offset. Otherwise it is plain Rome time, with an
    offset only in the hour that autumn repeats.
    """


class SendSettings(Section):
    """The folders and the uploader for requests to GME. With them, `send` needs no arguments.

    ```toml
    [send]
    outbox = "outbox"
    archive = "sent"
    via = ["upload-to-gme", "--profile", "desk"]
    ```
    """

    outbox: Path | None = None
    """Where `build` writes and `send` takes its files, unless you name another place."""
    archive: Path | None = None
    """Where `send` keeps the requests and their answers (`--to`). Use one folder for the whole
    desk. `--changes-from` without a path reads it. Without `--against`, `build` looks in it for
    offers that a new one would repeat or cross.
    """
    inbox: Path | None = None
    """Where GME's answers arrive (`--inbox`). Give your own downloads, not a shared folder."""
    via: tuple[str, ...] = Field(default=(), repr=False)
    """Your uploader's command, word by word (`--via`). It runs without a shell, with the request's
    path as its last argument. The answer is what it prints or, if that is nothing, comes to
    `inbox`. `--via ""` turns it off for one run.
    """
    wait: float = Field(default=600, ge=0, le=86_400)
    """The seconds to wait for each answer (`--wait`), and for another `send` in the same archive.
    An uploader that runs longer than this, and than 10 seconds, is stopped.
    """
    max_age_minutes: int = Field(default=60, ge=0, le=1_000_000)
    """A file with offers that were built longer ago is set aside, unless a person confirms it."""
