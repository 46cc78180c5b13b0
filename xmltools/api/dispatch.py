"""What `send` returns."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, TypeAlias

from xmltools.findings import Finding

State: TypeAlias = Literal["accepted", "rejected", "unknown", "held", "set-aside"]


@dataclass(frozen=True)
class SentFile:
    """What became of one file."""

    path: Path
    """Where it is now."""
    state: State
    """`accepted`, `rejected` if any row is, `unknown`, `held` or `set-aside`."""
    summary: str
    """The outcome in words."""
    answers: tuple[Path, ...] = ()
    findings: tuple[Finding, ...] = ()
    rows: list[dict[str, Any]] = field(default_factory=list, repr=False)
    """Of a file that went out, as `reconcile` gives them."""


@dataclass(frozen=True)
class Dispatch:
    """What one run of `send` did."""

    files: tuple[SentFile, ...] = ()
    """Those of the outbox, after any of an earlier run whose answer has now been found."""
    unanswered: tuple[Path, ...] = ()
    """All that were handed over, now or earlier, and whose outcome is still not known."""

    @property
    def in_doubt(self) -> bool:
        """Whether a file is unanswered or held. The command then exits 4."""
        return bool(self.unanswered) or any(file.state == "held" for file in self.files)

    @property
    def failed(self) -> bool:
        """Whether a row was rejected, a file set aside, or an error found. That is exit code 1."""
        return any(
            file.state in ("rejected", "set-aside") or any(f.is_error for f in file.findings)
            for file in self.files
        )
