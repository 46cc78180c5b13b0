"""Who runs the program, for the records of a person's decisions."""

import getpass


def login_name() -> str | None:
    """Give the user's name. In a container there may be none."""
    try:
        return getpass.getuser()
    except (OSError, KeyError, ImportError):
        return None
