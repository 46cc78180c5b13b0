"""Where requests go. No exchange is a default."""

from dataclasses import dataclass
from urllib.parse import urlsplit

from xmltools.errors import UsageError
from xmltools.net import failures
from xmltools.settings.mibgas import MibgasSettings
from xmltools.wording import quoted

_ROUTER = "/jsiom/webServices/SIOMServiceRouter"


@dataclass(frozen=True)
class Environment:
    """One of MIBGAS's systems, or the sandbox."""

    name: str
    url: str | None


PREPROD = Environment("preprod", f"https://www.preprod.market.mibgas.es{_ROUTER}")
PRODUCTION = Environment("production", f"https://www.market.mibgas.es{_ROUTER}")
SANDBOX = Environment("sandbox", None)
"""Its address is in the settings that the sandbox writes."""
BY_NAME = {each.name: each for each in (SANDBOX, PREPROD, PRODUCTION)}


def host_of(url: str) -> str:
    """The host and the port. Raises for anything but an HTTPS address."""
    try:
        parts = urlsplit(url)
        if parts.scheme == "https" and parts.hostname and not parts.username:
            return f"{parts.hostname.rstrip('.')}:{parts.port or 443}"
    except ValueError:
        pass
    raise UsageError(f"{quoted(url.rpartition('@')[2])} is not an https:// address without a login")


def is_loopback(url: str) -> bool:
    """Whether the address is on this machine."""
    return failures.is_loopback(urlsplit(url).hostname or "")


@dataclass(frozen=True)
class Target:
    """The address that a client talks to."""

    url: str
    is_exact: bool
    """Whether the user gave the address, so that no WSDL may change its path."""
    environment: Environment | None

    @property
    def home(self) -> str:
        """What journals and sync folders belong to. An emergency address shares its main one's."""
        known = [
            each for each in (PREPROD, PRODUCTION) if host_of(each.url or "") == host_of(self.url)
        ]
        if url := next(
            (each.url for each in (*known, self.environment) if each and each.url), None
        ):
            return f"https://{host_of(url)}"
        port = host_of(self.url).rpartition(":")[2]
        return (
            f"https://localhost:{port}" if is_loopback(self.url) else f"https://{host_of(self.url)}"
        )

    @property
    def is_production(self) -> bool:
        """An address that we do not know counts as production."""
        return not is_loopback(self.home) and host_of(self.home) != host_of(PREPROD.url or "")


def target(where: Environment | str | None, settings: MibgasSettings) -> Target | None:
    """The target that the caller and the settings name. None leaves it to the official WSDL."""
    where = BY_NAME.get(where, where) if isinstance(where, str) else where
    if isinstance(where, str):
        return Target(where, True, None)
    environment = where or BY_NAME.get(settings.env or "")
    # An address in the settings belongs to the environment that they name.
    own = settings.url if where is None or where.name == settings.env else None
    if environment is SANDBOX and not (own and is_loopback(own)):
        raise UsageError(
            "the settings lead to no sandbox; run `xmltools sandbox mibgas --dir DIR`, "
            "and give --config DIR/xmltools.toml"
        )
    if url := own or (environment.url if environment else None):
        return Target(url, bool(own), environment)
    if settings.wsdl is None:
        raise UsageError("name the environment: --env sandbox, preprod or production, or --url")
    return None
