"""The web server, in a thread of its own."""

import errno
import ipaddress
import socket
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import UTC, datetime

import uvicorn
from fastapi.middleware.trustedhost import TrustedHostMiddleware

from flexcast.infra.project import Project
from flexcast.models.errors import InvalidInputError
from flexcast.web.page.routes import application

DEFAULT_PORT = 8050
SHUTDOWN_SECONDS = 2


@contextmanager
def serve_page(
    project: Project, host: str = "127.0.0.1", port: int = DEFAULT_PORT
) -> Iterator[str]:
    """Serve the page, /metrics and /healthz until the block ends, and yield the page's URL.

    Port 0 is any free one. Requests are accepted from the moment this yields.
    """
    with closing(_listen(host, port)) as listener:
        address, port = listener.getsockname()[:2]
        name = f"[{address}]" if ":" in address else address
        app = application(project, clock=lambda: datetime.now(UTC))
        if ipaddress.ip_address(address).is_loopback:
            # Else any web site could read the page, by pointing its own name at this address.
            app.add_middleware(TrustedHostMiddleware, allowed_hosts=["localhost", host, name])
        config = uvicorn.Config(
            app,
            log_config=None,
            access_log=False,
            lifespan="off",
            ws="none",
            timeout_graceful_shutdown=SHUTDOWN_SECONDS,
        )
        server = uvicorn.Server(config)
        thread = threading.Thread(target=server.run, args=([listener],), name="page", daemon=True)
        thread.start()
        try:
            yield f"http://{name}:{port}/"
        finally:
            server.should_exit = True
            thread.join(2 * SHUTDOWN_SECONDS)


def _listen(host: str, port: int) -> socket.socket:
    if not 0 <= port < 65_536:
        raise InvalidInputError(f"the port must be from 0 to 65535, not {port}")
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, port), family=family)
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            raise InvalidInputError(
                f"port {port} on {host} is in use: choose another with --port"
            ) from None
        raise InvalidInputError(f"cannot serve on {host}, port {port}: {error.strerror}") from None
