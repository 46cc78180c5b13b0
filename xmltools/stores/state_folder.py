"""Where the journals and the trade history are kept, and who may read them.

The default folder is its owner's alone. One that the user chose is left as they set it up, since
colleagues may share it.
"""

import logging
import stat
from contextlib import suppress
from pathlib import Path

import platformdirs

_log = logging.getLogger(__name__)

_OTHER_USERS = stat.S_IRWXG | stat.S_IRWXO


def state_folder(chosen: Path | None) -> Path:
    """Give the `state` of the settings, or else the default folder."""
    return chosen or platformdirs.user_state_path("xmltools", appauthor=False)


def keep_private(folder: Path, *, create: bool = True) -> None:
    """If this is the default folder, close it and its files to other users.

    SQLite gives its side files the mode of their database. This never raises, since it must not
    hold up a cancel.
    """
    if folder != state_folder(None):
        return
    if create:
        # Whoever then writes in the folder reports the cause.
        with suppress(OSError):
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    try:
        if folder.is_dir():
            _close_to_others(folder)
            for path in folder.iterdir():
                # A link may lead to a file that is shared on purpose.
                if not path.is_symlink():
                    _close_to_others(path)
    except OSError as cause:
        _log.warning("other users may be able to read %s: %s", cause.filename, cause.strerror)


def _close_to_others(path: Path) -> None:
    # Another process may have just removed it.
    with suppress(FileNotFoundError):
        mode = stat.S_IMODE(path.stat().st_mode)
        if mode & _OTHER_USERS:
            path.chmod(mode & ~_OTHER_USERS)
