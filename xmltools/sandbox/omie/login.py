"""The HTTPS login, which gives the broker's credentials for a client certificate."""

import base64
from collections.abc import Mapping
from pathlib import Path

from xmltools.omie.messages import wire
from xmltools.sandbox.https import Answer, Incoming, Server
from xmltools.sandbox.omie import scenario

PATH = "/login/"


class LoginService(Server):
    """`logins` counts those that succeeded."""

    def __init__(self, ca: Path, server: Path, passwords: Mapping[str, str]) -> None:
        self.passwords = passwords
        self.logins = 0
        self.codec = wire.Codec()
        super().__init__(0, server, ca, self._log_in)

    def _log_in(self, incoming: Incoming) -> Answer:
        app_id = base64.urlsafe_b64encode(scenario.APP_ID.encode()).decode().rstrip("=")
        if incoming.path != PATH + app_id:
            return self._refusal("The application id is not known")
        if (name := incoming.name) not in scenario.USERS:
            return self._refusal("The certificate is not known")
        self.logins += 1
        password = self.passwords[name]
        return self._json(
            200, {"agentID": scenario.AGENT, "userRabbit": name, "passwordRabbit": password}
        )

    def _refusal(self, reason: str) -> Answer:
        content = {"status": "FORBIDDEN", "message": "Access denied", "errors": [reason]}
        return self._json(403, content)

    def _json(self, status: int, content: object) -> Answer:
        body = self.codec.encode(content).encode()
        return Answer(status, body, {"Content-Type": "application/json"})
