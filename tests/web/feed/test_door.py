import logging
from datetime import timedelta

from flexcast.actions.feed_tokens import create_tokens, revoke_tokens
from flexcast.infra.store import tokens
from tests.feed import bearer, feed_client

PUBLIC = {"/auth/server", "/auth/token"}
READING = {"start": "2024-10-26T08:00:00Z", "minutes": 60, "kwh": 2.5}


def guarded_routes(feed):
    """Every route in the feed's own schema, aimed at the car."""
    event_id = feed.client.get("/events").json()[0]["id"]
    ids = {"asset_id": "car", "program_id": "flexcast", "event_id": event_id}
    paths = feed.client.get("/openapi.json").json()["paths"]
    routes = [(m, path.format(**ids)) for path in paths.keys() - PUBLIC for m in paths[path]]
    assert len(routes) == 6
    return routes


def test_no_route_gives_or_changes_anything_without_the_assets_own_token(feed):
    routes = guarded_routes(feed)
    strangers = [{}, bearer(feed.revoked), bearer(tokens.hash_of(feed.car)), bearer(feed.car[:-1])]
    with feed_client(feed.project, lambda: feed.now) as client:
        for method, path in routes:
            for named in ("car", "shop"):
                ask = {"json": READING | {"asset_id": named}, "params": {"targets": "car"}}
                for headers in strangers:
                    assert client.request(method, path, headers=headers, **ask).status_code == 401
                reply = client.request(method, path, headers=bearer(feed.shop), **ask)
                if path == "/programs/flexcast":
                    assert "car" not in reply.text
                else:
                    assert reply.status_code == (404 if path.startswith("/events/") else 403)
    assert feed.project.log.end_offsets(["readings"]) == {("readings", 0): 0}
    with feed.project.store.read() as connection:
        assert tokens.load(connection)[-1].fetched_at is None


def test_an_asset_that_does_not_exist_looks_like_any_other(feed):
    replies = [feed.client.get(f"/v1/assets/{name}/prices") for name in ("shop", "nobody")]
    assert replies[0].json() == replies[1].json()


def test_revoking_one_token_stops_it_at_once_and_leaves_the_others(feed):
    (spare,) = create_tokens(feed.project, ["car"], feed.now)
    assert feed.client.get("/events").status_code == 200
    revoke_tokens(feed.project, ["car"], tokens.hash_of(feed.car)[:8])
    assert feed.client.get("/events").status_code == 401
    assert feed.client.get("/events", headers=bearer(spare)).status_code == 200


def test_an_asset_past_its_rate_waits_for_the_next_minute_and_holds_up_no_other(feed):
    padded = b"[]" + b" " * 990_000
    posts = [feed.client.post("/v1/assets/car/readings", content=padded) for _ in range(6)]
    assert {reply.status_code for reply in posts} == {202}
    refused = feed.client.get("/programs")
    assert (refused.status_code, refused.headers["Retry-After"]) == (429, "60")
    assert feed.client.get("/programs", headers=bearer(feed.shop)).status_code == 200
    feed.now += timedelta(minutes=1)
    assert feed.client.get("/programs").status_code == 200


def test_a_token_reaches_no_log_and_no_file_wherever_it_is_put(feed, caplog, capfd):
    for name in ("flexcast", "uvicorn", "fastapi", "sqlalchemy"):
        caplog.set_level(logging.DEBUG, name)
    caplog.set_level(logging.DEBUG, "sqlalchemy.engine")
    token = feed.car
    feed.client.get(f"/v1/assets/{token}/prices", params={"token": token})
    feed.client.get("/v1/assets/car/prices", params={"day": token})
    feed.client.post("/v1/assets/car/readings", json=READING | {"token": token})
    feed.client.post("/auth/token", data={"client_id": "car", "client_secret": token})
    logged = "".join(r.getMessage() for r in caplog.records if not r.name.startswith("http"))
    assert tokens.hash_of(token) in logged
    assert token not in logged + "".join(capfd.readouterr())
    (published,) = feed.project.log.read("readings", 0, 0, 9).values
    files = [
        path.read_bytes() for path in feed.project.directory.glob("*.sqlite*") if path.is_file()
    ]
    assert not any(token.encode() in content for content in (published, *files))
