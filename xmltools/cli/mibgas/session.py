"""What the MIBGAS commands share: the client, and how tables and progress are shown."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from xmltools.cli import credentials, options
from xmltools.cli.progress import Bar
from xmltools.settings import Settings
from xmltools.wording import printable

if TYPE_CHECKING:
    from xmltools.mibgas.client import Client
    from xmltools.mibgas.downloads.saving import Progress


class Session:
    """Nothing is loaded until a command needs it, so `--help` asks for no certificate."""

    def __init__(
        self, context: click.Context, env: str | None, url: str | None, given: dict[str, Any]
    ) -> None:
        self._context, self._env, self._url = context, env, url
        self._given = {name: value for name, value in given.items() if value is not None}
        self.options: dict[str, Any] = {}

    @cached_property
    def settings(self) -> Settings:
        """The settings file, overridden by the options."""
        settings = options.load_settings(self.options)
        return settings.replace(mibgas=settings.mibgas.replace(**self._given))

    def target(self) -> tuple[str | None, Settings]:
        """The environment or address to talk to, with the settings that lead there."""
        from xmltools.mibgas.soap import environments

        source, typed = self._context.get_parameter_source, click.core.ParameterSource.COMMANDLINE
        env, url, own = self._env, self._url, self.settings.mibgas
        if env and url and (source("env") is typed) != (source("url") is typed):
            # What is typed wins over a variable, which may be meant for another system.
            env, url = (env, None) if source("env") is typed else (None, url)
        own = own.replace(env=env, url=url) if env and url else own
        environments.target(env or url, own)
        return env or url, self.settings.replace(mibgas=own)

    @cached_property
    def client(self) -> "Client":
        """The client, which is closed when the command ends."""
        from xmltools.mibgas.client import Client  # zeep is slow to import

        where, settings = self.target()
        client = Client(where, credentials.identity(settings.mibgas), settings=settings)
        return self._context.with_resource(client)


def print_path(path: Path) -> None:
    """Print the path of a file that was saved."""
    click.echo(printable(str(path)))


@contextmanager
def progress(on_file: Callable[[Path], None] = print_path) -> Iterator["Progress"]:
    """Report each new file when it is saved, with a progress bar on a terminal."""
    with Bar("fetching") as bar:

        def step(done: int, total: int, path: Path | None) -> None:
            bar.update(done, total)
            if path:
                with bar.hidden():
                    on_file(path)

        yield step
