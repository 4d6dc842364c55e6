"""Give this process a Prefect API: the user's, or a server of its own on loopback.

Prefect reads its settings when it is first imported, so enter `prefect_api` before importing a
flow, and only once in a process. Its own temporary server is a second process, which loads all of
Prefect again and is given up on after 20 s. The same server in a thread is ready in about three.
"""

import gc
import os
import secrets
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from importlib.metadata import version
from pathlib import Path
from urllib.parse import urlsplit

import sqlalchemy as sa

from flexcast.flows.file_lock import one_at_a_time
from flexcast.models.errors import UnavailableError

HOME = "prefect"
LOOPBACK = "127.0.0.1"
STOP_SECONDS = 5
"""A choice: how long the server and the last logs may hold up the end of a command."""

_DEFAULTS = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    # A failure is told once, by flexcast. Prefect's tracebacks still reach its API.
    "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "CRITICAL",
}
_SERVER_DEFAULTS = {
    "PREFECT_SERVER_UI_ENABLED": "false",
    "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false",
    "PREFECT_SERVER_MEMOIZE_BLOCK_AUTO_REGISTRATION": "false",
    "PREFECT_SERVER_SERVICES_DB_VACUUM_ENABLED": "events,flow_runs",
    "PREFECT_SERVER_DATABASE_TIMEOUT": "60",
}


@contextmanager
def prefect_api(directory: Path, scheduler: bool = False) -> Iterator[None]:
    """With `scheduler`, a server of our own also runs the services that fire schedules."""
    home = directory.resolve() / HOME
    _set_defaults(_DEFAULTS | {"PREFECT_HOME": str(home)})
    if url := os.environ.get("PREFECT_API_URL"):
        with _users_server(url):
            yield
        return
    _set_defaults(_SERVER_DEFAULTS)
    with ExitStack() as server:
        with _migrated_once(home), _without_collection():
            server.enter_context(_own_server(scheduler))
        yield


def _set_defaults(variables: dict[str, str]) -> None:
    os.environ.update(variables | dict(os.environ))


@contextmanager
def _users_server(url: str) -> Iterator[None]:
    import httpx
    from prefect import get_client

    def unusable(error: Exception) -> UnavailableError:
        refused = isinstance(error, httpx.HTTPStatusError) and error.response.reason_phrase
        return UnavailableError(
            f"the Prefect server {urlsplit(url).netloc.rpartition('@')[2]} of PREFECT_API_URL"
            f" cannot be used: {refused or type(error).__name__}."
            " Without that variable, flexcast starts its own."
        )

    with get_client(sync_client=True) as client:
        if failure := client.api_healthcheck():
            raise unusable(failure)
    try:
        yield
    except httpx.HTTPError as error:
        raise unusable(error) from error


@contextmanager
def _migrated_once(home: Path) -> Iterator[None]:
    """Let one process at a time set up Prefect's database, and spare later ones the check."""
    if os.environ["PREFECT_HOME"] != str(home):
        yield
        return
    home.mkdir(mode=0o700, exist_ok=True)
    # Prefect's default puts the path into a URL as it is, which a ? or a % in it breaks.
    database = sa.URL.create("sqlite+aiosqlite", database=str(home / "prefect.db"))
    _set_defaults({"PREFECT_SERVER_DATABASE_CONNECTION_URL": database.render_as_string()})
    marker, release = home / "migrated-to", version("prefect")
    with one_at_a_time(home / "start.lock"):
        if not marker.exists():
            for half_made in home.glob("prefect.db*"):
                half_made.unlink()
        elif marker.read_text() == release and (home / "prefect.db").exists():
            _set_defaults({"PREFECT_SERVER_DATABASE_MIGRATE_ON_START": "false"})
        yield
        marker.write_text(release)


@contextmanager
def _without_collection() -> Iterator[None]:
    """Loading Prefect makes a million lasting objects, and scanning them takes a third of it."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


@contextmanager
def _own_server(scheduler: bool) -> Iterator[None]:
    # asyncio turns off Nagle's delay, 40 ms a request, only if the socket names its protocol.
    with socket.socket(socket.AF_INET, socket.SOCK_STREAM, socket.IPPROTO_TCP) as listener:
        listener.bind((LOOPBACK, 0))
        _direct_clients_to(listener.getsockname()[1])
        import uvicorn
        from prefect.server.api.server import create_app

        app = create_app(ephemeral=not scheduler)
        server = uvicorn.Server(uvicorn.Config(app, log_config=None, timeout_graceful_shutdown=1))
        thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
        thread.start()
        while not server.started:
            if not thread.is_alive():
                raise UnavailableError(
                    f"Prefect's server did not start. {os.environ['PREFECT_HOME']} holds only the"
                    " history of runs: if it is damaged, move it away."
                )
            time.sleep(0.02)
        try:
            yield
        finally:
            _flush_logs_and_events()
            server.should_exit = True
            thread.join(STOP_SECONDS)


def _direct_clients_to(port: int) -> None:
    """Whoever can call the API can run code as us, so it gets a password that only we know."""
    password = f"flexcast:{secrets.token_urlsafe()}"
    unproxied = os.environ.get("no_proxy") or os.environ.get("NO_PROXY", "")
    os.environ.update(
        PREFECT_API_URL=f"http://{LOOPBACK}:{port}/api",
        PREFECT_API_AUTH_STRING=password,
        PREFECT_SERVER_API_AUTH_STRING=password,
        no_proxy=unproxied if unproxied == "*" else f"{LOOPBACK},{unproxied}".rstrip(","),
    )


def _flush_logs_and_events() -> None:
    """Prefect would try at exit, and wait in vain for a server that has gone."""
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker

    APILogWorker.drain_all(timeout=STOP_SECONDS)
    EventsWorker.drain_all(timeout=STOP_SECONDS)
