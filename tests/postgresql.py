"""A private PostgreSQL on loopback. As a script, it exits with 0 if the programs are installed."""

import os
import secrets
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import psycopg

USER = "tester"
START_SECONDS = 60
SETTINGS = {"listen_addresses": "127.0.0.1", "unix_socket_directories": "", "fsync": "off"}


def installation():
    """Find the folder of the server's programs: Debian's, on the PATH, or conda-forge's."""
    folders = sorted(Path("/usr/lib/postgresql").glob("*/bin"), reverse=True)
    if on_path := shutil.which("initdb"):
        folders.append(Path(on_path).resolve().parent)
    folders.append(Path(sys.prefix, "postgresql", "bin").resolve())
    return next((folder for folder in folders if (folder / "postgres").is_file()), None)


class Server:
    def __init__(self, port, password):
        self.port = port
        self.password = password

    def url(self, database, scheme="postgresql+psycopg"):
        return f"{scheme}://{USER}:{self.password}@127.0.0.1:{self.port}/{database}"

    def execute(self, statement):
        with psycopg.connect(self.url("postgres", "postgresql"), autocommit=True) as connection:
            connection.execute(statement)

    @contextmanager
    def empty_database(self):
        """Yield the URL of a new database, and drop it afterwards."""
        name = f"test_{secrets.token_hex(6)}"
        self.execute(f"CREATE DATABASE {name}")
        try:
            yield self.url(name)
        finally:
            self.execute(f"DROP DATABASE {name} WITH (FORCE)")


@contextmanager
def running(programs):
    """Start a server with a new cluster and a new password, and remove both afterwards."""
    # Not under pytest's folder, which only its owner may enter.
    with tempfile.TemporaryDirectory(prefix="xmltools-postgresql-") as name:
        folder = Path(name)
        server = Server(_free_port(), secrets.token_hex(16))
        (folder / "password").write_text(server.password)
        options = {"cwd": folder, "env": {"PATH": os.defpath, "LC_ALL": "C"}}
        if os.geteuid() == 0:
            options |= _hand_to_nobody(folder)
        create = [programs / "initdb", "--pgdata=data", f"--username={USER}", "--pwfile=password"]
        create += ["--auth=scram-sha-256", "--encoding=UTF8", "--no-sync"]
        start = [programs / "postgres", "-D", "data", "-p", str(server.port)]
        start += [f"--{setting}={value}" for setting, value in SETTINGS.items()]
        log = folder / "log"
        with log.open("wb") as output:
            options |= {"stdout": output, "stderr": output}
            if subprocess.run(create, **options).returncode:
                raise RuntimeError(f"initdb failed:\n{log.read_text()}")
            with subprocess.Popen(start, **options) as process:
                try:
                    _wait_until_ready(process, log)
                    yield server
                finally:
                    # The fast shutdown, which does not wait for clients.
                    process.send_signal(signal.SIGINT)


def _free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def _hand_to_nobody(folder):
    """Return the options that run a program as nobody, since PostgreSQL refuses to run as root."""
    import pwd

    nobody = pwd.getpwnam("nobody")
    for path in (folder, *folder.iterdir()):
        os.chown(path, nobody.pw_uid, nobody.pw_gid)
    return {"user": nobody.pw_uid, "group": nobody.pw_gid, "extra_groups": []}


def _wait_until_ready(process, log):
    """Watch the log, not the port: another process may have taken the port in the meantime."""
    deadline = time.monotonic() + START_SECONDS
    while "ready to accept connections" not in log.read_text():
        if process.poll() is not None or time.monotonic() > deadline:
            raise RuntimeError(f"PostgreSQL did not start:\n{log.read_text()}")
        time.sleep(0.05)


if __name__ == "__main__":
    sys.exit(installation() is None)
