"""What the page's server and the feed's have in common: a socket, and how uvicorn is run on it."""

import errno
import logging
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import uvicorn
from fastapi import FastAPI

from flexcast.models.errors import InvalidInputError

SHUTDOWN_SECONDS = 2
"""A choice: requests under way may finish, within the time that `serve` gives a worker."""


def listen(host: str, port: int, flag: str) -> socket.socket:
    """Port 0 is any free one. `flag` is the option by which a user chooses another."""
    if not 0 <= port < 65_536:
        raise InvalidInputError(f"the port must be from 0 to 65535, not {port}")
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family)
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            raise InvalidInputError(
                f"port {port} on {host} is in use: choose another with {flag}"
            ) from None
        raise InvalidInputError(f"cannot serve on {host}, port {port}: {error.strerror}") from None
    # Connections inherit this. Without it, a reply's body waits for its header to be acknowledged.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def url_of(listener: socket.socket) -> str:
    address, port = listener.getsockname()[:2]
    return f"http://[{address}]:{port}/" if ":" in address else f"http://{address}:{port}/"


@contextmanager
def serving(app: FastAPI, listener: socket.socket) -> Iterator[threading.Thread]:
    """Answer requests until the block ends, in the thread that is yielded.

    No request is logged, since a client may put its token in the address.
    """
    logging.getLogger("uvicorn.access").disabled = True
    config = uvicorn.Config(
        app,
        http="h11",  # It limits the size of a request's headers.
        log_config=None,
        access_log=False,
        lifespan="off",
        ws="none",
        server_header=False,
        timeout_graceful_shutdown=SHUTDOWN_SECONDS,
    )
    server = uvicorn.Server(config)
    thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
    thread.start()
    try:
        yield thread
    finally:
        server.should_exit = True
        thread.join(2 * SHUTDOWN_SECONDS)
