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
    """Give the host and the port. Anything but an HTTPS address raises UsageError."""
    try:
        parts = urlsplit(url)
        if parts.scheme == "https" and parts.hostname and not parts.username:
            return f"{parts.hostname.rstrip('.')}:{parts.port or 443}"
    except ValueError:
        pass
    without_login = url.rpartition("@")[2]
    raise UsageError(f"{quoted(without_login)} is not an https:// address without a login")


def is_local_url(url: str) -> bool:
    """Tell whether the address is on this machine."""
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
        host = host_of(self.url)
        for known in (PREPROD, PRODUCTION):
            if known.url and host_of(known.url) == host:
                return f"https://{host}"
        if self.environment and self.environment.url:
            return f"https://{host_of(self.environment.url)}"
        if is_local_url(self.url):
            port = host.rpartition(":")[2]
            return f"https://localhost:{port}"
        return f"https://{host}"

    @property
    def is_production(self) -> bool:
        """An address that we do not know counts as production."""
        return not is_local_url(self.home) and host_of(self.home) != host_of(PREPROD.url or "")


def target(where: Environment | str | None, settings: MibgasSettings) -> Target | None:
    """Find the target that the caller and the settings name. None leaves it to the WSDL."""
    if isinstance(where, str):
        if where not in BY_NAME:
            return Target(where, is_exact=True, environment=None)
        where = BY_NAME[where]
    environment = where or BY_NAME.get(settings.env or "")
    # An address in the settings belongs to the environment that they name.
    own_url = settings.url if where is None or where.name == settings.env else None
    if environment is SANDBOX and not (own_url and is_local_url(own_url)):
        raise UsageError(
            "the settings lead to no sandbox; run `xmltools sandbox mibgas --dir DIR`, "
            "and give --config DIR/xmltools.toml"
        )
    if own_url:
        return Target(own_url, is_exact=True, environment=environment)
    if environment and environment.url:
        return Target(environment.url, is_exact=False, environment=environment)
    if settings.wsdl is None:
        raise UsageError("name the environment: --env sandbox, preprod or production, or --url")
    return None
