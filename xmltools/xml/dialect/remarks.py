"""What `doctor` says about one difference or one assumption."""

from dataclasses import dataclass
from enum import StrEnum


class Conclusion(StrEnum):
    """In the order in which they are listed. Only files confirm or refute."""

    FOLLOWED = "followed"
    CONFIRMED = "confirmed"
    REFUTED = "refuted"
    NEEDS_SETTING = "needs a setting"
    CANNOT_BE_MET = "cannot be met"


@dataclass(frozen=True)
class Remark:
    """A difference between an exchange's schemas and ours, or what a file says of an assumption."""

    conclusion: Conclusion
    text: str
    setting: tuple[str, str, str] | None = None
    """The table, key and value that settle it, such as `("MARKET.codes", "buy", "B")`."""
    choices: tuple[str, ...] = ()
    """The values that the setting may have, where only you can tell which is right."""


def judged(assumption: str, holds: bool, setting: tuple[str, str, str] | None = None) -> Remark:
    """Confirm or refute an assumption. `setting` is the way out if it does not hold."""
    return (
        Remark(Conclusion.CONFIRMED, assumption)
        if holds
        else Remark(Conclusion.REFUTED, assumption, setting)
    )


def needing(text: str, table: str, key: str, meant: str | None, options: list[str]) -> Remark:
    """Ask for a setting. Without `meant` it has no value: a guess could make a buy a sell."""
    choices = () if meant else tuple(options)
    return Remark(Conclusion.NEEDS_SETTING, text, (table, key, meant or ""), choices)
