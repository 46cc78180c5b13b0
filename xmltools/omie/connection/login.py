"""The login: which exchange is meant, and the HTTPS call that gives the broker's credentials.

No exchange is a default, and a sandbox must be on this machine.
"""

import base64
import ssl
from collections.abc import Mapping
from contextlib import closing, suppress
from typing import Any
from urllib.parse import urlsplit

from xmltools import errors
from xmltools.errors import UsageError
from xmltools.net.failures import is_loopback
from xmltools.net.https import HttpsSession
from xmltools.net.trace import Trace
from xmltools.omie.messages import dialect, wire
from xmltools.omie.messages.account import Login, LoginRefusal
from xmltools.omie.messages.dialect import check_names
from xmltools.settings import Settings, given_settings
from xmltools.settings.omie import OmieSettings as OmieSettings
from xmltools.settings.section import ENVIRONMENTS
from xmltools.wording import choices, listed, printable, quoted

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


_MAX_SIZE = 2**20


def log_in(table: OmieSettings, context: ssl.SSLContext, trace: Trace) -> Login:
    """One attempt. The reply holds a password, so no part of it may reach an error."""
    server = f"the login at {login_host(table)}"
    with closing(HttpsSession(table, context, trace)) as https:
        reply = https.send(
            table.login_method,
            _url(table),
            {"Accept": "application/json"},
            name="Login",
            server=server,
            max_size=_MAX_SIZE,
            is_secret=True,
        )
    if (status := reply.status or 0) == 200:
        with suppress(errors.InvalidMessage):
            login = wire.decode("Login", reply.body, max_size=_MAX_SIZE, names=table.names)
            if isinstance(login, Login):
                return login
    if reason := _refusal(reply.body, table):
        raise errors.ExchangeError(f"OMIE refused the login: {reason}", "FORBIDDEN")
    if status in (401, 403):
        raise errors.CertificateRefused(f"{server} refused your certificate ({status})")
    what = "a redirect, which is not followed" if status // 100 == 3 else "no credentials"
    failure = errors.HttpError(f"{server} answered {status} with {what}", status)
    # Here 404 means a wrong `url`, and not a slow answer as at MIBGAS.
    failure.retryable &= status != 404
    raise trace.unreadable(reply, failure)


def _url(table: OmieSettings) -> str:
    url, app_id = str(table.url), base64.urlsafe_b64encode(str(table.app_id).encode())
    return f"{url}{'' if url.endswith(('/', '=')) else '/'}{app_id.decode().rstrip('=')}"


def _refusal(body: bytes, table: OmieSettings) -> str | None:
    with suppress(ValueError):
        data = dialect.with_our_names(LoginRefusal, wire.parse("", body, _MAX_SIZE), table.names)
        if (refusal := LoginRefusal.model_validate(data)).status == "FORBIDDEN":
            details = refusal.errors if isinstance(refusal.errors, list) else [refusal.errors]
            parts = filter(None, [refusal.text or refusal.status, *details])
            return printable("; ".join(map(str, parts))[:500])
    return None
