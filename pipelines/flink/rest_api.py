"""A job's fate, through Flink's REST API. Beam's own `cancel` would leave the job running."""

import re
import time
from dataclasses import dataclass
from typing import Any, NamedTuple

import httpx

from flexcast.models.errors import UnavailableError

CANCEL_WAIT_SECONDS = 200
"""Flink gives a task 180 s to stop."""
_ENDED = ("FINISHED", "CANCELED", "FAILED")


class Failure(NamedTuple):
    at_ms: int
    cause: str


@dataclass(frozen=True)
class NamedJobs:
    """The jobs whose names begin alike, on the cluster at HOST:PORT."""

    flink_master: str
    prefix: str

    def cancel(self) -> None:
        """Returns when none of them runs."""
        deadline = time.monotonic() + CANCEL_WAIT_SECONDS
        while running := self._running():
            if time.monotonic() > deadline:
                raise UnavailableError(f"Flink at {self.flink_master} does not stop {self.prefix}")
            for job in running:
                if job["state"] != "CANCELLING":
                    self._request("PATCH", f"/jobs/{job['jid']}?mode=cancel")
            time.sleep(0.5)

    def last_failure(self) -> Failure | None:
        """Of one that still runs."""
        for job in self._running():
            answer = self._request("GET", f"/jobs/{job['jid']}/exceptions?maxExceptions=1").json()
            for entry in answer.get("exceptionHistory", {}).get("entries", ()):
                return Failure(entry["timestamp"], _root_cause(entry["stacktrace"]))
        return None

    def _running(self) -> list[dict[str, Any]]:
        try:
            jobs = self._request("GET", "/jobs/overview").json()["jobs"]
        except (ValueError, KeyError) as error:
            raise UnavailableError(f"{self.flink_master} is not Flink's REST API") from error
        named = [job for job in jobs if job["name"].startswith(self.prefix)]
        return [job for job in named if job["state"] not in _ENDED]

    def _request(self, method: str, path: str) -> httpx.Response:
        try:
            url = f"http://{self.flink_master}{path}"
            return httpx.request(method, url, timeout=30, trust_env=False)
        except (httpx.TransportError, httpx.InvalidURL) as error:
            raise UnavailableError(
                f"cannot reach Flink at {self.flink_master} ({error}); `make flink` starts one"
            ) from error


def _root_cause(trace: str) -> str:
    """The last line of a Python traceback within Java's, or else Java's own last cause."""
    causes = re.findall(r"^flexcast\.[\w.]+: (.*)", trace, re.M)
    causes = causes or re.findall(r"^(?:Caused by: |\w+Error: )(.*)", trace, re.M)
    return (causes[-1] if causes else trace.partition("\n")[0])[:500]
