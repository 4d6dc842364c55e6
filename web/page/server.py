"""The page's web server, in a thread of its own."""

import ipaddress
import os
from collections.abc import Collection, Iterator
from contextlib import closing, contextmanager
from datetime import UTC, datetime

from flexcast.infra.project import Project
from flexcast.web.listening import listen, serving, url_of
from flexcast.web.page.access import PASSWORD_VARIABLE, PageAccess, host_name
from flexcast.web.page.routes import application

DEFAULT_PORT = 8050
"""A choice, clear of the ports of Prefect, Flink and Kafka."""


@contextmanager
def serve_page(
    project: Project, host: str = "127.0.0.1", port: int = DEFAULT_PORT, names: Collection[str] = ()
) -> Iterator[str]:
    """Serve the page, /metrics and /healthz until the block ends, and yield the page's URL.

    `names` are those by which a proxy or a browser asks for it. Port 0 is any free one. Requests
    are accepted from the moment this yields.
    """
    known = {host.lower(), *map(host_name, names)}
    with closing(listen(host, port, "--port")) as listener:
        is_loopback = ipaddress.ip_address(listener.getsockname()[0]).is_loopback
        access = PageAccess(
            known,
            os.environ.get(PASSWORD_VARIABLE) or None,
            metrics_by_any_name=not (is_loopback or names),
        )
        app = application(project, clock=lambda: datetime.now(UTC))
        app.middleware("http")(access.check)
        with serving(app, listener):
            yield url_of(listener)
