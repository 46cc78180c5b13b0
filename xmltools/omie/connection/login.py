"""The login: which exchange is meant, and the HTTPS call that gives the broker's credentials.

No exchange is a default, and a sandbox must be on this machine.
"""

import base64
import ssl
from collections.abc import Mapping
from contextlib import closing, suppress
from urllib.parse import urlsplit

from xmltools import errors
from xmltools.errors import UsageError
from xmltools.net.failures import is_loopback
from xmltools.net.https import HttpsSession
from xmltools.net.trace import Trace
from xmltools.omie.messages import dialect, wire
from xmltools.omie.messages.account import Login, LoginRefusal
from xmltools.settings import Settings, given_settings
from xmltools.settings.omie import OmieSettings
from xmltools.settings.section import ENVIRONMENTS
from xmltools.wording import choices, listed, printable, quoted

_NEEDED = ("url", "host", "virtual_host", "app_id")
_MAX_SIZE = 2**20


def settings_for(
    environment: str, settings: Settings | None, options: Mapping[str, object]
) -> Settings:
    """Apply the options to the `[omie]` table, and check that it leads to the environment."""
    settings = given_settings(settings)
    _check_environment(environment, settings.omie)
    table = settings.omie.replace(**options)
    missing = [name for name in _NEEDED if not getattr(table, name)]
    if missing:
        raise UsageError(
            f"the connection lacks {listed(missing, 'and')}, which OMIE gives you; "
            "use the options of those names, or the [omie] table"
        )
    hosts = (_login_host(table), str(table.host))
    if table.env == "sandbox" and not all(is_loopback(host) for host in hosts):
        raise UsageError(f"a sandbox is on this machine, but [omie] names {listed(hosts, 'and')}")
    if table.names:
        dialect.check_names(table.names)
    return settings.replace(omie=table)


def _check_environment(environment: str, table: OmieSettings) -> None:
    if not isinstance(environment, str):
        raise UsageError(
            f"the environment is {listed(ENVIRONMENTS)}, not {type(environment).__name__}; "
            "give the settings as settings="
        )
    if environment not in ENVIRONMENTS:
        advice = choices(environment, ENVIRONMENTS)
        raise UsageError(f"{quoted(environment)} is not an environment; {advice}")
    if table.env != environment:
        if environment == "sandbox":
            advice = "give the xmltools.toml that `xmltools sandbox omie` wrote, with --config"
        else:
            advice = "OMIE does not publish its addresses, so put yours in that table"
        raise UsageError(f'no [omie] table says env = "{environment}"; {advice}')


def _login_host(table: OmieSettings) -> str:
    """Return the host of the login address, which must be plain HTTPS."""
    url = str(table.url)
    try:
        parts = urlsplit(url)
        is_plain = url.isascii() and url.isprintable() and " " not in url and not parts.fragment
        if parts.scheme == "https" and parts.hostname and parts.port != 0 and is_plain:
            return parts.hostname
    except ValueError:
        pass
    raise UsageError(f"the login url {quoted(url)} is not an address that starts with https://")


def log_in(table: OmieSettings, context: ssl.SSLContext, trace: Trace) -> Login:
    """Log in once. The reply holds a password, so no part of it may reach an error."""
    server = f"the login at {_login_host(table)}"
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
    status = reply.status or 0
    if status == 200:
        with suppress(errors.InvalidMessage):
            login = wire.Codec(table.names, _MAX_SIZE).decode("Login", reply.body)
            if isinstance(login, Login):
                return login
    reason = _refusal_reason(reply.body, table)
    if reason:
        raise errors.ExchangeError(f"OMIE refused the login: {reason}", "FORBIDDEN")
    if status in (401, 403):
        raise errors.CertificateRefused(f"{server} refused your certificate ({status})")
    what = "a redirect, which is not followed" if status // 100 == 3 else "no credentials"
    failure = errors.HttpError(f"{server} answered {status} with {what}", status)
    if status == 404:
        # Here it means a wrong `url`, and not a slow answer as at MIBGAS.
        failure.retryable = False
    raise trace.unreadable(reply, failure)


def _url(table: OmieSettings) -> str:
    url = str(table.url)
    if not url.endswith(("/", "=")):
        url += "/"
    app_id = base64.urlsafe_b64encode(str(table.app_id).encode())
    return url + app_id.decode().rstrip("=")


def _refusal_reason(body: bytes, table: OmieSettings) -> str | None:
    try:
        data = dialect.with_our_names(LoginRefusal, wire.parse("", body, _MAX_SIZE), table.names)
        refusal = LoginRefusal.model_validate(data)
    except ValueError:
        return None
    if refusal.status != "FORBIDDEN":
        return None
    details = refusal.errors if isinstance(refusal.errors, list) else [refusal.errors]
    parts = [refusal.text or refusal.status, *details]
    return printable("; ".join(str(part) for part in parts if part)[:500])
