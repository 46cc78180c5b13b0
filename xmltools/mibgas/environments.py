"""Where requests go. No exchange is a default."""

from dataclasses import dataclass
from ipaddress import ip_address
from urllib.parse import urlsplit

from xmltools.errors import UsageError
from xmltools.findings import quoted
from xmltools.settings.mibgas import MibgasSettings

_ROUTER = "/jsiom/webServices/SIOMServiceRouter"


@dataclass(frozen=True)
class Environment:
    name: str
    url: str | None


PREPROD = Environment("preprod", f"https://www.preprod.market.mibgas.es{_ROUTER}")
PRODUCTION = Environment("production", f"https://www.market.mibgas.es{_ROUTER}")
SANDBOX = Environment("sandbox", None)
"""Its address is in the settings that the sandbox writes."""
BY_NAME = {each.name: each for each in (SANDBOX, PREPROD, PRODUCTION)}


def host_of(url: str) -> str:
    """With the port. Raises for anything but an HTTPS address."""
    try:
        parts = urlsplit(url)
        if parts.scheme == "https" and parts.hostname and not parts.username:
            return f"{parts.hostname.rstrip('.')}:{parts.port or 443}"
    except ValueError:
        pass
    raise UsageError(f"{quoted(url.rpartition('@')[2])} is not an https:// address without a login")


def is_loopback(url: str) -> bool:
    host = urlsplit(url).hostname or ""
    try:
        return host == "localhost" or ip_address(host).is_loopback
    except ValueError:
        return False


def is_rehearsal(url: str) -> bool:
    """Any other address may be the production system, or its stand-in for emergencies."""
    return is_loopback(url) or host_of(url) == host_of(PREPROD.url or "")


def address(where: Environment | str | None, settings: MibgasSettings) -> tuple[str | None, bool]:
    """The address, and whether it is meant to the letter. None leaves it to the WSDL."""
    where = BY_NAME.get(where, where) if isinstance(where, str) else where
    if isinstance(where, str):
        return where, True
    environment = where or BY_NAME.get(settings.env or "")
    # An address in the settings belongs to the environment that they name.
    own = settings.url if where is None or where.name == settings.env else None
    if environment is SANDBOX and not (own and is_loopback(own)):
        raise UsageError(
            "the settings lead to no sandbox; run `xmltools sandbox mibgas --dir DIR`, "
            "and give --config DIR/xmltools.toml"
        )
    if own is None and environment is None and settings.wsdl is None:
        raise UsageError("name the environment: --env sandbox, preprod or production, or --url")
    return (own, True) if own else (environment.url if environment else None, False)
