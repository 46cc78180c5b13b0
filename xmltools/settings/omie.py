"""The table `[omie]`."""

from typing import Literal

from pydantic import Field

from xmltools.settings.section import Connection, ConnectionOptions, EnvironmentName

MAX_MESSAGE_SIZE = 64 * 2**20


class OmieSettings(Connection):
    """How to reach OMIE.

    OMIE gives you `url`, `host`, `virtual_host` and `app_id`. Without this table, give them as
    options, with `--cert`. Only the login uses HTTPS: the broker is reached directly, with no
    proxy.

    ```toml
    [omie]
    env = "preprod"
    url = "https://login.example/path/"
    host = "broker.example"
    virtual_host = "example"
    app_id = "YOUR-APP"
    cert = "trader.p12"
    ```
    """

    env: EnvironmentName | None = None
    """The environment that this table describes. `--env`, if given, must say the same."""
    url: str | None = None
    """The login address. The encoded application id is appended to it."""
    app_id: str | None = None
    """Your application id."""
    host: str | None = None
    """The broker's host."""
    port: int = Field(default=5671, ge=1, le=65535)
    """The broker's port."""
    virtual_host: str | None = None
    """The broker's virtual host."""
    login_method: Literal["GET", "POST"] = "GET"
    """The HTTP method of the login. Set `POST` if the login answers 405."""
    heartbeat: int = Field(default=10, ge=1, le=600)
    """The seconds between heartbeats. A connection that falls silent is noticed within twice
    (`heartbeat` + 5) seconds.
    """
    prefetch: int = Field(default=400, ge=1, le=10_000)
    """How many messages the broker may send before they are acknowledged."""
    max_message_size: int = Field(default=MAX_MESSAGE_SIZE, ge=1)
    """The most bytes of a message, both as received and once unpacked. The default is 64 MiB."""
    max_backlog: int = Field(default=10_000, ge=1)
    """How many broadcasts may wait for a slow reader, or for a book's refresh."""
    price_band: bool = True
    """Whether the agent's price limits are checked, around the contract's reference price. `false`
    leaves that to OMIE, and saves asking for each reference price. Limits that cannot be read are
    then only a warning.
    """
    expiration: float = Field(default=10, ge=0, le=86_400)
    """The seconds that an order may wait in OMIE's queue, and never more than `timeout`. 0 sets no
    limit. A cancel never expires.
    """


class OmieOptions(ConnectionOptions, total=False):
    """The keys of `[omie]`, as keywords."""

    app_id: str | None
    host: str | None
    port: int
    virtual_host: str | None
    login_method: Literal["GET", "POST"]
    heartbeat: int
    prefetch: int
    max_message_size: int
    max_backlog: int
    price_band: bool
    expiration: float
