"""A project's feed on loopback, as a controller meets it."""

from contextlib import contextmanager

import httpx

from flexcast.web.feed.feed_server import serve_feed
from flexcast.web.listening import listen, url_of


@contextmanager
def feed_client(project, clock):
    """`clock()` is the feed's time. When the block ends, all fetches are in the store."""
    with (
        listen("127.0.0.1", 0, "--feed-port") as listener,
        serve_feed(project, listener, clock),
        httpx.Client(base_url=url_of(listener), trust_env=False, timeout=60) as client,
    ):
        yield client


def bearer(token):
    return {"Authorization": f"Bearer {token}"}
