"""The table `[omie]`."""

from typing import Literal

from pydantic import Field

from xmltools.settings.section import Connection, ConnectionOptions

MAX_MESSAGE_SIZE = 64 * 2**20


class OmieSettings(Connection):
    """`url` is the login address, up to where the application id is appended."""

    app_id: str | None = None
    host: str | None = None
    port: int = Field(default=5671, ge=1, le=65535)
    virtual_host: str | None = None
    login_method: Literal["GET", "POST"] = "GET"
    heartbeat: int = Field(default=10, ge=1, le=600)
    """In seconds. pika looks for silence every `heartbeat` + 5, and may need two looks."""
    prefetch: int = Field(default=400, ge=1, le=10_000)
    max_message_size: int = Field(default=MAX_MESSAGE_SIZE, ge=1)
    """In bytes, both as received and once unpacked."""
    max_backlog: int = Field(default=10_000, ge=1)
    """How many broadcasts may wait for a slow reader, or for a book's refresh."""
    price_band: bool = True
    """Whether the agent's price limits are checked, around the contract's reference price."""
    expiration: float = Field(default=10, ge=0, le=86_400)
    """The seconds, at most `timeout`, that an order may wait in OMIE's queue. 0 sets no limit."""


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
