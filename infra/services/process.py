"""A server as a child process: started, waited for, and stopped by its own id."""

import signal
import socket
import subprocess
import time
from collections import deque
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from flexcast.models.errors import FlexcastError, UnavailableError

LOOPBACK = "127.0.0.1"
START_TIMEOUT_S = 180
STOP_TIMEOUT_S = 30
"""Choices: ten times what Kafka or Flink takes on an idle machine."""

_recently_claimed: deque[int] = deque(maxlen=100)
"""The system may offer a port again before the server that it was meant for has taken it."""


class NotInstalledError(FlexcastError):
    """A program that a local service needs is missing. The message says how to get it."""


class ServerProcess:
    """`command`, with its output in `log_file`; `popen_options` go to `subprocess.Popen`."""

    def __init__(self, command: Sequence[str | Path], log_file: Path, **popen_options: Any) -> None:
        self._log_file = log_file
        with log_file.open("ab") as log:
            self._process = subprocess.Popen(
                command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, **popen_options
            )

    @property
    def pid(self) -> int:
        return self._process.pid

    def wait_until(self, ready: Callable[[], bool]) -> None:
        """Return once `ready` holds. If it never does, end the server and quote its log."""
        deadline = time.monotonic() + START_TIMEOUT_S
        try:
            while not ready():
                if self._process.poll() is not None or time.monotonic() > deadline:
                    tail = self._log_file.read_text(errors="replace")[-2000:]
                    raise UnavailableError(
                        f"a server did not start; {self._log_file} ends:\n{tail}"
                    )
                time.sleep(0.1)
        except BaseException:
            self.stop()
            raise

    def stop(self, stop_signal: signal.Signals = signal.SIGTERM) -> None:
        self._process.send_signal(stop_signal)
        try:
            self._process.wait(STOP_TIMEOUT_S)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()


def run(command: Sequence[str | Path], **popen_options: Any) -> None:
    """Run a set-up step, quoting its output if it fails."""
    done = subprocess.run(
        command, stdin=subprocess.DEVNULL, capture_output=True, text=True, **popen_options
    )
    if done.returncode:
        raise UnavailableError(f"{command[0]} failed:\n{(done.stdout + done.stderr)[-2000:]}")


def claim_port(port: int = 0) -> int:
    """`port` if nothing listens there, or any free one for 0."""
    with socket.socket() as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind((LOOPBACK, port))
        except OSError as error:
            raise UnavailableError(f"cannot listen on port {port}: {error.strerror}") from error
        found = probe.getsockname()[1]
        if not port and found in _recently_claimed:
            return claim_port()
    _recently_claimed.append(found)
    return found


def is_listening(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex((LOOPBACK, port)) == 0
