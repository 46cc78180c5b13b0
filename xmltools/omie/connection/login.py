"""The HTTPS call that trades the user's certificate for the broker's credentials."""

import base64
import ssl
import urllib.request
from contextlib import suppress
from http.client import HTTPException
from typing import cast

from xmltools import errors
from xmltools.omie.connection import address
from xmltools.omie.messages import wire
from xmltools.omie.messages.account import Login, LoginRefusal
from xmltools.sending.network import is_loopback, unreachable
from xmltools.settings.omie import OmieSettings
from xmltools.wording import printable

_MAX_SIZE = 2**20


def log_in(table: OmieSettings, context: ssl.SSLContext) -> Login:
    host = address.login_host(table)
    # With these handlers alone no redirect is followed, and `context` is all that is trusted.
    opener = urllib.request.OpenerDirector()
    opener.add_handler(urllib.request.ProxyHandler({} if is_loopback(host) else None))
    opener.add_handler(urllib.request.HTTPSHandler(context=context))
    request = urllib.request.Request(
        _url(table), headers={"Accept": "application/json"}, method=table.login_method
    )
    try:
        with opener.open(request, timeout=table.timeout) as response:
            status, body = response.status, response.read(_MAX_SIZE + 1)
    except (OSError, HTTPException, UnicodeError) as cause:
        raise unreachable(f"the login at {host}", cause) from None
    if status == 200:
        # The body holds a password, so no part of it may reach an error.
        with suppress(errors.InvalidMessage):
            return cast(Login, wire.decode("Login", body, max_size=_MAX_SIZE))
    if reason := _refusal(body):
        raise errors.ExchangeError(f"OMIE refused the login: {reason}", "FORBIDDEN")
    if status in (401, 403):
        raise errors.CertificateRefused(f"the login at {host} refused your certificate ({status})")
    what = "a redirect, which is not followed" if status // 100 == 3 else "no credentials"
    raise errors.HttpError(f"the login at {host} answered {status} with {what}", status)


def _url(table: OmieSettings) -> str:
    url, app_id = str(table.url), base64.urlsafe_b64encode(str(table.app_id).encode())
    return f"{url}{'' if url.endswith(('/', '=')) else '/'}{app_id.decode().rstrip('=')}"


def _refusal(body: bytes) -> str | None:
    with suppress(ValueError):
        refusal = LoginRefusal.model_validate(wire.parse("Login", body, _MAX_SIZE))
        if refusal.status == "FORBIDDEN":
            details = refusal.errors if isinstance(refusal.errors, list) else [refusal.errors]
            parts = filter(None, [refusal.text or refusal.status, *details])
            return printable("; ".join(map(str, parts))[:500])
    return None
