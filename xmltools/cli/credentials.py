"""The options, and the password, that every command for an exchange needs."""

import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from xmltools.cli import usage
from xmltools.cli.usage import Heading
from xmltools.errors import UsageError, WrongPassword
from xmltools.net.identity import Identity
from xmltools.settings.section import Connection

_PASSWORD = "XMLTOOLS_CERT_PASSWORD"
_FILES = {
    "cert": "Your certificate with its key, in PKCS#12 or PEM.",
    "key": "The PEM key, if it is in a separate file.",
    "ca": "Trust only this authority for the server's certificate.",
}


def options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add `--cert`, `--key`, `--ca` and `--timeout`."""
    command = usage.option(
        "--timeout",
        type=click.FloatRange(min=0, min_open=True),
        envvar="XMLTOOLS_TIMEOUT",
        metavar="SECONDS",
        under=Heading.CONNECTION,
        help="How long to wait for an answer. [default: 60]",
    )(command)
    for name, text in reversed(_FILES.items()):
        path = click.Path(path_type=Path, dir_okay=False)
        option = usage.option(
            f"--{name}",
            type=path,
            envvar=f"XMLTOOLS_{name.upper()}",
            under=Heading.CONNECTION,
            help=text,
        )
        command = option(command)
    return command


def identity(connection: Connection) -> Identity:
    """Load the certificate, with the password in a variable or from a prompt.

    An option would show the password to other users.
    """
    if connection.cert is None:
        raise UsageError("name your certificate with --cert")
    password = os.environ.get(_PASSWORD)
    try:
        return Identity.load(connection.cert, password, key=connection.key)
    except WrongPassword as wrong:
        if password:
            raise
        if not (sys.stdin and sys.stdin.isatty()):
            raise WrongPassword(f"{wrong}; put it in the variable {_PASSWORD}") from None
    password = click.prompt(f"Password for {connection.cert}", hide_input=True, err=True)
    return Identity.load(connection.cert, password, key=connection.key)
