"""What the sandbox keeps between its runs, in `.sandbox.json`."""

import json
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

from xmltools import files
from xmltools.errors import UsageError
from xmltools.pipeline import json_form
from xmltools.sandbox.gme.lts import SimulatedLts
from xmltools.sandbox.gme.mte import SimulatedMte

_FORMAT = 1


@dataclass
class SandboxState:
    """Both platforms, and the files that they have answered."""

    last_answer: datetime | None = None
    taken: set[str] = field(default_factory=set)
    """The key of each file that was taken from `upload`."""
    lts: SimulatedLts = field(default_factory=SimulatedLts)
    mte: SimulatedMte = field(default_factory=SimulatedMte)


def load_state(path: Path) -> SandboxState:
    """Read the state, or start a new one if there is no file. Raises UsageError."""
    try:
        if not path.exists():
            return SandboxState()
        saved = json.loads(path.read_bytes())
        if saved["format"] != _FORMAT:
            raise ValueError(saved["format"])
        last_answer = saved["last_answer"]
        return SandboxState(
            datetime.fromisoformat(last_answer) if last_answer else None,
            set(saved["taken"]),
            SimulatedLts.from_json(saved["lts"]),
            SimulatedMte.from_json(saved["mte"]),
        )
    except (OSError, ValueError, LookupError, TypeError, AttributeError):
        text = "is not a state that this sandbox can read; name another folder"
        raise UsageError(f"{path} {text}") from None


def save_state(state: SandboxState, path: Path) -> None:
    """Replace the file of the state."""
    saved = {
        "format": _FORMAT,
        "last_answer": state.last_answer,
        "taken": sorted(state.taken),
        "lts": state.lts.to_json(),
        "mte": state.mte.to_json(),
    }
    files.write_all(
        {path: json_form.dumps(saved, indent=None).encode()}, force=True, is_durable=False
    )
