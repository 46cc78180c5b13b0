"""The HTTPS call that gives the broker's credentials for the user's certificate."""

import base64
import ssl
from contextlib import closing, suppress

from xmltools import errors
from xmltools.net.https import HttpsSession
from xmltools.net.trace import Trace
from xmltools.omie.connection import address
from xmltools.omie.messages import dialect, wire
from xmltools.omie.messages.account import Login, LoginRefusal
from xmltools.settings.omie import OmieSettings
from xmltools.wording import printable

_MAX_SIZE = 2**20


def log_in(table: OmieSettings, context: ssl.SSLContext, trace: Trace) -> Login:
    """One attempt. The reply holds a password, so no part of it may reach an error."""
    server = f"the login at {address.login_host(table)}"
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
