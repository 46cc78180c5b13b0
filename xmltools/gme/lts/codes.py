"""The meanings that sheets and Python use, and the one table of their codes."""

from collections.abc import Mapping
from enum import StrEnum

from xmltools.errors import UsageError
from xmltools.periods import Resolution
from xmltools.settings import Settings
from xmltools.wording import choices, quoted
from xmltools.xml.values import Codes


class Side(StrEnum):
    """Whether an offer buys or sells."""

    BUY = "buy"
    SELL = "sell"


class Status(StrEnum):
    """Whether an offer is in the book, or hidden until it is discovered."""

    ACTIVE = "active"
    HIDDEN = "hidden"


class Execution(StrEnum):
    """How much of an offer must trade, and how soon."""

    NORMAL = "normal"
    IOC = "ioc"
    """Immediate or cancel."""
    FOK = "fok"
    """Fill or kill."""
    AON = "aon"
    """All or nothing."""


class Mode(StrEnum):
    """How long an offer is valid."""

    GFS = "gfs"
    """Good for the session."""
    GTD = "gtd"
    """Good till the expiry."""
    NON = "non"
    """No restriction."""


class BasketExecution(StrEnum):
    """The condition that binds the entries of a basket."""

    NONE = "none"
    """Each entry stands alone."""
    VALID = "valid"
    """All entries must be valid."""
    LINKED = "linked"
    """All entries trade, or none."""


class Operation(StrEnum):
    """What a change does to an offer. `discover` shows a hidden offer again."""

    EDIT = "edit"
    REVOKE = "revoke"
    HIDE = "hide"
    DISCOVER = "discover"


class Direction(StrEnum):
    """Whether a unit puts energy into the grid, or takes it out."""

    INJECTION = "injection"
    WITHDRAWAL = "withdrawal"


class ProgramOperation(StrEnum):
    """What a program does. The guide has only one operation."""

    SUBMIT = "submit"


FROM_THE_GUIDE: dict[StrEnum, str] = {
    Side.SELL: "S",
    Status.ACTIVE: "A",
    Execution.NORMAL: "Normal",
    Mode.GFS: "GFS",
    Mode.NON: "NON",
    BasketExecution.NONE: "None",
    Operation.EDIT: "Edit",
    Operation.REVOKE: "Revoke",
    Operation.DISCOVER: "Discover",
    Direction.INJECTION: "I",
    ProgramOperation.SUBMIT: "SUB",
    Resolution.HOUR: "",
}
UNCONFIRMED: dict[StrEnum, str] = {
    Side.BUY: "P",
    Status.HIDDEN: "H",
    Execution.IOC: "IOC",
    Execution.FOK: "FOK",
    Execution.AON: "AON",
    Mode.GTD: "GTD",
    BasketExecution.VALID: "Valid",
    BasketExecution.LINKED: "Linked",
    Operation.HIDE: "Hide",
    Direction.WITHDRAWAL: "W",
    Resolution.QUARTER: "QH",
}
CODES = FROM_THE_GUIDE | UNCONFIRMED
_ALSO_READ: dict[str, StrEnum] = {"B": Side.BUY, "FH": Resolution.HOUR}


class LtsCodes(Codes):
    """The codes of one field, with the user's `[lts.codes]` over ours."""

    def __init__(self, meanings: type[StrEnum], overrides: Mapping[str, str] | None = None) -> None:
        self._meanings = meanings
        overrides = overrides or {}
        super().__init__(
            {meaning: overrides.get(meaning, CODES[meaning]) for meaning in meanings},
            {code: meaning for code, meaning in _ALSO_READ.items() if type(meaning) is meanings},
        )

    def under(self, settings: Settings) -> "LtsCodes":
        """Give the same codes, with the overrides of these settings."""
        check_overrides(settings)
        return LtsCodes(self._meanings, settings.lts.codes)


def check_overrides(settings: Settings) -> None:
    """Raise UsageError if `[lts.codes]` has an unknown meaning, or a bad or repeated code."""
    overrides = settings.lts.codes
    for name, code in overrides.items():
        meaning = next((known for known in CODES if known == name), None)
        if meaning is None:
            raise UsageError(f"[lts.codes] has no meaning {quoted(name)}; {choices(name, CODES)}")
        is_missing = not code and meaning is not Resolution.HOUR
        if is_missing or " " in code or not code.isprintable():
            raise UsageError(f"[lts.codes] {name} = {quoted(code)} is not a code")
        for other in type(meaning):
            if other is not meaning and overrides.get(other, CODES[other]) == code:
                raise UsageError(f"[lts.codes] gives {quoted(code)} to both {name} and {other}")
