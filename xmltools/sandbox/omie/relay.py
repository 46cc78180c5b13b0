"""A TCP relay in front of the broker, so that a test can cut the line."""

import socket
import socketserver
import threading
from contextlib import suppress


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
        relay, near = self.server, self.request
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
