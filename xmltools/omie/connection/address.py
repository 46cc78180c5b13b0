"""Which exchange is meant. There is no default, and a sandbox must be on this machine."""

from collections.abc import Mapping
from typing import Any
from urllib.parse import urlsplit

from xmltools.errors import UsageError
from xmltools.net.failures import is_loopback
from xmltools.omie.messages.dialect import check_names
from xmltools.settings import Settings, given_settings
from xmltools.settings.omie import OmieSettings as OmieSettings
from xmltools.settings.section import ENVIRONMENTS
from xmltools.wording import choices, listed, quoted

_NEEDED = ("url", "host", "virtual_host", "app_id")


def resolve(
    target: str | OmieSettings | Settings,
    settings: Settings | None,
    changes: Mapping[str, Any] | None = None,
) -> Settings:
    """The settings whose `[omie]` table leads to the target."""
    settings = given_settings(settings or (target if isinstance(target, Settings) else None))
    if isinstance(target, str):
        table = _table_for(target, settings.omie)
    elif isinstance(target, Settings | OmieSettings):
        table = target.omie if isinstance(target, Settings) else target
    else:
        raise UsageError(f"expected an environment or settings, not {type(target).__name__}")
    table = table.replace(**changes or {})
    if missing := [name for name in _NEEDED if not getattr(table, name)]:
        raise UsageError(
            f"the connection lacks {listed(missing, 'and')}, which OMIE gives you; "
            "use the options of those names, or the [omie] table"
        )
    hosts = (login_host(table), str(table.host))
    if table.env == "sandbox" and not all(map(is_loopback, hosts)):
        raise UsageError(f"a sandbox is on this machine, but [omie] names {listed(hosts, 'and')}")
    if table.names:
        check_names(table.names)
    return settings.replace(omie=table)


def _table_for(environment: str, table: OmieSettings) -> OmieSettings:
    if environment not in ENVIRONMENTS:
        advice = choices(environment, ENVIRONMENTS)
        raise UsageError(f"{quoted(environment)} is not an environment; {advice}")
    if table.env != environment:
        advice = (
            "give the xmltools.toml that `xmltools sandbox omie` wrote, with --config"
            if environment == "sandbox"
            else "OMIE does not publish its addresses, so put yours in that table"
        )
        raise UsageError(f'no [omie] table says env = "{environment}"; {advice}')
    return table


def login_host(table: OmieSettings) -> str:
    """The host of the login address, which must be plain HTTPS."""
    url = str(table.url)
    try:
        parts = urlsplit(url)
        is_plain = url.isascii() and url.isprintable() and " " not in url and not parts.fragment
        if parts.scheme == "https" and parts.hostname and parts.port != 0 and is_plain:
            return parts.hostname
    except ValueError:
        pass
    raise UsageError(f"the login url {quoted(url)} is not an address that starts with https://")
