"""The desk's own way to upload a file: a command, or a Python function."""

import os
import shlex
import shutil
import subprocess
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

from xmltools import files
from xmltools.errors import UsageError

Via: TypeAlias = str | Sequence[str] | Callable[[Path], files.Source | None]
"""A command as one text or word by word, or a function from a request's path to its answer."""
_LEAST_SECONDS = 10
"""A command that is stopped leaves the outcome unknown, so even `--wait 0` lets it work."""


class NotStarted(UsageError):
    """The uploader did not run, so nothing was sent."""


class UploadFailed(Exception):
    """The uploader ran and failed, so the request may have arrived."""


@dataclass(frozen=True)
class Uploader:
    """`upload` gives the answer, or None if it comes another way."""

    name: str
    upload: Callable[[Path], files.Source | None]


def uploader_for(via: Via, wait: float) -> Uploader:
    """Check the user's `via`. Raises NotStarted if there is no such program."""
    if callable(via):
        return Uploader(getattr(via, "__name__", "a function"), lambda path: _call(via, path))
    words = split_command(via) if isinstance(via, str) else [os.fspath(word) for word in via]
    name = words[0] if words else ""
    program = shutil.which(name)
    if program is None:
        raise NotStarted(f'the uploader "{name}" is not a program that can run; nothing was sent')
    command = [program, *words[1:]]
    seconds = max(wait, _LEAST_SECONDS)
    return Uploader(Path(name).name, lambda path: _run(command, path, seconds))


def split_command(command: str, *, is_windows: bool = os.name == "nt") -> list[str]:
    """Split as the platform's shell would. Windows has only double quotes, and no escapes."""
    lexer = shlex.shlex(command, posix=True)
    lexer.whitespace_split = True
    lexer.commenters = ""
    if is_windows:
        lexer.escape = ""
        lexer.quotes = '"'
    try:
        return list(lexer)
    except ValueError as cause:
        raise UsageError(f"--via cannot be split into words: {str(cause).lower()}") from None


def output_of(request: Path) -> Path:
    """Name the file that a command prints into. Unlike a pipe, it outlives a killed `send`."""
    return request.with_name(f".{request.stem}.output")


def keep_output(request: Path) -> Path | None:
    """Bring into sight what a command printed in place of an answer, if anything."""
    output = output_of(request)
    kept = request.with_name(f"{request.stem}.output.txt")
    if output.exists() and output.stat().st_size and not kept.exists():
        try:
            return output.rename(kept)
        except PermissionError:  # On Windows, while a child of the command has it open.
            return output
    remove_output(request)
    return None


def remove_output(request: Path) -> None:
    """Delete what a command printed. Windows refuses while a child of the command has it open."""
    with suppress(PermissionError):
        output_of(request).unlink(missing_ok=True)


def _call(function: Callable[[Path], files.Source | None], request: Path) -> files.Source | None:
    try:
        return function(request)
    except Exception as cause:
        raise UploadFailed(f"the uploader raised {type(cause).__name__}: {cause}") from cause


def _run(command: list[str], request: Path, seconds: float) -> Path | None:
    output = output_of(request)
    try:
        with output.open("wb") as file:
            process = subprocess.Popen(
                [*command, request.absolute()], stdin=subprocess.DEVNULL, stdout=file
            )
    except OSError as cause:
        output.unlink(missing_ok=True)
        text = f"the uploader {command[0]} cannot start ({cause.strerror}); nothing was sent"
        raise NotStarted(text) from None
    try:
        code = process.wait(seconds)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()
        raise UploadFailed(f"the uploader was stopped after {seconds:g} s (--wait)") from None
    if code:
        raise UploadFailed(f"the uploader ended with exit code {code}")
    return output if output.read_bytes().strip() else None
