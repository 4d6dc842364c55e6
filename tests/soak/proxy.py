"""A TCP proxy on loopback, which can act in the middle of a chosen request."""

import socket
import threading
from contextlib import suppress
from enum import Enum, auto

from flexcast.infra.services.process import LOOPBACK


class Cut(Enum):
    NONE = auto()
    REQUEST = auto()
    """The server gets half of the request."""
    ANSWER = auto()
    """The server carries the request out, and the client never learns of it."""


class Proxy:
    """`inspect` is shown what a client sends, and says whether to cut that connection."""

    def __init__(self, server_port, inspect, port=0):
        self._server_port, self._inspect = server_port, inspect
        self._listener = socket.create_server((LOOPBACK, port))
        self.port = self._listener.getsockname()[1]
        threading.Thread(target=self._accept, daemon=True).start()

    def close(self):
        _hang_up(self._listener)

    def _accept(self):
        with suppress(OSError):
            while True:
                client, _ = self._listener.accept()
                threading.Thread(target=self._serve, args=[client], daemon=True).start()

    def _serve(self, client):
        with client, socket.socket() as server, suppress(OSError):
            server.connect((LOOPBACK, self._server_port))
            for side in (client, server):
                side.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            drop = threading.Event()
            answers = threading.Thread(target=_answer, args=[server, client, drop], daemon=True)
            answers.start()
            try:
                while request := client.recv(1 << 16):
                    cut = self._inspect(request)
                    if cut is Cut.REQUEST:
                        server.sendall(request[: len(request) // 2])
                        break
                    if cut is Cut.ANSWER:
                        drop.set()
                    server.sendall(request)
            finally:
                _hang_up(client, server)


def _answer(server, client, drop):
    with suppress(OSError):
        while (answer := server.recv(1 << 16)) and not drop.is_set():
            client.sendall(answer)
    _hang_up(client, server)


def _hang_up(*sockets):
    for each in sockets:
        with suppress(OSError):
            each.shutdown(socket.SHUT_RDWR)
