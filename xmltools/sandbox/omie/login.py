"""The HTTPS login, which trades a client certificate for the broker's credentials."""

import base64
import json
from collections.abc import Mapping
from pathlib import Path

from xmltools.sandbox.https import Answer, Incoming, Server
from xmltools.sandbox.omie import scenario

PATH = "/login/"


class LoginService(Server):
    def __init__(self, ca: Path, server: Path, passwords: Mapping[str, str]) -> None:
        self.passwords = passwords
        self.logins = 0
        super().__init__(0, server, ca, self._log_in)

    def _log_in(self, incoming: Incoming) -> Answer:
        app_id = base64.urlsafe_b64encode(scenario.APP_ID.encode()).decode().rstrip("=")
        if incoming.path != PATH + app_id:
            return _refusal("The application id is not known")
        if (name := incoming.name) not in scenario.USERS:
            return _refusal("The certificate is not known")
        self.logins += 1
        password = self.passwords[name]
        return _json(
            200, {"agentID": scenario.AGENT, "userRabbit": name, "passwordRabbit": password}
        )


def _refusal(reason: str) -> Answer:
    return _json(403, {"status": "FORBIDDEN", "message": "Access denied", "errors": [reason]})


def _json(status: int, content: object) -> Answer:
    return Answer(status, json.dumps(content).encode(), {"Content-Type": "application/json"})
