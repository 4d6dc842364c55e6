"""One PostgreSQL server, from the binaries that the system has."""

import os
import secrets
import shutil
import signal
import tempfile
from pathlib import Path
from typing import Any, Self

import psycopg
from psycopg import sql

from flexcast.infra.services.process import (
    LOOPBACK,
    NotInstalledError,
    ServerProcess,
    claim_port,
    run,
)

USER = "flexcast"
_FAST_SHUTDOWN, _CRASH = signal.SIGINT, signal.SIGQUIT


class LocalPostgres:
    """A server that trusts every connection from this machine, as a context manager.

    Its data is kept in `directory`, or else in a temporary folder that goes when the server does.
    """

    def __init__(self, directory: Path | None = None, port: int = 0) -> None:
        self.programs = _programs_folder()
        self._port = claim_port(port)
        self._is_temporary = directory is None
        self._directory = (directory or Path(tempfile.mkdtemp(prefix="postgres-"))).resolve()
        self._server: ServerProcess | None = None
        # PostgreSQL refuses to run as root; its packages make an account for it.
        self._account: dict[str, Any] = {"cwd": self._directory}
        if os.geteuid() == 0:
            self._account |= {"user": "postgres", "group": "postgres", "extra_groups": []}

    def __enter__(self) -> Self:
        self._directory.mkdir(parents=True, exist_ok=True)
        if "user" in self._account:
            shutil.chown(self._directory, self._account["user"])
        if not (self._directory / "data").exists():
            options = f"-D data -U {USER} -A trust -E UTF8 --locale C --no-sync"
            run([self.programs / "initdb", *options.split()], **self._account)
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()
        if self._is_temporary:
            shutil.rmtree(self._directory)

    @property
    def pid(self) -> int:
        assert self._server is not None
        return self._server.pid

    def url(self, database: str = "postgres") -> str:
        return f"postgresql://{USER}@{LOOPBACK}:{self._port}/{database}"

    def new_database(self) -> str:
        """The URL of an empty database."""
        name = f"flexcast_{secrets.token_hex(4)}"
        with psycopg.connect(self.url(), autocommit=True) as connection:
            connection.execute(sql.SQL("CREATE DATABASE {}").format(sql.Identifier(name)))
        return self.url(name)

    def start(self) -> None:
        options = f"-D data -h {LOOPBACK} -p {self._port} -c unix_socket_directories="
        command = [str(self.programs / "postgres"), *options.split()]
        self._server = ServerProcess(command, self._directory / "postgres.log", **self._account)
        self._server.wait_until(self._answers)

    def stop(self, stop_signal: signal.Signals = _FAST_SHUTDOWN) -> None:
        if self._server is not None:
            self._server.stop(stop_signal)

    def restart(self) -> None:
        """Stop without a checkpoint, as in a crash, and recover on the same data and port."""
        self.stop(_CRASH)
        self.start()

    def _answers(self) -> bool:
        try:
            psycopg.connect(self.url(), connect_timeout=5).close()
        except psycopg.OperationalError:
            return False
        return True


def _programs_folder() -> Path:
    if on_path := shutil.which("initdb"):
        return Path(on_path).resolve().parent
    if installed := list(Path("/usr/lib/postgresql").glob("*/bin/initdb")):
        return max(installed, key=lambda initdb: float(initdb.parents[1].name)).parent
    raise NotInstalledError(
        "this needs PostgreSQL's server: apt-get install postgresql, or brew install postgresql"
    )
