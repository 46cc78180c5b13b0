"""A private RabbitMQ node on loopback, which leaves nothing behind.

Clients reach it through a TCP relay, so that a test can cut the line.
"""

import base64
import hashlib
import json
import os
import secrets
import shutil
import socket
import socketserver
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Mapping
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, Self

from xmltools.errors import UsageError
from xmltools.omie.connection import amqp
from xmltools.sandbox.omie import scenario

SERVER_USER = "lts"
REQUEST_QUEUES = {"inquiry": "lts-inquiry", "management": "lts-management"}
"""By routing key."""

_START_TIMEOUT = 120
# The shell ends its child when its input closes, which happens even if we are killed.
_SUPERVISOR = '"$@" & child=$!; cat >/dev/null; kill -9 $child; wait $child'
_ADVICE = (
    "the OMIE sandbox needs RabbitMQ on Linux or WSL. Install it with `apt-get install "
    "rabbitmq-server`, or with `micromamba create -c conda-forge -p {} rabbitmq-server`"
)


class NoRabbitMq(UsageError):
    """RabbitMQ is not installed."""


def installation() -> Path:
    """Find RabbitMQ's own scripts. Those on the PATH may switch to a system account."""
    own = Path(sys.prefix, "rabbitmq")
    folders = [own / "lib/rabbitmq/sbin", Path("/usr/lib/rabbitmq/bin")]
    on_path = shutil.which("rabbitmq-server")
    if on_path:
        folders.append(Path(on_path).resolve().parent)
    if os.name == "posix":
        for folder in folders:
            if (folder / "rabbitmq-server").is_file():
                return folder
    raise NoRabbitMq(_ADVICE.format(own))


class Broker:
    """Runs in a `with` block. `server` is a PEM file with the certificate and its key."""

    def __init__(self, ca: Path, server: Path, passwords: Mapping[str, str]) -> None:
        self._ca = ca
        self._server = server
        self._passwords = passwords

    def __enter__(self) -> Self:
        self._scripts = installation()
        with ExitStack() as stack:
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="xmltools-mq-")))
            self.port, mapper_port, node_port = _free_ports(3)
            self._environment = self._configure(folder, mapper_port, node_port)
            log = folder / "output.log"
            self._start(stack, log, "epmd", "-address", "127.0.0.1", "-port", str(mapper_port))
            self._wait_for_port(mapper_port, log)
            self._start(stack, log, str(self._scripts / "rabbitmq-server"))
            self._wait_for_port(self.port, log)
            self._resources = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._resources.close()

    def _configure(self, folder: Path, mapper_port: int, node_port: int) -> dict[str, str]:
        # RabbitMQ's settings cannot quote every path that a user may have chosen.
        shutil.copy(self._ca, folder / "ca.pem")
        shutil.copy(self._server, folder / "server.pem")
        settings = {
            "listeners.tcp": "none",
            "listeners.ssl.1": f"127.0.0.1:{self.port}",
            "ssl_options.cacertfile": folder / "ca.pem",
            "ssl_options.certfile": folder / "server.pem",
            "ssl_options.keyfile": folder / "server.pem",
            "ssl_options.verify": "verify_peer",
            "ssl_options.fail_if_no_peer_cert": "true",
            "definitions.import_backend": "local_filesystem",
            "definitions.local.path": folder / "definitions.json",
        }
        contents = {
            "rabbitmq.conf": "".join(f"{key} = {value}\n" for key, value in settings.items()),
            "definitions.json": json.dumps(_definitions(self._passwords)),
            "plugins": "[].\n",
        }
        for name, text in contents.items():
            (folder / name).write_text(text, encoding="utf-8")
        # conda-forge has Erlang in PREFIX/bin, and the scripts in PREFIX/lib/rabbitmq/sbin.
        parents = self._scripts.parents
        erlang = parents[2] / "bin" if len(parents) > 2 else self._scripts
        return {
            "PATH": f"{erlang}{os.pathsep}{os.environ.get('PATH', os.defpath)}",
            "HOME": str(folder),
            "LANG": "C.UTF-8",
            "ERL_EPMD_ADDRESS": "127.0.0.1",
            "ERL_EPMD_PORT": str(mapper_port),
            "ERL_AFLAGS": "-start_epmd false -kernel inet_dist_use_interface {127,0,0,1}",
            # With this the script becomes the node, so that one process id is all there is.
            "RUNNING_UNDER_SYSTEMD": "true",
            "RABBITMQ_SERVER_ADDITIONAL_ERL_ARGS": "+S 2 +sbwt none +sbwtdcpu none +sbwtdio none",
            "RABBITMQ_NODENAME": "sandbox@localhost",
            "RABBITMQ_DIST_PORT": str(node_port),
            "RABBITMQ_CONF_ENV_FILE": str(folder / "none"),
            "RABBITMQ_CONFIG_FILE": str(folder / "rabbitmq.conf"),
            "RABBITMQ_ADVANCED_CONFIG_FILE": str(folder / "none.config"),
            "RABBITMQ_MNESIA_BASE": str(folder / "data"),
            "RABBITMQ_LOG_BASE": str(folder / "log"),
            "RABBITMQ_ENABLED_PLUGINS_FILE": str(folder / "plugins"),
        }

    def _start(self, stack: ExitStack, log: Path, *command: str) -> None:
        with log.open("ab") as output:
            process = subprocess.Popen(
                ["/bin/sh", "-c", _SUPERVISOR, "sh", *command],
                env=self._environment,
                cwd=log.parent,
                stdin=subprocess.PIPE,
                stdout=output,
                stderr=output,
                # Ctrl-C is for us, so that things stop in order.
                start_new_session=True,
            )
        stack.enter_context(process)

    def _wait_for_port(self, port: int, log: Path) -> None:
        deadline = time.monotonic() + _START_TIMEOUT
        while True:
            with suppress(OSError), socket.create_connection(("127.0.0.1", port), 1):
                return
            output = log.read_text(encoding="utf-8", errors="replace")
            has_failed = any(sign in output for sign in ("BOOT FAILED", "not found", "Crash dump"))
            if has_failed or time.monotonic() > deadline:
                raise UsageError(f"RabbitMQ in {self._scripts} did not start:\n{output[-2000:]}")
            time.sleep(0.1)

    def control(self, *arguments: str) -> bytes:
        """Run `rabbitmqctl` on this node."""
        command = [str(self._scripts / "rabbitmqctl"), *arguments]
        return subprocess.run(
            command, env=self._environment, capture_output=True, check=True
        ).stdout


def _free_ports(count: int) -> list[int]:
    with ExitStack() as stack:
        sockets = [
            stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(count)
        ]
        return [each.getsockname()[1] for each in sockets]


def _definitions(passwords: Mapping[str, str]) -> dict[str, Any]:
    def user(name: str) -> dict[str, Any]:
        salt = secrets.token_bytes(4)
        digest = salt + hashlib.sha256(salt + passwords[name].encode()).digest()
        return {"name": name, "password_hash": base64.b64encode(digest).decode(), "tags": ""}

    def rights(name: str) -> dict[str, str]:
        queue = amqp.QUEUE.format(name)
        patterns = {
            "configure": f"^{queue}$",
            "write": f"^({queue}|{amqp.REQUEST_EXCHANGE})$",
            "read": f"^({queue}|omie.xbid.broadcast.*|amq.rabbitmq.reply-to.*)$",
        }
        if name == SERVER_USER:
            patterns = dict.fromkeys(patterns, ".*")
        return {"user": name, "vhost": scenario.VIRTUAL_HOST, **patterns}

    common = {
        "vhost": scenario.VIRTUAL_HOST,
        "durable": True,
        "auto_delete": False,
        "arguments": {},
    }
    exchanges = (amqp.REQUEST_EXCHANGE, amqp.BROADCAST_EXCHANGE, amqp.AGENT_EXCHANGE)
    return {
        "vhosts": [{"name": scenario.VIRTUAL_HOST}],
        "users": [user(name) for name in passwords],
        "permissions": [rights(name) for name in passwords],
        "exchanges": [
            common | {"name": name.format(scenario.AGENT), "type": "topic"} for name in exchanges
        ],
    }


class Relay(socketserver.ThreadingTCPServer):
    """Passes each connection on to the broker's port."""

    daemon_threads = True

    def __init__(self, target_port: int) -> None:
        super().__init__(("127.0.0.1", 0), _Line)
        self.target_port = target_port
        self.is_down = False
        self.ends: set[socket.socket] = set()

    def cut(self) -> None:
        """Break every connection."""
        _shut(*self.ends.copy())


class _Line(socketserver.BaseRequestHandler):
    server: Relay

    def handle(self) -> None:
        relay = self.server
        near = self.request
        with suppress(OSError), socket.create_connection(("127.0.0.1", relay.target_port)) as far:
            relay.ends.update((near, far))
            if not relay.is_down:
                back = threading.Thread(target=_pump, args=(far, near), daemon=True)
                back.start()
                _pump(near, far)
                back.join()
            relay.ends.difference_update((near, far))


def _pump(source: socket.socket, target: socket.socket) -> None:
    with suppress(OSError):
        target.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        while data := source.recv(2**16):
            target.sendall(data)
    _shut(source, target)


def _shut(*ends: socket.socket) -> None:
    for end in ends:
        with suppress(OSError):
            end.shutdown(socket.SHUT_RDWR)
